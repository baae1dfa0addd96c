"""A head as cubic elements of five tissues."""

from enum import IntEnum

import numpy as np
from scipy import ndimage

from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.sources.forward import SOFT_TISSUE
from eegstudio.methods.sources.head import SCALP, Shells, Volume
from eegstudio.methods.sources.segmentation import tissue_levels

# Without an image, the layers under the skull are given typical depths.
_FLUID_DEPTH, _GREY_DEPTH = 0.003, 0.018


class Tissue(IntEnum):
    AIR, SCALP, SKULL, CSF, GREY, WHITE = range(6)


def conductivities(skull: float) -> FloatArray:
    """Return S/m for each `Tissue`."""
    return np.array([0.0, SOFT_TISSUE, skull, 1.79, SOFT_TISSUE, 0.14])


def tissues_of(shells: Shells, mri: Volume | None, size: float) -> Volume:
    """Return the `Tissue` of each cube with sides `size`."""
    corners = shells.surface(SCALP).points
    origin = corners.min(axis=0) - size
    shape = np.ceil(np.ptp(corners, axis=0) / size).astype(int) + 3
    centres = origin + size * np.indices(tuple(shape)).reshape(3, -1).T
    depths = shells.depths(centres)
    labels = (depths > 0).sum(axis=0).astype(np.uint8)
    inside = labels == Tissue.CSF
    if mri is None:
        brightness = np.digitize(depths[0, inside], [_FLUID_DEPTH, _GREY_DEPTH])
    else:
        values = mri.at(centres[inside])
        levels = tissue_levels(values)
        brightness = np.digitize(values, (levels[:-1] + levels[1:]) / 2)
    labels[inside] += brightness.astype(np.uint8)
    return Volume(_sealed(labels.reshape(shape)), origin, size)


def _sealed(labels: np.ndarray) -> np.ndarray:
    """Thicken the skull where current would leak through a corner, and keep scalp over it."""
    around = np.ones((3, 3, 3), bool)
    touching = ndimage.binary_dilation(labels > Tissue.SKULL, around)
    labels[touching & (labels < Tissue.SKULL)] = Tissue.SKULL
    covering = ndimage.binary_dilation(labels == Tissue.SKULL)
    labels[covering & (labels == Tissue.AIR)] = Tissue.SCALP
    return labels
