"""The two steps between the electrodes and the features. Both are fitted anew in each split.

A step is given the training epochs' rows and class numbers, and never any other label. It may
describe every epoch beforehand, without labels, to be quick. Several threads call it at once.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import fft

from eegstudio.methods.arrays import FloatArray, IntArray
from eegstudio.methods.classify.covariance import band_signals, covariances
from eegstudio.methods.classify.scores import class_separation
from eegstudio.methods.epoch_samples import EpochSamples


class SpatialFilter(Protocol):
    def __call__(self, rows: IntArray, codes: IntArray, /) -> FloatArray:
        """Return (n_channels, n_channels). Row k gives the filtered signal of electrode k."""


class ElectrodeChoice(Protocol):
    def __call__(self, matrix: FloatArray, rows: IntArray, codes: IntArray, /) -> IntArray:
        """Return which rows of the spatial filter's `matrix` the model reads."""


def fixed_filter(matrix: FloatArray) -> SpatialFilter:
    return lambda rows, codes: matrix


def fixed_electrodes(indices: Sequence[int]) -> ElectrodeChoice:
    return lambda matrix, rows, codes: np.array(indices)


def strongest_electrodes(
    epochs: EpochSamples, sfreq: float, band: tuple[float, float], count: int
) -> ElectrodeChoice:
    """Choose the `count` electrodes whose band power differs most between the classes."""
    batches = map(fft.dct, epochs.batches())
    matrices = np.concatenate([covariances(band_signals(b, sfreq, band)) for b in batches])

    def choose(matrix: FloatArray, rows: IntArray, codes: IntArray) -> IntArray:
        power = np.log(np.maximum(np.vecdot(matrix @ matrices[rows], matrix), 1e-30))
        return np.sort(np.argsort(-class_separation(power, codes), kind="stable")[:count])

    return choose
