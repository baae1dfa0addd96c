"""Build the stand-alone application into dist/eegstudio, for the system that this runs on.

Run it with the Python of an environment that has EEG Studio and its `app` extra.
"""

import ast
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD, APP = ROOT / "build", ROOT / "dist" / "eegstudio"

INSTALL_SCRIPT = """#!/bin/sh
# Adds EEG Studio, where it now lies, to this user's applications menu.
set -e
here=$(cd "$(dirname "$0")" && pwd)
menu="${XDG_DATA_HOME:-$HOME/.local/share}/applications"
mkdir -p "$menu"
{
    grep -v -e '^Exec=' -e '^Icon=' "$here/eegstudio.desktop"
    printf 'Exec="%s/eegstudio" %%f\\nIcon=%s/eegstudio.png\\n' "$here" "$here"
} > "$menu/eegstudio.desktop"
"""


def draw_icon(path: Path) -> None:
    from PySide6.QtWidgets import QApplication

    from eegstudio.gui.icons import application_icon

    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QApplication([])
    application_icon().pixmap(256, 256).save(str(path))
    app.shutdown()


def bundled_libraries() -> list[metadata.Distribution]:
    """Return the distributions that PyInstaller took modules from."""
    _, modules = ast.literal_eval((BUILD / "eegstudio" / "PYZ-00.toc").read_text(encoding="utf-8"))
    packages = {name.partition(".")[0] for name, *_ in modules}
    packages |= {path.name for path in (APP / "_internal").iterdir()}
    owners = metadata.packages_distributions()
    names = {name for package in packages for name in owners.get(package, ())} - {"eegstudio"}
    return [metadata.distribution(name) for name in sorted(names, key=str.lower)]


def licence_of(library: metadata.Distribution) -> str:
    fields = library.metadata.json
    named = [
        c.rpartition(":: ")[2] for c in fields.get("classifier", ()) if c.startswith("License")
    ]
    named = [name for name in named if name != "OSI Approved"]
    stated = str(fields.get("license", "")).strip().partition("\n")[0]
    return str(fields.get("license_expression") or ", ".join(named) or stated or "see its files")


def gather_licences(folder: Path) -> None:
    """List every bundled library with its licence, and copy its licence files."""
    folder.mkdir()
    shutil.copy(ROOT / "LICENSE", folder / "EEG Studio.txt")
    lines = []
    for library in bundled_libraries():
        lines.append(f"{library.name} {library.version}: {licence_of(library)}\n")
        for file in library.files or ():
            if file.name.upper().startswith(("LICEN", "COPYING", "NOTICE")):
                target = folder / library.name / "-".join(file.parts[1:])
                target.parent.mkdir(exist_ok=True)
                shutil.copy(str(file.locate()), target)
    (folder / "index.txt").write_text("".join(lines), encoding="utf-8")


def main() -> None:
    BUILD.mkdir(exist_ok=True)
    draw_icon(BUILD / "eegstudio.png")
    spec = ROOT / "packaging" / "eegstudio.spec"
    subprocess.run([sys.executable, "-m", "PyInstaller", "--noconfirm", spec], cwd=ROOT, check=True)
    gather_licences(APP / "licences")
    if sys.platform == "linux":
        shutil.copy(BUILD / "eegstudio.png", APP)
        shutil.copy(ROOT / "resources" / "eegstudio.desktop", APP)
        (APP / "add-to-menu.sh").write_text(INSTALL_SCRIPT)
        (APP / "add-to-menu.sh").chmod(0o755)
    print(f"Built {APP}")


if __name__ == "__main__":
    main()
