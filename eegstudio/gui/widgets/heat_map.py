"""A matrix or a spectrogram as colours."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Signal

from eegstudio.gui.widgets.colour_scale import ColouredImage, Levels, fitting_levels
from eegstudio.gui.widgets.plot import Numbers, Plot
from eegstudio.methods.arrays import FloatArray

Axis = FloatArray | Sequence[str]  # evenly spaced cell centres, or a name for each cell


class HeatMap(Plot):
    """Row 0 is at the bottom; call `invertY()` for a matrix. Named cells lie at 0, 1, 2…"""

    cell_clicked = Signal(int, int)  # row, column

    def __init__(self, title: str = "", x: str = "", y: str = "", *, bar: bool = True) -> None:
        super().__init__(title, x, y)
        self.picture = ColouredImage(self, bar=bar)
        self.values: FloatArray = np.empty((0, 0))
        self._columns: Axis = ()
        self._rows: Axis = ()
        self._unit = ""
        self._extent = QRectF()
        self.tool_tip = self._describe
        self.clicked.connect(self._on_click)
        self.vb.sigResized.connect(self._name_cells)

    def set_values(
        self,
        values: FloatArray,
        columns: Axis,
        rows: Axis,
        unit: str,
        *,
        diverging: bool = False,
        levels: Levels | None = None,
    ) -> None:
        """Show `values` (n_rows, n_columns). NaN is left blank."""
        self.values, self._columns, self._rows, self._unit = values, columns, rows, unit
        (left, width), (bottom, height) = _span(columns), _span(rows)
        self._extent = QRectF(left, bottom, width, height)
        self.picture.show(values, levels or fitting_levels(values, diverging), unit, diverging)
        if self.picture.item.image is not None:
            self.picture.item.setRect(self._extent)
        self.setRange(self._extent, padding=0)
        self._name_cells()

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        if not self.values.size or not self._extent.contains(x, y):
            return None
        n_rows, n_columns = self.values.shape
        row = int((y - self._extent.y()) / self._extent.height() * n_rows)
        column = int((x - self._extent.x()) / self._extent.width() * n_columns)
        return min(row, n_rows - 1), min(column, n_columns - 1)

    def numbers(self) -> Numbers:
        header = (self.x_title or "column", self.y_title or "row", self._unit or "value")
        return header, (
            (self._columns[column], self._rows[row], float(value))
            for (row, column), value in np.ndenumerate(self.values)
        )

    def _name_cells(self) -> None:
        """Label as many named cells as there is room for."""
        for side, names, room, pitch in (
            ("bottom", self._columns, self.vb.width(), 38),
            ("left", self._rows, self.vb.height(), 14),
        ):
            ticks = None
            if not isinstance(names, np.ndarray):
                stride = int(len(names) * pitch / max(room, 1)) + 1
                ticks = [list(enumerate(names))[::stride]]
            self.getAxis(side).setTicks(ticks)

    def _on_click(self, x: float, y: float) -> None:
        if cell := self.cell_at(x, y):
            self.cell_clicked.emit(*cell)

    def _describe(self, x: float, y: float) -> str:
        if (cell := self.cell_at(x, y)) is None:
            return ""
        parts = [
            (self.x_title, self._columns[cell[1]]),
            (self.y_title, self._rows[cell[0]]),
            (self._unit, self.values[cell]),
        ]
        return "\n".join(
            f"{title}: {value if isinstance(value, str) else f'{value:.3g}'}".removeprefix(": ")
            for title, value in parts
        )


def _span(axis: Axis) -> tuple[float, float]:
    if not isinstance(axis, np.ndarray) or not len(axis):
        return -0.5, max(len(axis), 1)
    step = float(axis[-1] - axis[0]) / (len(axis) - 1) if len(axis) > 1 else 1.0
    return float(axis[0]) - step / 2, step * len(axis)
