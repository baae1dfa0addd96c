"""Finding epochs that are in a data set twice, as when a recording was added under two names."""

import numpy as np

from eegstudio.methods.arrays import BoolArray, IntArray
from eegstudio.methods.epoch_samples import EpochSamples

_VALUES = 1024  # of each epoch that are compared
_ALIKE = 0.95  # correlation; leaves room for rounding, and for the gains of two sessions
_EPOCHS_AT_ONCE = 512


def copied_epochs(epochs: EpochSamples, blocks: IntArray) -> BoolArray:
    """Return which of `epochs` recur in another block.

    One that also recurs at another time in its own block is a steady signal, such as a hum.
    """
    rng = np.random.default_rng(0)
    channels, times = (rng.integers(n, size=_VALUES) for n in (epochs.n_channels, epochs.n_times))
    values = np.array([epoch[channels, times] for epoch in epochs], dtype=float)
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)
    copied = np.zeros(len(epochs), dtype=bool)
    for first in range(0, len(epochs), _EPOCHS_AT_ONCE):
        rows = slice(first, first + _EPOCHS_AT_ONCE)
        alike, same_block = values[rows] @ values.T > _ALIKE, blocks[rows, None] == blocks
        copied[rows] = (alike & ~same_block).any(axis=1) & ((alike & same_block).sum(axis=1) == 1)
    return copied
