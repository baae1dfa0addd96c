import os
import subprocess
import sys
from pathlib import Path

import pytest

FAULTY_WINDOW = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget
from eegstudio.cli.main import main

class Faulty(QWidget):
    def closeEvent(self, event):
        int("not a number")

def look():
    widgets = app.topLevelWidgets()
    print([w.text() if isinstance(w, QMessageBox) else w.windowTitle() for w in widgets])
    app.exit(0)

def fail():
    QTimer.singleShot(100, look)
    faulty = Faulty()
    faulty.show()
    faulty.close()

app = QApplication([])
QTimer.singleShot(100, fail)
sys.exit(main(sys.argv[1:]))
"""


def test_the_application_opens_a_study_and_outlives_a_fault_in_an_event_handler(tiny_study):
    command = [sys.executable, "-c", FAULTY_WINDOW, tiny_study.folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "ValueError" in done.stdout and "tiny — EEG Studio" in done.stdout
    log = (Path(os.environ["EEGSTUDIO_HOME"]) / "eegstudio.log").read_text()
    assert "not a number" in log and "_EventLoop" not in log


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_says_so(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in cli.error()
