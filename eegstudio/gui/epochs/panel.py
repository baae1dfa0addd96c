"""The Epochs step."""

from bisect import bisect_left, bisect_right

from eegstudio.errors import InputError
from eegstudio.gui import theme
from eegstudio.gui.actions import Action
from eegstudio.gui.epochs.browser import Browser
from eegstudio.gui.epochs.trace_scene import Mark, Marks
from eegstudio.gui.panel import Panel
from eegstudio.gui.widgets.controls import column, row
from eegstudio.gui.workspace import Selection, Workspace
from eegstudio.study.records import BadSpan
from eegstudio.workflows.browsing import mark_span, open_pager
from eegstudio.workflows.electrodes import bad_channels, block_channels, set_bad


class EpochsPanel(Panel):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.browser = browser = Browser(workspace.jobs, self._marks_between)
        self._tags: list[Mark] = []
        self.add_actions(
            [
                Action("forward", "Forward", lambda: browser.scroll_by(1), "Right"),
                Action("back", "Back", lambda: browser.scroll_by(-1), "Left"),
                *browser.action_table(),
            ]
        )
        browser.failed.connect(self.show_problem)
        browser.view.name_clicked.connect(self._toggle_bad)
        browser.view.dragged.connect(self._mark_span)
        choices = (browser.style_choice, browser.seconds, browser.rows)
        filters = (browser.highpass, browser.lowpass, browser.notch)
        self.body.setLayout(column(row(*choices, *filters, None), browser, margin=6))

    def refresh(self) -> None:
        state, block = self.workspace.state, self.workspace.block
        if block is None:
            raise InputError("Select a block.")
        colours = theme.label_colours(state)
        self._tags = [Mark(t.time, t.time, colours[t.label], t.label) for t in state.tags(block)]
        self.compute(
            "Opening",
            lambda progress: open_pager(state, block, "none", progress),
            lambda pager: self.browser.set_source(block, pager, rescale=True),
            key=(block, block_channels(state, block)),
        )
        self.browser.redraw()

    def follow(self, selection: Selection) -> None:
        self.browser.reveal(selection.time, selection.time)

    def _marks_between(self, start: float, stop: float) -> Marks:
        state, block, session = self.workspace.state, self.workspace.block, self.workspace.session
        if block is None or session is None:
            return Marks()
        first = bisect_left(self._tags, start, key=lambda tag: tag.start)
        last = bisect_right(self._tags, stop, key=lambda tag: tag.start)
        bad = theme.current().bad
        spans = [Mark(s.start, s.stop, bad, "bad") for s in state.children(BadSpan, block)]
        return Marks(self._tags[first:last], spans, bad=bad_channels(state, session))

    def _toggle_bad(self, name: str) -> None:
        workspace = self.workspace
        if session := workspace.session:
            bad = name not in bad_channels(workspace.state, session)
            workspace.attempt(lambda: set_bad(workspace.study, session, name, bad))

    def _mark_span(self, start: float, stop: float, bad: bool) -> None:
        if block := self.workspace.block:
            self.workspace.attempt(lambda: mark_span(self.workspace.study, block, start, stop, bad))
