"""What is remembered per user rather than per study: theme, layout and recent places."""

import os
import zlib
from pathlib import Path

from PySide6.QtCore import QSettings, QStandardPaths

_RECENT_KEPT = 8


def home() -> Path:
    """Return the folder of preferences and the log. EEGSTUDIO_HOME overrides it."""
    config = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
    return Path(os.environ.get("EEGSTUDIO_HOME") or Path(config) / "eegstudio")


def store() -> QSettings:
    return QSettings(str(home() / "window.ini"), QSettings.Format.IniFormat)


def text(key: str, default: str = "") -> str:
    return str(store().value(key, default))


def recent_studies() -> list[Path]:
    return [Path(line) for line in text("recent").splitlines()]


def remember_study(folder: Path) -> None:
    folders = list(dict.fromkeys([folder, *recent_studies()]))
    store().setValue("recent", "\n".join(map(str, folders[:_RECENT_KEPT])))
    for forgotten in folders[_RECENT_KEPT:]:
        store().remove(_place_key(forgotten))


def place_in(folder: Path) -> tuple[str, str]:
    """Return the ids of the step and the block at which a study was left; empty if unknown."""
    step_id, _, block_id = text(_place_key(folder)).partition(" ")
    return step_id, block_id


def remember_place(folder: Path, step_id: str, block_id: str = "") -> None:
    store().setValue(_place_key(folder), f"{step_id} {block_id}")


def _place_key(folder: Path) -> str:
    return f"places/{zlib.crc32(os.fsencode(folder)):08x}"  # a key cannot hold every path
