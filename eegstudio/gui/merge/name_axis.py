"""An axis that names every electrode, and whose names can be clicked."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from eegstudio.gui import theme

_SMALLEST, _LARGEST = 9, 12  # font sizes in pixels
_TITLE_ROOM = 20


class NameAxis(pg.AxisItem):
    """Name `i` lies at `i`. Crowded names alternate between two tiers, and then thin out."""

    name_clicked = Signal(int)

    def __init__(self, side: str, tiers: int = 2) -> None:
        super().__init__(side)
        self._most_tiers = tiers
        self.names: Sequence[str] = ()
        self.bad: Sequence[bool] = ()
        self.selected: int | None = None
        self._upright = side == "left"
        self._font = QFont()
        self.setStyle(showValues=False, tickLength=0)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def set_names(self, names: Sequence[str], bad: Sequence[bool]) -> None:
        self.names, self.bad = names, bad
        self._font.setPixelSize(_LARGEST if len(names) <= 40 else _SMALLEST + 1)
        depth = round(self._n_tiers * self._tier_depth + _TITLE_ROOM * bool(self.labelText))
        (self.setWidth if self._upright else self.setHeight)(depth)
        self.update()

    def select(self, index: int | None) -> None:
        self.selected = index
        self.update()

    def name_rect(self, index: int) -> QRectF:
        """Return where a name is drawn, in this item's coordinates."""
        stride, depth = self._stride, self._tier_depth
        breadth = self._cell * stride * self._n_tiers
        along = (index + 0.5) * self._cell - breadth / 2
        out = index // stride % self._n_tiers * depth
        if self._upright:
            return QRectF(self.size().width() - out - depth, along, depth, breadth)
        return QRectF(along, out, breadth, depth)

    def paint(self, painter: QPainter, *_: object) -> None:
        colours = theme.current()
        font = QFont(self._font)
        room = int(self._cell * self._stride * self._n_tiers)
        font.setPixelSize(max(min(font.pixelSize(), room), _SMALLEST - 2))
        for index in self._shown:
            bad, selected = bool(self.bad[index]), index == self.selected
            font.setStrikeOut(bad)
            font.setBold(selected)
            painter.save()
            painter.setFont(font)
            painter.setPen(
                QColor(colours.bad if bad else colours.accent if selected else colours.text)
            )
            box = self.name_rect(index)
            if not self._upright:
                painter.translate(box.bottomLeft())
                painter.rotate(-90)
                box = QRectF(0, 0, box.height(), box.width())
            flags = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            painter.drawText(box.adjusted(0, -4, -3, 4), flags, self.names[index])
            painter.restore()

    def mouseClickEvent(self, event: Any) -> None:
        hits = [index for index in self._shown if self.name_rect(index).contains(event.pos())]
        if hits and event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.name_clicked.emit(hits[0])

    @property
    def _cell(self) -> float:
        length = self.size().height() if self._upright else self.size().width()
        return max(length, 1) / max(len(self.names), 1)

    @property
    def _n_tiers(self) -> int:
        return 1 if len(self.names) <= 40 else self._most_tiers

    @property
    def _stride(self) -> int:
        return int((_SMALLEST - 2) // (self._cell * self._n_tiers)) + 1

    @property
    def _shown(self) -> range:
        return range(0, len(self.names), self._stride)

    @property
    def _tier_depth(self) -> float:
        metrics = QFontMetricsF(self._font)
        return min(max(map(metrics.horizontalAdvance, self.names), default=0), 70) + 6
