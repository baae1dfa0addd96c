"""How a study refers to files outside it."""

import os
from pathlib import Path

from eegstudio.study.records import FileRef


def refer_to(folder: Path, path: Path, fingerprint: str) -> FileRef:
    """Return the reference by which the study in `folder` finds `path`."""
    # The folder is resolved but not the file: a linked header must keep its neighbours.
    path = path.absolute().parent.resolve() / path.name
    try:
        relative = Path(os.path.relpath(path, folder))
    except ValueError:  # on another Windows drive
        relative = path
    return FileRef(relative.as_posix(), path.as_posix(), fingerprint)


def locate(folder: Path, file: FileRef) -> Path | None:
    """Return where the file is now, or None if it has moved."""
    candidates = (Path(os.path.normpath(folder / file.relative)), Path(file.absolute))
    return next((path for path in candidates if path.exists()), None)


def file_name(file: FileRef) -> str:
    return file.relative.rpartition("/")[2]
