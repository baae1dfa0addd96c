import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudio.errors import InputError
from eegstudio.io.atomic import AlreadyExists, atomic_write, safe_file_name
from eegstudio.io.csv_writer import unescape_cell, write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")
    with pytest.raises(InputError, match="No space"), atomic_write(target, overwrite=True) as path:
        path.write_text("ne")
        raise OSError(28, "No space left on device")
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "old"


def test_not_even_a_companion_file_is_replaced_unasked(tmp_path):
    (tmp_path / "a.json").write_text("old")
    with pytest.raises(AlreadyExists, match=r"a\.json"), atomic_write(tmp_path / "a.txt") as path:
        path.write_text("new")
        path.with_suffix(".json").write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@given(st.text() | st.sampled_from(["../x", "..", "C:\\x", "NUL", ".hidden"]))
def test_any_text_becomes_one_plain_file_name(text):
    name = safe_file_name(text)
    assert name and name != "NUL" and not name.startswith(".") and not set(name) & set("/\\:\0")


def test_formulas_stay_text_and_come_back(tmp_path):
    cells = ["=1+1", "@x", "-left", "'=1", "'plain", "é"]
    write_csv(tmp_path / "t.csv", ["label", "n"], [(cell, -1) for cell in cells])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert not any(label[0] in "=@+-" for label, _ in rows)
    assert [(unescape_cell(label), n) for label, n in rows] == [(cell, "-1") for cell in cells]
