"""Writing files so that a half-written one never bears the final name."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegstudio.errors import InputError

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class AlreadyExists(InputError):
    """The target exists and the user has not agreed to replace it."""


@contextmanager
def atomic_write(target: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a path with `target`'s name in a scratch folder, and move it into place on success.

    Files written beside it (headers, sidecars, split parts) move too, before it.
    """
    _refuse_existing(target, overwrite)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
            yield Path(scratch) / target.name
            written = sorted(Path(scratch).iterdir(), key=lambda path: path.name == target.name)
            for path in written:
                _refuse_existing(target.with_name(path.name), overwrite)
                _flush(path)
            for path in written:
                _move(path, target.with_name(path.name))
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def safe_file_name(text: str) -> str:
    """Return the user's `text` as one harmless path component."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip("._")[:80] or "unnamed"
    return f"_{name}" if _RESERVED_ON_WINDOWS.fullmatch(name) else name


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise AlreadyExists(f"{path} already exists. Choose another name, or allow overwriting.")


def _flush(path: Path) -> None:
    for file in [path, *path.rglob("*")] if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())


def _move(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        # A folder cannot be replaced in one step; the old one leaves with the scratch folder.
        shutil.move(target, source.with_name(f".replaced-{target.name}"))
    source.replace(target)
