import threading

import pytest

from eegstudio.errors import InputError
from eegstudio.gui.panel import Panel


class Showing(Panel):
    def __init__(self, workspace):
        super().__init__(workspace)
        self.value, self.shown, self.gate = 1, [], threading.Event()
        self.gate.set()

    def refresh(self):
        value = self.value

        def work(progress):
            while not self.gate.wait(0.002):
                progress(0)
            if value is None:
                raise InputError("Needs <b>tags</b>.")
            return value

        self.compute("Counting", work, self.shown.append, key=(value,))

    def ask_for(self, value):
        self.value = value
        self.invalidate()


@pytest.fixture
def panel(user, tiny_study):
    user.open(tiny_study, "export")
    dock = user.window.stage.current
    dock.drop_panel()
    dock.panel = Showing(user.workspace)
    dock.setWidget(dock.panel)
    user.settle()
    return dock.panel


def test_equal_inputs_are_not_recomputed_and_only_the_latest_is_shown(user, panel):
    panel.ask_for(1)
    user.settle()
    panel.gate.clear()
    panel.ask_for(2)
    user.wait_until(panel.banner.isVisible)
    assert "Out of date" in panel.banner.message.text()
    panel.ask_for(3)
    user.wait_until(lambda: not panel._refresh_timer.isActive())
    panel.gate.set()
    user.settle()
    assert panel.shown == [1, 3] and not panel.banner.isVisible()


def test_a_cancelled_update_stays_marked_out_of_date(user, panel):
    panel.gate.clear()
    panel.ask_for(2)
    user.wait_until(lambda: panel.is_computing)
    user.press("Ctrl+.")
    assert panel.banner.isVisible() and panel.shown == [1]
    panel.gate.set()
    user.click("Update")
    assert panel.shown == [1, 2]


def test_bad_input_replaces_the_content_until_it_is_mended(user, panel):
    panel.ask_for(None)
    user.settle()
    assert panel.empty.message.text() == "Needs <b>tags</b>." and not panel.body.isVisible()
    panel.ask_for(1)
    user.settle()
    assert panel.body.isVisible()


def test_a_first_result_is_not_called_out_of_date(user, panel):
    panel.gate.clear()
    panel.compute("Adding", lambda _: panel.gate.wait(), panel.shown.append, slot="new")
    user.wait_until(lambda: not panel._banner_timer.isActive())
    announced = panel.banner.isVisible()
    panel.gate.set()
    user.settle()
    assert not announced and panel.shown == [1, True]
