"""Names for the array types that the methods exchange, and small helpers for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


def true_runs(mask: BoolArray) -> list[tuple[int, int]]:
    """Return (start, stop) of each run of True in the 1-D `mask`; `stop` is exclusive."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def known_mean(values: FloatArray, axis: int) -> FloatArray:
    """Like `np.nanmean`, without its warning where nothing is known."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis) / known.sum(axis, dtype=values.dtype)


def known_median(values: FloatArray) -> FloatArray:
    """Like `np.nanmedian` over the last axis, without its warning where nothing is known."""
    ordered, n_known = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    middle = np.concatenate([(n_known - 1) // 2, n_known // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)


def unit(vectors: FloatArray) -> FloatArray:
    """Return `vectors`, along the last axis, at length one; a zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


def robust_sd(deviations: FloatArray) -> float:
    """Return the standard deviation that the median size of normal `deviations` implies."""
    return 1.4826 * float(np.median(np.abs(deviations)))
