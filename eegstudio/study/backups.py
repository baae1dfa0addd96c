"""Automatic copies of the study's file, and the way back to one."""

from datetime import UTC, datetime
from pathlib import Path

from eegstudio.errors import InputError
from eegstudio.study import storage

_KEPT = 10


def make(folder: Path) -> None:
    storage.copy(folder / storage.FILE_NAME, folder / "backups" / f"{_stamp()}.sqlite")
    for old in _newest_first(folder)[_KEPT:]:
        old.unlink(missing_ok=True)


def latest(folder: Path) -> Path | None:
    """Return the newest backup that is itself sound."""
    for backup in _newest_first(folder):
        try:
            storage.check(backup)
        except InputError:
            continue
        return backup
    return None


def made_at(backup: Path) -> datetime:
    return datetime.fromtimestamp(backup.stat().st_mtime)


def restore(folder: Path) -> Path:
    """Put the latest backup in place and return it. The file it replaces is kept beside it."""
    folder = folder.expanduser().resolve()
    backup = latest(folder)
    if backup is None:
        raise InputError(f"{folder} has no usable backup.")
    stamp = _stamp()
    try:
        # A leftover journal belongs to the damaged file, and would be played into the backup.
        for name in (storage.FILE_NAME, f"{storage.FILE_NAME}-journal"):
            if (folder / name).exists():
                (folder / name).rename(folder / f"damaged-{stamp}-{name}")
    except OSError as error:
        raise InputError(f"Cannot restore {folder}: {error.strerror}.") from error
    storage.copy(backup, folder / storage.FILE_NAME)
    return backup


def _newest_first(folder: Path) -> list[Path]:
    return sorted((folder / "backups").glob("[0-9]*.sqlite"), reverse=True)


def _stamp() -> str:
    return datetime.now(UTC).strftime("%Y%m%dT%H%M%S.%fZ")
