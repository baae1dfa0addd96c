"""Bringing sessions to one scale without flattening the scalp's distribution of power."""

import numpy as np

from eegstudio.methods.arrays import BoolArray, FloatArray
from eegstudio.methods.spatial import laplacian_matrix

_SOUND_POWER = (1e-3, 1e2)  # relative to the session's median


def sound_electrodes(powers: FloatArray) -> BoolArray:
    """Return which electrodes are neither dead nor swamped in `powers` (n_sessions, n_channels)."""
    low, high = np.multiply.outer(_SOUND_POWER, np.median(powers, axis=1, keepdims=True))
    return ((powers > low) & (powers < high)).all(axis=0)


def topographic_gains(powers: FloatArray, positions: FloatArray) -> FloatArray:
    """Return the factors (n_sessions, n_channels) that give all sessions the same powers.

    Their target is a weighted geometric mean of the sessions. The skull makes true power vary
    smoothly and wrong gains do not, so a smoother session counts for more. One session stays as is.
    """
    levels = np.log(powers)
    roughness = np.mean((levels @ laplacian_matrix(positions, 4).T) ** 2, axis=1)
    target = np.average(levels, axis=0, weights=1 / np.maximum(roughness, 1e-12) ** 2)
    return np.exp((target - levels) / 2)
