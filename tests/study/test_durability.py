"""Kills, full disks, read-only folders and damage."""

import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from eegstudio.errors import InputError
from eegstudio.study import storage
from eegstudio.study.document import Study
from eegstudio.study.records import Subject

ROOT = Path(__file__).parents[2]


def add(study, name):
    with study.edit("Add") as edit:
        edit.put(Subject(name=name))


def names(folder):
    return [subject.name for subject in Study(folder).snapshot().subjects()]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="200 fresh interpreters would take minutes")
def test_200_kills_lose_no_edit_and_leave_no_half_written_export(tiny_study, tmp_path):
    command = [sys.executable, "-m", "tests.study.killer", tiny_study.folder, tmp_path / "out", 200]
    done = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    edits, exports, interrupted = map(int, done.stdout.split())
    assert edits > 50 and exports > 5 and interrupted > 5


@pytest.mark.parametrize(
    ("pragma", "cause"), [("max_page_count = 1", "disk is full"), ("query_only = 1", "read-only")]
)
def test_a_failed_write_is_reported_at_its_edit(tmp_path, monkeypatch, pragma, cause):
    study = Study.create(tmp_path)
    add(study, "kept")
    connect = sqlite3.connect

    def limited(*args, **options):
        connection = connect(*args, **options)
        connection.execute(f"PRAGMA {pragma}")
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", limited)
        with pytest.raises(InputError, match=f"study.sqlite.*{cause}"):
            add(study, "x" * 100_000)
        assert [subject.name for subject in study.snapshot().subjects()] == ["kept"]
    add(study, "later")
    assert names(tmp_path) == ["kept", "later"]


@pytest.mark.parametrize("damage", ["emptied", "cut", "overwritten", "holed"])
def test_a_damaged_study_is_restored_from_its_latest_sound_backup(tmp_path, cli, damage):
    study = Study.create(tmp_path)
    for name in "abc":
        add(study, name)
        study.back_up()
    assert "not damaged" in cli.error("restore", tmp_path)
    max((tmp_path / "backups").glob("*.sqlite")).write_bytes(b"spoilt too")
    file = tmp_path / storage.FILE_NAME
    content = file.read_bytes()
    spoilt = {
        "emptied": b"",
        "cut": content[:6000],
        "overwritten": b"x" * len(content),
        "holed": content[:8192] + bytes(4096) + content[12288:],
    }[damage]
    file.write_bytes(spoilt)
    assert "eegstudio restore" in cli.error("set", tmp_path)
    cli("restore", tmp_path)
    assert names(tmp_path) == ["a", "b"]
    assert next(tmp_path.glob("damaged-*")).read_bytes() == spoilt
