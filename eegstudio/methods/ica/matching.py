"""Which component of one decomposition is which of another."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from eegstudio.methods.arrays import FloatArray, IntArray, unit


def correlations(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return Pearson's r between the rows of two arrays; 0 for a constant row."""
    first, second = (unit(rows - rows.mean(axis=1, keepdims=True)) for rows in (first, second))
    return first @ second.T


def match_sources(old: FloatArray, new: FloatArray) -> tuple[IntArray, FloatArray]:
    """Pair time courses (n, n_samples) one to one. Return each old one's partner and their |r|.

    Time courses outlast a change of montage, and differ even where two scalp maps look alike.
    One that is left without a partner gets -1 and 0.
    """
    similarity = np.abs(correlations(old, new))
    rows, columns = linear_sum_assignment(similarity**2, maximize=True)
    partners, scores = np.full(len(old), -1), np.zeros(len(old))
    partners[rows], scores[rows] = columns, similarity[rows, columns]
    return partners, scores
