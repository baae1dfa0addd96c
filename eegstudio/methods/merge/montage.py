"""Checking measured electrode positions against a reference montage."""

from dataclasses import dataclass

import numpy as np

from eegstudio.methods.arrays import BoolArray, FloatArray
from eegstudio.methods.spatial import distances, has_position

SLACK = 0.01  # metres; on a dense cap, an ordinary digitiser's error is half a spacing


@dataclass(frozen=True)
class CheckedMontage:
    measured: FloatArray  # (n_channels, 3) as given, NaN where there is none
    positions: FloatArray  # to be used; NaN where neither montage has one
    rejected: BoolArray  # measured, but too far off to be believed
    deviation: FloatArray  # the largest relative error of its distances to the sound electrodes


def check_montage(measured: FloatArray, reference: FloatArray, tolerance: float) -> CheckedMontage:
    """Replace missing positions, and those whose distances are off by over `tolerance` (0.5).

    A wrong distance has two ends, so the electrode with the most wrong distances goes first. The
    reference is fitted to the sound electrodes before it lends positions. If most are unsound, it
    lends them all.
    """
    expected = distances(reference)
    gap = np.nan_to_num(np.abs(distances(measured) - expected))
    error = np.where(gap > 0, gap / np.fmax(expected, SLACK), 0)
    wrong = (error > tolerance) & (gap > SLACK)
    comparable = has_position(measured) & has_position(reference)
    sound = comparable.copy()
    while (counts := np.where(sound, wrong[:, sound].sum(axis=1), 0)).any():
        sound[np.lexsort((error[:, sound].sum(axis=1), counts))[-1]] = False
    if 2 * sound.sum() < comparable.sum():
        sound[:] = False
    deviation = error[:, sound if sound.any() else comparable].max(axis=1, initial=0)
    rejected = comparable & ~sound
    lent = _fitted(reference, measured, sound) if sound.sum() >= 4 else reference
    positions = np.where((has_position(measured) & ~rejected)[:, None], measured, lent)
    return CheckedMontage(measured, positions, rejected, np.where(comparable, deviation, np.nan))


def _fitted(points: FloatArray, target: FloatArray, using: BoolArray) -> FloatArray:
    """Return `points` moved, turned and scaled to lie closest to `target` at the rows `using`."""
    origin, centre = points[using].mean(axis=0), target[using].mean(axis=0)
    left, values, right = np.linalg.svd((points[using] - origin).T @ (target[using] - centre))
    signs = np.array([1, 1, np.sign(np.linalg.det(left @ right))])  # never a mirror image
    scale = values @ signs / max(np.sum((points[using] - origin) ** 2), 1e-12)
    return scale * (points - origin) @ (left * signs @ right) + centre
