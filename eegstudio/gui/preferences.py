"""What is remembered per user rather than per study: theme, layout and recent places."""

import os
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
    folders = dict.fromkeys([folder, *recent_studies()])
    store().setValue("recent", "\n".join(map(str, list(folders)[:_RECENT_KEPT])))
