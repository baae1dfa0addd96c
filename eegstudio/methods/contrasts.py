"""Where two classes differ: a test per channel, corrected for the number of channels."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from eegstudio.methods.arrays import BoolArray, FloatArray

_SHUFFLES_AT_ONCE = 250


@dataclass(frozen=True)
class Contrast:
    """Each field is (n_channels,). Both corrections hold the family-wise error rate."""

    t: FloatArray  # Welch's t of the first class minus the second; 0 for a constant channel
    p: FloatArray  # two-sided, uncorrected
    p_holm: FloatArray  # of the t test, by Holm's step-down correction
    p_permutation: FloatArray  # against the largest |t| over channels under shuffled classes


def contrast(first: FloatArray, second: FloatArray, n_permutations: int = 2000) -> Contrast:
    """Compare independent samples, each (n_epochs, n_channels) with at least two epochs.

    Give log power rather than power, which is far from normal.
    """
    pooled = np.concatenate([first, second]).astype(float)
    pooled -= pooled.mean(axis=0)
    pooled /= np.maximum(pooled.std(axis=0), 1e-300)
    is_first = np.arange(len(pooled)) < len(first)
    (t,), (freedom,) = _welch(pooled, is_first[None])
    p = 2 * special.stdtr(freedom, -np.abs(t))

    rng = np.random.default_rng(0)
    exceeded = np.zeros(len(t))
    for done in range(0, n_permutations, _SHUFFLES_AT_ONCE):
        count = min(_SHUFFLES_AT_ONCE, n_permutations - done)
        shuffled = rng.permuted(np.tile(is_first, (count, 1)), axis=1)
        largest = np.abs(_welch(pooled, shuffled)[0]).max(axis=1)
        exceeded += (largest[:, None] >= np.abs(t) * (1 - 1e-9)).sum(axis=0)
    return Contrast(t, p, holm(p), (exceeded + 1) / (n_permutations + 1))


def holm(p: FloatArray) -> FloatArray:
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def _welch(values: FloatArray, is_first: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Return t and its degrees of freedom (n_splits, n_channels) for each row of `is_first`."""
    means, errors, counts = [], [], []
    for members in (is_first, ~is_first):
        count = members[0].sum()
        mean = members @ values / count
        means.append(mean)
        errors.append(np.maximum(members @ values**2 / count - mean**2, 1e-24) / (count - 1))
        counts.append(count)
    error = errors[0] + errors[1]
    freedom = error**2 / (errors[0] ** 2 / (counts[0] - 1) + errors[1] ** 2 / (counts[1] - 1))
    return (means[0] - means[1]) / np.sqrt(error), freedom
