"""Frequency-zooming autoregressive models of the mu band (Šťastný, Sovka and Kostílek, 2014)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from eegstudio.methods.arrays import ComplexArray, FloatArray

CENTRE = 10.5  # Hz
ZOOMED_RATE = 256 / 28  # Hz, whatever the recording's rate
_TAPER = 0.25  # seconds at either end


@dataclass(frozen=True, eq=False)
class Zoomed:
    """A band of a signal, shifted down by `centre` Hz and sampled at `rate`."""

    samples: ComplexArray  # (..., n_zoomed)
    centre: float
    rate: float


@dataclass(frozen=True, eq=False)
class ZoomedModel:
    """x[n] = sum of coefficients[i] × x[n − 1 − i], plus white noise of power `error`."""

    coefficients: ComplexArray  # (..., order)
    error: FloatArray  # (...)
    centre: float
    rate: float

    def frequencies(self) -> FloatArray:
        """Return the poles' frequencies (..., order) in hertz, ascending."""
        order = self.coefficients.shape[-1]
        companion = np.zeros((*self.coefficients.shape, order), complex)
        companion[..., 0, :] = self.coefficients
        companion[..., 1:, :-1] = np.eye(order - 1)
        poles = self.coefficients if order == 1 else np.linalg.eigvals(companion)
        angles = np.sort(np.angle(poles), axis=-1)
        return self.centre + angles * self.rate / (2 * np.pi)

    def spectrum(self, freqs: FloatArray) -> FloatArray:
        """Return the power (..., len(freqs)) at `freqs` in hertz."""
        lags = np.arange(1, self.coefficients.shape[-1] + 1)
        delays = np.exp(-2j * np.pi * np.outer(lags, freqs - self.centre) / self.rate)
        return self.error[..., None] / np.abs(1 - self.coefficients @ delays) ** 2


def zoom(data: FloatArray, sfreq: float) -> Zoomed:
    """Shift and decimate `data` (..., n_times) by keeping the band's Fourier coefficients.

    That is an ideal filter at any rate. It leaves white noise white, so noise biases no pole.
    """
    n_times = data.shape[-1]
    seconds = n_times / sfreq
    level = data - data.mean(axis=-1, keepdims=True)
    fade = np.sin(np.linspace(0, np.pi / 2, round(_TAPER * sfreq))) ** 2  # or drift would leak in
    level[..., : len(fade)] *= fade
    level[..., -len(fade) :] *= fade[::-1]
    n_zoomed, middle = round(ZOOMED_RATE * seconds), round(CENTRE * seconds)
    bins = middle + fft.ifftshift(np.arange(n_zoomed) - n_zoomed // 2)
    samples = fft.ifft(fft.rfft(level.astype(np.float32))[..., bins].astype(complex)) * (
        2 * n_zoomed / n_times
    )
    return Zoomed(samples, middle / seconds, n_zoomed / seconds)


def fit_zoomed(zoomed: Zoomed, order: int) -> ZoomedModel:
    """Fit by the autocorrelation method. A silent signal gets zero coefficients."""
    x, n = zoomed.samples, zoomed.samples.shape[-1]
    lags = np.stack([np.vecdot(x[..., : n - k], x[..., k:]) / n for k in range(order + 1)], axis=-1)
    apart = np.subtract.outer(np.arange(order), np.arange(order))
    symmetric = lags.take(np.abs(apart), axis=-1)
    toeplitz = np.where(apart >= 0, symmetric, symmetric.conj())
    toeplitz[lags[..., 0] == 0] = np.eye(order)
    coefficients = np.linalg.solve(toeplitz, lags[..., 1:, None])[..., 0]
    error = (lags[..., 0] - np.vecdot(lags[..., 1:], coefficients)).real
    return ZoomedModel(coefficients, error, zoomed.centre, zoomed.rate)
