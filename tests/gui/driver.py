"""Works the real window with clicks and keys, for tests, benchmarks and screenshots."""

import time

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QMessageBox

from eegstudio.gui.shell.window import MainWindow


class Driver:
    def __init__(self, size=(1366, 768)):
        self.app = QApplication.instance() or QApplication([])
        self.window = MainWindow()
        self.window.resize(*size)
        self.window.show()
        self.activate()

    @property
    def workspace(self):
        return self.window.workspace

    def activate(self):
        self.window.activateWindow()
        QTest.qWaitForWindowActive(self.window, 1000)

    def open(self, study, step):
        """Show `study` at `step`, and return the step's panel once it has settled."""
        from eegstudio.gui import preferences

        preferences.remember_place(study.folder, step)
        self.window.show_study(study)
        return self.step(step)

    def step(self, step):
        self.click(self.window.toolbar.widgetForAction(self.window.action[step]))
        return self.window.panel

    def wait_until(self, condition, timeout=120):
        deadline = time.monotonic() + timeout
        while True:
            self.app.processEvents()
            self.app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            if condition():
                return
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.005)  # unlike QTest.qWait, this lets the workers have the GIL

    def settle(self, timeout=120):
        """Wait until no job runs and every panel is up to date."""
        window = self.window
        for _ in range(3):
            self.wait_until(
                lambda: not window.jobs.active and all(p.is_idle for p in window.stage.panels),
                timeout,
            )

    def button(self, text, within=None):
        """Return the one visible button whose text starts with `text`."""
        within = within or self.app.activeModalWidget() or self.window
        shown = [b for b in within.findChildren(QAbstractButton) if b.isVisible()]
        names = [button.text().replace("&", "").strip() for button in shown]
        found = [b for b, name in zip(shown, names, strict=True) if name == text]
        found = found or [b for b, name in zip(shown, names, strict=True) if name.startswith(text)]
        assert len(found) == 1, f"{len(found)} buttons called {text!r} among {names}"
        return found[0]

    def click(self, target, within=None, settle=True):
        """Click a widget, or the button with this text."""
        widget = self.button(target, within) if isinstance(target, str) else target
        assert widget.isVisible() and widget.isEnabled()
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton)
        if settle:
            self.settle()

    def click_plot(self, plot, x, y):
        """Click a `Plot` at data coordinates."""
        view = plot.getViewWidget()
        point = view.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))
        QTest.mouseMove(view.viewport(), point)
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=point)
        self.settle()

    def press(self, keys, settle=True):
        """Press a key, such as "Ctrl+Z", in the window."""
        if not self.app.activeModalWidget() and self.app.activeWindow() is not self.window:
            self.activate()
        QTest.keySequence(self.app.focusWidget() or self.window, QKeySequence(keys))
        if settle:
            self.settle()

    def messages(self):
        return [box.text() for box in self._boxes()]

    def take_message(self):
        """Dismiss the open message box and return its text."""
        (box,) = self._boxes()
        text = box.text()
        box.reject()
        self.settle()
        return text

    def screenshot(self, path, widget=None):
        self.settle()
        assert (widget or self.window).grab().save(str(path))

    def close(self):
        for box in self._boxes():
            box.reject()
        self.window.close()
        self.window.deleteLater()
        for _ in range(2):
            self.app.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def _boxes(self):
        shown = self.app.topLevelWidgets()
        return [box for box in shown if isinstance(box, QMessageBox) and box.isVisible()]
