"""Names for the array types that the methods exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


def true_runs(mask: BoolArray) -> list[tuple[int, int]]:
    """Return (start, stop) of each run of True in the 1-D `mask`; `stop` is exclusive."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
