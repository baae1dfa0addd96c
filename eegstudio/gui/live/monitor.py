"""What a live run looks like."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QScrollBar, QSplitter

from eegstudio.gui import theme
from eegstudio.gui.live.plots import ROWS, ContactMap, ProbabilityPlot, TracePlot
from eegstudio.gui.live.status import describe_contacts
from eegstudio.gui.widgets.controls import boxed, column, label, row
from eegstudio.gui.widgets.plot import Figure
from eegstudio.gui.widgets.table import Column, Table
from eegstudio.workflows.live.events import Detection, Notice
from eegstudio.workflows.live.runner import LiveView


class Monitor(QSplitter):
    def __init__(self) -> None:
        super().__init__()
        self.traces, self.probabilities = TracePlot(), ProbabilityPlot()
        self.contacts = ContactMap()
        self.summary = label(role="muted", wrap=True)
        self.summary.setFixedHeight(2 * self.summary.fontMetrics().lineSpacing())
        self.summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.log: Table[Notice | Detection] = Table(
            [
                Column("At (s)", _reported_at, ".1f"),
                Column("Event", _in_words, colour=_colour),
            ]
        )
        self.log.setWordWrap(True)
        self.log.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.log.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.rows = QScrollBar(Qt.Orientation.Vertical)
        self.rows.setPageStep(ROWS)
        self.rows.hide()
        self.rows.setAccessibleName("Electrodes shown")
        self.rows.valueChanged.connect(self._show_traces)
        self._view: LiveView | None = None
        self._channels: tuple[str, ...] = ()
        traces = row(Figure(self.traces, name="traces"), self.rows)
        traces.setSpacing(0)
        left = column(traces, Figure(self.probabilities, name="probabilities"))
        right = column(Figure(self.contacts), self.summary, self.log)
        for layout, stretches in ((left, (3, 2)), (right, (1, 0, 1))):
            for index, stretch in enumerate(stretches):
                layout.setStretch(index, stretch)
            self.addWidget(boxed(layout))
        self.setChildrenCollapsible(False)
        self.setStretchFactor(0, 1)
        self.setSizes([790, 310])

    def show_view(
        self,
        view: LiveView,
        channels: tuple[str, ...],
        colours: Mapping[str, str],
        threshold: float,
    ) -> None:
        before, self._view, self._channels = self._view, view, channels
        self.rows.setMaximum(max(len(channels) - ROWS, 0))
        self.rows.setVisible(len(channels) > ROWS)
        self._show_traces()
        if before is None or before.quality is not view.quality:  # once a tick
            self.probabilities.show_view(view, colours, threshold)
            self.contacts.show_quality(view.quality, channels)
            self.summary.setText(describe_contacts(view, channels))
        if before is None or before.log[-1:] != view.log[-1:]:
            self.log.set_items(view.log[::-1])

    def reveal(self, electrode: str | None) -> None:
        """Scroll the traces to an electrode."""
        if electrode in self._channels:
            index = self._channels.index(electrode)
            if not 0 <= index - self.rows.value() < ROWS:
                self.rows.setValue(index - ROWS // 2)
            self.contacts.mark(electrode)

    def _show_traces(self) -> None:
        if self._view:
            self.traces.show_view(self._view, self._channels, self.rows.value())


def _in_words(event: Notice | Detection) -> str:
    if isinstance(event, Notice):
        return event.text
    return f"▼ {event.label} at {event.time:.2f} s, {100 * event.probability:.0f} %"


def _reported_at(event: Notice | Detection) -> float:
    return event.time if isinstance(event, Notice) else event.made_at


def _colour(event: Notice | Detection) -> str | None:
    if isinstance(event, Detection):
        return theme.current().accent
    return (
        theme.current().warning if event.kind in ("held", "cap-off", "unknown", "stream") else None
    )
