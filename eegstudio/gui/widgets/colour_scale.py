"""Colour maps, and the bar that explains one."""

from functools import cache

import numpy as np
import pyqtgraph as pg

from eegstudio.gui import theme
from eegstudio.gui.widgets.controls import rich
from eegstudio.gui.widgets.plot import Plot, style_axis
from eegstudio.methods.arrays import FloatArray

Levels = tuple[float, float]


@cache
def colour_map(diverging: bool) -> pg.ColorMap:
    """Return blue-white-red for signed values, else viridis. Both suit colour-blind readers."""
    return pg.colormap.get("CET-D1A" if diverging else "viridis")


def fitting_levels(values: FloatArray, diverging: bool) -> Levels:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if diverging:
        reach = max(-low, high) or 1.0
        return -reach, reach
    return (low, high) if high > low else (low, low + 1)


class ColouredImage:
    """An image in a plot, with an optional colour bar at its right."""

    def __init__(self, plot: Plot, *, bar: bool) -> None:
        self.item = pg.ImageItem(axisOrder="row-major")
        plot.addItem(self.item)
        self.bar: pg.ColorBarItem | None = None
        if bar:
            self.bar = pg.ColorBarItem(width=10, interactive=False, colorMapMenu=False)
            style_axis(self.bar.axis)
            self.bar.getAxis("left").setWidth(4)
            self.bar.setImageItem(self.item, insert_in=plot)

    def show(self, image: FloatArray, levels: Levels, unit: str, diverging: bool) -> None:
        if np.isfinite(image).any():
            self.item.setImage(image, levels=levels)
        else:
            self.item.clear()
        self.item.setColorMap(colour_map(diverging))
        if self.bar is not None:
            self.bar.setColorMap(colour_map(diverging))
            self.bar.setLevels(levels)
            self.bar.axis.setLabel(rich(unit), color=theme.current().muted)
            self.bar.axis.setWidth(None)
            self.bar.axis.setStyle(autoReduceTextSpace=True, tickTextWidth=16)
