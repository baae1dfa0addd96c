"""Time from starting Python to the first painted window, beside a bare PySide6 + pyqtgraph one."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

STOP_AT_FIRST_PAINT = """
import os
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

class Watcher(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))
        return False

app = QApplication([])
watcher = Watcher()
QTimer.singleShot(0, lambda: app.installEventFilter(watcher))
"""
PROGRAMS = {
    "bare": "import pyqtgraph as pg\nplot = pg.PlotWidget()\nplot.show()\napp.exec()",
    "EEG Studio": "from eegstudio.cli.main import main\nmain([])",
}


def main():
    times = {name: [] for name in PROGRAMS}
    with tempfile.TemporaryDirectory() as home:
        for _ in range(9):
            for name, program in PROGRAMS.items():
                began = time.perf_counter()
                command = [sys.executable, "-c", STOP_AT_FIRST_PAINT + program]
                subprocess.run(command, check=True, env={**os.environ, "EEGSTUDIO_HOME": home})
                times[name].append(time.perf_counter() - began)
    bare, ours = (statistics.median(each) for each in times.values())
    print(f"bare window {bare:.2f} s, EEG Studio {ours:.2f} s: {ours / bare:.2f}× the time")


if __name__ == "__main__":
    main()
