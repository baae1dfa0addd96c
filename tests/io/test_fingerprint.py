import os

import pytest

from eegstudio.errors import InputError
from eegstudio.io.fingerprint import fingerprint
from eegstudio.io.readers import matlab
from tests.io.readers.writers import WRITERS


def overwrite(path, at, content):
    stat = path.stat()
    with path.open("r+b") as file:
        file.seek(at)
        file.write(content)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns + 10**9))


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.set"])
def test_follows_the_content_of_every_file_and_not_its_name(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    seen = [fingerprint(path)]
    files = [file.rename(file.with_stem("b")) for file in sorted(tmp_path.iterdir())]
    assert fingerprint(path.with_stem("b")) == seen[0]
    for file in files:
        overwrite(file, file.stat().st_size - 2, b"\x01")
        seen.append(fingerprint(path.with_stem("b")))
    assert len(set(seen)) == len(files) + 1


def test_a_changed_stretch_of_a_large_file_is_noticed(tmp_path):
    with (path := tmp_path / "a.edf").open("wb") as file:
        file.truncate(2**28)
    before = fingerprint(path)
    overwrite(path, 10**8, b"\x01" * 2**18)
    assert fingerprint(path) != before


def test_a_renamed_set_is_loaded_once_to_find_its_data(tmp_path, monkeypatch):
    WRITERS["a.set"](tmp_path / "a.set")
    first = fingerprint(path := (tmp_path / "a.set").rename(tmp_path / "b.set"))
    monkeypatch.delattr(matlab, "load_variables")
    assert fingerprint(path) == first


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        fingerprint(tmp_path / "a.edf")
