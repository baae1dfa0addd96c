"""Spatial filters as matrices, and electrode geometry.

Positions are (n_channels, 3) in metres in head coordinates (x right, y nose, z up), with NaN
where an electrode's place is unknown.
"""

import numpy as np
from numpy.polynomial.legendre import legval

from eegstudio.methods.arrays import BoolArray, FloatArray, unit

# Centre of the sphere that fits an adult scalp, in head coordinates.
HEAD_CENTRE = np.array([0.0, 0.015, 0.04])
_SMOOTHING = 1e-5  # of the splines, as in MNE


def has_position(positions: FloatArray) -> BoolArray:
    return np.isfinite(positions.sum(axis=1))


def distances(positions: FloatArray) -> FloatArray:
    """Return the distance between each pair of electrodes (n_channels, n_channels)."""
    return np.linalg.norm(positions[:, None] - positions[None], axis=-1)


def laplacian_matrix(
    positions: FloatArray, n_neighbours: int = 8, good: BoolArray | None = None
) -> FloatArray:
    """Return L, such that `L @ data` is each electrode minus the mean of its good neighbours.

    Neighbours are weighted by inverse distance. An electrode without a position is left as it is.
    """
    usable = has_position(positions) if good is None else has_position(positions) & good
    apart = distances(positions)
    matrix = np.eye(len(positions))
    for row in np.flatnonzero(has_position(positions)):
        others = np.flatnonzero(usable & (apart[row] > 0))
        nearest = others[np.argsort(apart[row, others], kind="stable")[:n_neighbours]]
        weights = 1 / apart[row, nearest]
        matrix[row, nearest] = -weights / weights.sum()
    return matrix


def average_reference_matrix(good: BoolArray) -> FloatArray:
    """Return the matrix that subtracts the mean of the good electrodes from every electrode."""
    return np.eye(len(good)) - good / max(good.sum(), 1)


def spline_matrix(known: FloatArray, wanted: FloatArray) -> FloatArray:
    """Return (n_wanted, n_known) weights that interpolate by spherical splines (Perrin, 1989)."""
    orders = np.arange(1, 51)
    series = np.r_[0, (2 * orders + 1) / (orders**4 * (orders + 1.0) ** 4 * 4 * np.pi)]
    source, target = _directions(known), _directions(wanted)
    system = np.ones((len(known) + 1, len(known) + 1))
    system[:-1, :-1] = legval(source @ source.T, series) + _SMOOTHING * np.eye(len(known))
    system[-1, -1] = 0
    basis = np.c_[legval(target @ source.T, series), np.ones(len(wanted))]
    return basis @ np.linalg.pinv(system)[:, :-1]


def flatten_to_disc(positions: FloatArray) -> FloatArray:
    """Return (n_channels, 2) places on a scalp map: nose up, the head's equator at radius 1."""
    unit = _directions(positions)
    radius = np.arccos(np.clip(unit[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(unit[:, 1], unit[:, 0])
    return np.c_[radius * np.cos(azimuth), radius * np.sin(azimuth)]


def head_frame(fiducials: FloatArray) -> FloatArray:
    """Return the (4, 4) transform from head coordinates to the frame of the `fiducials`."""
    nasion, left, right = fiducials
    x_axis = unit(right - left)
    origin = left + x_axis * ((nasion - left) @ x_axis)
    y_axis = unit(nasion - origin)
    return np.r_[np.c_[x_axis, y_axis, np.cross(x_axis, y_axis), origin], [[0, 0, 0, 1]]]


def _directions(positions: FloatArray) -> FloatArray:
    return unit(positions - HEAD_CENTRE)
