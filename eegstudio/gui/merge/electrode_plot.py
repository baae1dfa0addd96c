"""A plot with one place per electrode along its bottom."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from eegstudio.gui import theme
from eegstudio.gui.merge.name_axis import NameAxis
from eegstudio.gui.widgets.plot import Numbers, Plot
from eegstudio.methods.arrays import BoolArray, FloatArray


def leave_room_for_legend(plot: Plot) -> None:
    """Fit the vertical range to the curves, with a free strip above them."""
    low, high = plot.vb.childrenBounds()[1] or (0.0, 1.0)
    span = high - low or 1.0
    plot.setYRange(low - 0.04 * span, high + 0.22 * span, padding=0)


class ElectrodePlot(Plot):
    picked = Signal(str)

    def __init__(self, title: str, y: str) -> None:
        super().__init__(title, y=y)
        self.names = NameAxis("bottom", tiers=1)
        self.setAxisItems({"bottom": self.names})
        self._series: dict[str, FloatArray] = {}
        self.notes: dict[str, str] = {}  # a further line of an electrode's tool tip
        self._marker = pg.InfiniteLine(pen=pg.mkPen(theme.translucent(theme.current().accent, 0.5)))
        self.tool_tip = self._describe
        self.names.name_clicked.connect(lambda index: self.picked.emit(self.names.names[index]))
        self.clicked.connect(lambda x, y: self.picked.emit(self.names.names[self._index(x)]))

    def start(self, channels: Sequence[str], bad: BoolArray) -> None:
        """Remove the curves, and lay out these electrodes."""
        self.clear()
        self._series, self.notes = {}, {}
        self.addItem(self._marker, ignoreBounds=True)
        self.names.set_names(channels, bad.tolist())
        self.setXRange(-0.5, len(channels) - 0.5, padding=0)

    def add(
        self, name: str, values: FloatArray, colour: str, *, bold: bool = True, listed: bool = True
    ) -> None:
        """Draw a series, leaving out the bad electrodes."""
        values = self._series[name] = np.where(self.names.bad, np.nan, values)
        style = Qt.PenStyle.SolidLine if bold else Qt.PenStyle.DotLine
        pen = pg.mkPen(colour, width=2 if bold else 1.2, style=style)
        if np.isfinite(values).any():
            self.plot(
                values, pen=pen, name=name if listed else None, connect="finite", antialias=True
            )

    def select(self, electrode: str | None) -> None:
        index = self.names.names.index(electrode) if electrode in self.names.names else None
        self.names.select(index)
        self._marker.setPos(-1 if index is None else index)

    def numbers(self) -> Numbers:
        rows = (
            (series, name, float(value))
            for series, values in self._series.items()
            for name, value in zip(self.names.names, values, strict=True)
        )
        return ("series", "electrode", self.y_title), rows

    def _index(self, x: float) -> int:
        return int(np.clip(round(x), 0, len(self.names.names) - 1))

    def _describe(self, x: float, y: float) -> str:
        if not self._series:
            return ""
        index = self._index(x)
        lines = [f"{name}: {values[index]:.3g}" for name, values in self._series.items()]
        name = self.names.names[index]
        return "\n".join([name, *lines[:20], self.notes.get(name, "")]).strip()
