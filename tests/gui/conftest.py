import gc
import threading

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from tests.gui.driver import Driver


@pytest.fixture(autouse=True)
def _collect_on_this_thread():
    """As in the application: Qt objects must not be collected on worker threads."""
    gc.disable()
    yield
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    gc.freeze()  # what survived may hold Qt objects, and later tests collect on any thread
    gc.enable()


@pytest.fixture
def user(qtbot, _collect_on_this_thread):
    """The real window at 1366×768, and a way to work it. Fails a test that leaves a thread."""
    before = set(threading.enumerate())
    driver = Driver()
    yield driver
    unread = driver.messages()
    driver.close()
    assert not unread, "the test left a message box open; read it with user.take_message()"
    # libraries' own helpers (tqdm's monitor, Dask's loops) are daemons
    left = {t for t in threading.enumerate() if not t.daemon or "eegstudio" in t.name} - before
    assert not left, f"threads left running: {left}"


@pytest.fixture
def choose_files(monkeypatch):
    """`choose_files(path, ...)` is what the user picks in the next file dialogs, of any kind."""

    def choose(*paths):
        names = [str(path) for path in paths]
        first = names[0] if names else ""
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *args: (names, ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *args: (first, ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *args: (first, ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *args: first)

    return choose
