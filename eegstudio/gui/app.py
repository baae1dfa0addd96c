"""Starting the window."""

import gc
import logging
import os
import signal
import sys
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication

from eegstudio.errors import InputError
from eegstudio.gui import dialogs, preferences


def run(path: Path | None = None) -> int:
    """Open the window, on a study or a recording if given, and return when it closes."""
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in displays):
        raise InputError(
            "There is no display to open the window on. `eegstudio --help` lists the commands "
            "that need none."
        )
    os.environ.setdefault("PYQTGRAPH_QT_LIB", "PySide6")
    app = QApplication.instance() or QApplication(sys.argv[:1])
    app.setApplicationName("EEG Studio")
    start_log()
    sys.excepthook = ErrorReporter(app).hook
    collector = GarbageCollector(app)
    from eegstudio.gui.shell.preloading import preload_when_idle
    from eegstudio.gui.shell.window import MainWindow

    window = MainWindow()
    window.study_closed.connect(collector.collect_everything_soon)
    window.show_on_screen()
    preload_when_idle(window)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    if path is not None:
        QTimer.singleShot(0, lambda: window.open_paths([path]))
    # On Python 3.11, PySide crashes when an exception that C code raised leaves an event handler,
    # since it has no instance yet. Python makes the instance at once while it is handling another.
    try:
        raise _EventLoop
    except _EventLoop:
        return app.exec()


class _EventLoop(BaseException):
    """The context of every exception in the window; it means nothing."""


def start_log() -> None:
    with suppress(OSError):  # a read-only home is no reason not to start
        preferences.home().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(
            preferences.home() / "eegstudio.log", maxBytes=2**20, backupCount=2, encoding="utf-8"
        )
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logging.getLogger("eegstudio").addHandler(handler)


class ErrorReporter(QObject):
    """Takes unhandled exceptions, from any thread, to a dialog on the GUI thread."""

    _raised = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._raised.connect(self._report)

    def hook(self, kind: type[BaseException], error: BaseException, trace: object) -> None:
        first = error
        while first.__context__ and not isinstance(first.__context__, _EventLoop):
            first = first.__context__
        first.__context__ = None
        self._raised.emit(error)

    def _report(self, error: BaseException) -> None:
        dialogs.report_exception(error)


class GarbageCollector(QObject):
    """Python collects on whichever thread allocates, and Qt objects must not die on a worker."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        self._n_modules = 0
        timer = QTimer(self, interval=500)
        timer.timeout.connect(self._collect_what_is_due)
        timer.start()

    def collect_everything_soon(self) -> None:
        """For when much has been let go, some of which may have been frozen."""

        def collect() -> None:
            gc.unfreeze()
            gc.collect()
            gc.freeze()

        QTimer.singleShot(200, self, collect)

    def _collect_what_is_due(self) -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        if len(sys.modules) > self._n_modules:
            # A library's objects live for good, and walking them would stall the window.
            self._n_modules = len(sys.modules)
            gc.freeze()
        elif counts[0] > limits[0]:
            gc.collect(max(age for age in range(3) if age == 0 or counts[age] > limits[age]))
