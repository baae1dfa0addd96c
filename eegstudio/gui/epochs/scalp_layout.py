"""A small spectrogram at each electrode's place on the scalp."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont

from eegstudio.gui import theme
from eegstudio.gui.widgets.colour_scale import ColouredImage, Levels, colour_map
from eegstudio.gui.widgets.plot import Numbers, Plot
from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.scalp import head_outline
from eegstudio.methods.spatial import flatten_to_disc, has_position

_WIDE = 1.5  # the head is stretched sideways, since screens and spectrograms are wide


class ScalpLayout(Plot):
    def __init__(self) -> None:
        super().__init__()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self._scale = ColouredImage(self, bar=True)
        self._parts: list[pg.GraphicsObject] = []
        self.tiles: dict[str, QRectF] = {}
        empty = np.empty((0, 0, 0))
        self._shown: tuple[Sequence[str], FloatArray, FloatArray, FloatArray, str]
        self._shown = ((), empty, empty, empty, "")
        self.tool_tip = lambda x, y: self.electrode_at(x, y) or ""

    def set_values(
        self,
        channels: Sequence[str],
        positions: FloatArray,
        values: FloatArray,
        times: FloatArray,
        freqs: FloatArray,
        unit: str,
        levels: Levels,
    ) -> None:
        """Show `values` (n_channels, n_times, n_freqs), with a line at time 0."""
        for part in self._parts:
            self.removeItem(part)
        self._shown = (channels, values, times, freqs, unit)
        self._scale.show(np.full((1, 1), np.nan), levels, unit, diverging=True)
        colours, (centres, size) = theme.current(), _tile_centres(positions)
        width, height = size * 1.3, size * 0.64
        self.tiles = {
            name: QRectF(x - width / 2, y - height / 2, width, height)
            for name, (x, y) in zip(channels, centres, strict=True)
        }
        self._parts = []
        if has_position(positions).any():
            for line in head_outline():
                self._parts.append(pg.PlotCurveItem(*(line * [_WIDE, 1]).T, pen=colours.border))
        font, table = QFont(), colour_map(True).getLookupTable()
        font.setPointSizeF(7.5)
        zero = -times[0] / max(times[-1] - times[0], 1e-9)
        for (name, tile), image in zip(self.tiles.items(), values, strict=True):
            picture = pg.ImageItem(np.nan_to_num(image), levels=levels, lut=table, rect=tile)
            text = pg.TextItem(name, colours.text, anchor=(0.5, 1))
            text.setFont(font)
            text.textItem.document().setDocumentMargin(0)
            text.setPos(tile.center().x(), tile.bottom())
            self._parts += [picture, text]
            if 0 < zero < 1:
                xs = [tile.left() + zero * width] * 2
                self._parts.append(pg.PlotCurveItem(xs, [tile.top(), tile.bottom()], pen="#0008"))
        for part in self._parts:
            self.addItem(part)
        (left, bottom), (right, top) = centres.min(axis=0), centres.max(axis=0)
        if has_position(positions).any():
            left, bottom, right, top = (
                min(left, -_WIDE),
                min(bottom, -1),
                max(right, _WIDE),
                max(top, 1),
            )
        self.setRange(
            xRange=(left - width, right + width),
            yRange=(bottom - height, top + 1.2 * height),
            padding=0,
        )

    def electrode_at(self, x: float, y: float) -> str | None:
        return next((name for name, tile in self.tiles.items() if tile.contains(x, y)), None)

    def numbers(self) -> Numbers:
        channels, values, times, freqs, unit = self._shown
        return ("electrode", "Time (s)", "Frequency (Hz)", unit), (
            (channels[row], float(times[frame]), float(freqs[freq]), float(value))
            for (row, frame, freq), value in np.ndenumerate(values)
        )


def _tile_centres(positions: FloatArray) -> tuple[FloatArray, float]:
    """Return (n_channels, 2) and the tiles' pitch. Channels without a position go in rows below."""
    placed = has_position(positions)
    centres, size = flatten_to_disc(positions), 0.5
    if placed.sum() > 1:
        apart = np.linalg.norm(centres[placed, None] - centres[placed], axis=-1)
        size = float(np.clip(np.quantile(np.sort(apart)[:, 1], 0.3), 0.04, 0.5))
    n_columns = max(int(2 / size), 1) if placed.any() else math.ceil(math.sqrt(len(placed)))
    rows, columns = np.divmod(np.arange((~placed).sum()), n_columns)
    floor = min(centres[placed, 1].min(initial=0), -1) - size
    centres[~placed] = np.c_[(columns - (n_columns - 1) / 2) * size, floor - rows * size]
    return centres * [_WIDE, 1], size
