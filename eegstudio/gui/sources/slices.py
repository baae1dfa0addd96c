"""Three views of a head that share one cursor."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QPainter

from eegstudio.gui import theme
from eegstudio.gui.widgets.colour_scale import Levels, colour_map, fitting_levels
from eegstudio.gui.widgets.controls import rich
from eegstudio.gui.widgets.plot import Figure, Numbers, Plot, style_axis
from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.sources.head import LAYERS, Head, Volume
from eegstudio.workflows.sources.views import BOX, map_slice, mri_slice, outline

LAYER_COLOURS = ("#56b4e9", "#f0e442", "#f0742a")  # over an image, whatever the theme
_NAMES = ("Sagittal", "Coronal", "Axial")
_SIDES = ("LR", "PA")  # the ends of x and y: left, right, posterior, anterior
_SILHOUETTE = (0, -20, 10)  # where the outlines of a projection are cut
_FADE = (0.3, 0.6)  # of the largest magnitude: colour sets in, and is full
_WHEEL_STEP = 2  # mm


class _Picture(pg.ImageItem):
    def paint(self, painter: QPainter, *args: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        super().paint(painter, *args)


class Slice(Plot):
    scrolled = Signal(float)  # by this many millimetres

    def __init__(self, axis: int) -> None:
        self.axis = axis
        self.plane = [other for other in range(3) if other != axis]
        super().__init__(_NAMES[axis])
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked(True)
        self.mri, self.map = (_Picture(axisOrder="col-major") for _ in range(2))
        self.outlines = [pg.PlotCurveItem(connect="pairs", antialias=True) for _ in LAYERS]
        self.marks = pg.ScatterPlotItem()
        pen = pg.mkPen(theme.translucent(theme.current().good, 0.8))
        self.hairs = [pg.InfiniteLine(angle=angle, pen=pen) for angle in (90, 0)]
        for item in (self.mri, self.map, *self.outlines, self.marks, *self.hairs):
            self.addItem(item)
        corner, size = BOX[0, self.plane], np.ptp(BOX, axis=0)[self.plane]
        self.extent = QRectF(*corner.tolist(), *size.tolist())
        self.setRange(self.extent, padding=0)
        for end, letter in enumerate(_SIDES[self.plane[0]]):
            text = pg.TextItem(letter, theme.current().muted, anchor=(end, 0))
            text.setPos(BOX[end, self.plane[0]], BOX[1, self.plane[1]])
            self.addItem(text, ignoreBounds=True)
        self.vb.wheelEvent = self._on_wheel

    def show_pictures(self, mri: FloatArray | None, colours: np.ndarray | None) -> None:
        for item, image in ((self.mri, mri), (self.map, colours)):
            if image is None:
                item.clear()
            else:
                item.setImage(image, levels=(0, 255))
                margin = self.extent.width() / (len(image) - 1) / 2  # pixels' centres are on BOX
                item.setRect(self.extent.adjusted(-margin, -margin, margin, margin))

    def _on_wheel(self, event: Any, axis: object = None) -> None:
        self.scrolled.emit(_WHEEL_STEP * np.sign(event.delta()))
        event.accept()


class HeadViews(Figure):
    """A click moves the cursor within a view, and the wheel moves it through."""

    moved = Signal(object)  # the cursor that the user asks for, in MNI mm

    def __init__(self, name: str) -> None:
        super().__init__(name=name)
        self.slices = [Slice(axis) for axis in range(3)]
        self.bar = pg.ColorBarItem(width=10, interactive=False, colorMapMenu=False)
        style_axis(self.bar.axis)
        self.point = np.array(_SILHOUETTE, dtype=float)
        self.projected = False
        self.head: Head | None = None
        self.volume: Volume | None = None
        self.table: Numbers = ((), ())
        self._levels: Levels = (0, 1)
        self._signed = True
        self._spots: Sequence[dict[str, Any]] = ()
        for view in self.slices:
            view.clicked.connect(partial(self._on_slice_click, view))
            view.scrolled.connect(partial(self._on_scroll, view))

    def arrange(self, *, in_a_row: bool, last: pg.GraphicsWidget | None = None) -> None:
        """`last` takes the fourth corner. Without it, a colour bar runs along the right."""
        for item in list(self.ci.items):
            self.ci.removeItem(item)
        cells = [(0, 1), (0, 0), (0, 2)] if in_a_row else [(0, 1), (0, 0), (1, 0)]
        for view, cell in zip(self.slices, cells, strict=True):
            self.add(view, *cell)
        if last is not None:
            self.ci.addItem(last, 1, 1)
        if not isinstance(last, Plot):
            self.ci.addItem(self.bar, 0, 3, 1 if in_a_row else 2)
        for item in (*self.slices, *filter(None, [last])):
            item.setPreferredSize(1000, 1000)  # equal claims share the room equally

    def set_head(self, head: Head, spots: Sequence[dict[str, Any]] = ()) -> None:
        """`spots` are pyqtgraph's, with `pos` in three dimensions. They fade with distance."""
        self.head, self._spots = head, spots

    def set_map(self, volume: Volume, unit: str, *, signed: bool) -> None:
        self.volume, self._signed = volume, signed
        self._levels = fitting_levels(volume.values, signed)
        self.bar.setColorMap(colour_map(signed))
        self.bar.setLevels(self._levels)
        self.bar.axis.setLabel(rich(unit), color=theme.current().muted)
        self.bar.axis.setWidth(None)

    def value_at_cursor(self) -> float:
        assert self.volume
        cell = np.rint((self.point - self.volume.origin) / self.volume.voxel).astype(int)
        return float(self.volume.values[tuple(cell)])

    def draw(self, point: Sequence[float] | FloatArray | None = None) -> None:
        if point is not None:
            self.point = np.clip(np.array(point, dtype=float), *BOX)
        for view in self.slices if self.head else ():
            self._draw(view)

    def numbers(self) -> Numbers:
        return self.table

    def _draw(self, view: Slice) -> None:
        assert self.head
        axis, level = view.axis, float(self.point[view.axis])
        where = "projection" if self.projected else f"{'xyz'[axis]} = {round(level)} mm"
        view.set_titles(f"{_NAMES[axis]}, {where}")
        mri = None if self.projected else mri_slice(self.head, axis, level)
        colours = None
        if self.volume:
            values = map_slice(self.volume, axis, None if self.projected else level)
            colours = self._coloured(values, mri is None)
        view.show_pictures(mri, colours)
        for layer, curve in enumerate(view.outlines):
            ends = outline(self.head, layer, axis, _SILHOUETTE[axis] if self.projected else level)
            colour = theme.current().muted if mri is None else LAYER_COLOURS[layer]
            curve.setData(*ends.T, connect="pairs", pen=pg.mkPen(colour), antialias=True)
            curve.setVisible(mri is None or colours is None)
        for hair, other in zip(view.hairs, view.plane, strict=True):
            hair.setValue(float(self.point[other]))
        view.marks.setData([_flattened(spot, view, level) for spot in self._spots])

    def _coloured(self, values: FloatArray, on_plain: bool) -> np.ndarray:
        low, high = self._levels
        shares = np.nan_to_num((values - low) / (high - low), nan=0.5 * self._signed)
        strength = np.abs(2 * shares - 1) if self._signed else shares
        opacity = np.interp(strength, _FADE, (0, 1 if on_plain else 0.85))[..., None]
        colours = colour_map(self._signed).map(shares, "byte").astype(float)
        if on_plain:  # the brain shows as a faint ground
            ground = QColor(theme.current().border).getRgb()
            colours = opacity * colours + (1 - opacity) * np.array(ground)
            opacity = np.maximum(opacity, 0.45) * np.isfinite(values)[..., None]
        colours[..., 3:] = 255 * opacity
        return colours.astype(np.uint8)

    def _on_slice_click(self, view: Slice, across: float, up: float) -> None:
        point = self.point.copy()
        point[view.plane] = across, up
        if self.projected and self.volume:  # go to what is seen there
            cell = np.rint((np.clip(point, *BOX) - BOX[0]) / self.volume.voxel).astype(int)
            line = np.moveaxis(self.volume.values, view.axis, -1)[tuple(cell[view.plane])]
            if np.isfinite(line).any():
                point[view.axis] = BOX[0, view.axis] + self.volume.voxel * np.nanargmax(abs(line))
        self.moved.emit(point)

    def _on_scroll(self, view: Slice, step: float) -> None:
        self.moved.emit(self.point + step * np.eye(3)[view.axis])


def _flattened(spot: dict[str, Any], view: Slice, level: float) -> dict[str, Any]:
    opacity = float(np.interp(abs(spot["pos"][view.axis] - level), (8, 16), (1, 0.22)))
    return spot | {
        "pos": spot["pos"][view.plane],
        "brush": theme.translucent(spot["brush"], opacity),
        "pen": pg.mkPen(theme.translucent("black", opacity), width=0.6),
    }
