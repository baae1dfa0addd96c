"""Reducing data to its rank and giving it unit covariance. Data is (n_channels, n_samples)."""

from dataclasses import dataclass

import numpy as np

from eegstudio.methods.arrays import FloatArray

_CHUNK = 8192
_ROUNDING = 1e-11  # of the largest eigenvalue: a thousand times single precision's noise
_CLIFF = 100.0  # EEG's eigenvalues fall gently, since every amplifier adds noise of its own
_NEGLIGIBLE = 1e-2  # of the median eigenvalue


@dataclass(frozen=True, eq=False)
class Whitening:
    mean: FloatArray  # (n_channels,)
    forward: FloatArray  # (rank, n_channels), the strongest direction first
    backward: FloatArray  # (n_channels, rank)
    eigenvalues: FloatArray  # (rank,), of the channels' correlation matrix

    @property
    def rank(self) -> int:
        return len(self.eigenvalues)

    @property
    def recorded_rank(self) -> int:
        """The rank without directions that hold only a file format's rounding.

        An average reference that was stored in 16 bits leaves such a direction.
        """
        values = self.eigenvalues
        if len(values) < 2:
            return len(values)
        cliffs = (values[:-1] > _CLIFF * values[1:]) & (
            values[1:] < _NEGLIGIBLE * np.median(values)
        )
        return int(cliffs.argmax()) + 1 if cliffs.any() else self.rank

    def reduced(self, rank: int) -> "Whitening":
        return Whitening(
            self.mean, self.forward[:rank], self.backward[:, :rank], self.eigenvalues[:rank]
        )

    def apply(self, data: FloatArray) -> FloatArray:
        """Return (n_samples, rank) in single precision, which is ample once data is white."""
        white = np.empty((data.shape[1], self.rank), dtype=np.float32)
        for first in range(0, data.shape[1], _CHUNK):
            centred = data[:, first : first + _CHUNK].T - self.mean
            white[first : first + _CHUNK] = centred @ self.forward.T
        return white


def find_covariance(data: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the covariance, in double precision without a copy of `data`."""
    mean = data.mean(axis=1, dtype=float)
    covariance = np.zeros((len(data), len(data)))
    for first in range(0, data.shape[1], _CHUNK):
        centred = data[:, first : first + _CHUNK] - mean[:, None]
        covariance += centred @ centred.T / data.shape[1]
    return mean, covariance


def find_whitening(data: FloatArray) -> Whitening:
    mean, covariance = find_covariance(data)
    # On correlations, so that one loud channel does not make the others look like rounding.
    spread = np.sqrt(np.diag(covariance))
    alive = spread > 1e-7 * np.maximum(spread.max(), np.abs(mean))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=alive)
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    kept = np.flatnonzero(values > _ROUNDING * values[-1])[::-1]
    values, vectors = values[kept], vectors[:, kept]
    forward = (vectors / np.sqrt(values)).T * scale
    return Whitening(mean, forward, spread[:, None] * vectors * np.sqrt(values), values)
