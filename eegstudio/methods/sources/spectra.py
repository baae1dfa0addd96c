"""Each epoch's Fourier coefficients in a band: all that the inverse methods need of the data."""

import numpy as np
from scipy import fft, signal

from eegstudio.methods.arrays import ComplexArray, FloatArray

_TAPERED_SHARE = 0.25  # a Hann window would discard half of what a short window holds


def band_bins(n_times: int, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Return the indices of the Fourier bins within `band`; the nearest one if there is none."""
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    inside = np.flatnonzero((freqs >= band[0] - 1e-9) & (freqs <= band[1] + 1e-9))
    return inside if len(inside) else 1 + np.abs(freqs[1:] - np.mean(band)).argmin(keepdims=True)


def band_coefficients(epochs: FloatArray, sfreq: float, band: tuple[float, float]) -> ComplexArray:
    """Return (n_epochs, n_channels, n_bins), whose squared magnitudes sum to the band power."""
    n_times = epochs.shape[-1]
    taper = signal.windows.tukey(n_times, _TAPERED_SHARE)
    taper *= np.sqrt(2 / (n_times * (taper @ taper)))
    epochs, ramp = epochs.astype(float), np.linspace(-1, 1, n_times)
    trend = epochs.mean(axis=-1, keepdims=True) + (epochs @ ramp / (ramp @ ramp))[..., None] * ramp
    return fft.rfft((epochs - trend) * taper)[..., band_bins(n_times, sfreq, band)]


def cross_spectrum(coefficients: ComplexArray) -> ComplexArray:
    """Return the cross-spectral density (n_channels, n_channels) of the band, over epochs."""
    rows = coefficients.swapaxes(0, 1).reshape(coefficients.shape[1], -1)
    return rows @ rows.conj().T / len(coefficients)


def band_power(weights: np.ndarray, coefficients: ComplexArray) -> FloatArray:
    """Return (n_epochs, n_signals) through `weights` (n_signals, n_components, n_channels)."""
    flat = weights.reshape(-1, weights.shape[-1])
    columns = np.ascontiguousarray(coefficients, np.complex64)
    if not np.iscomplexobj(flat):  # real and imaginary parts pass through it side by side
        columns = columns.view(np.float32)
    flat = flat.astype(columns.dtype)
    power = np.empty((len(columns), len(weights)))
    for row, epoch in zip(power, columns, strict=True):
        parts = (flat @ epoch).view(np.float32).reshape(len(weights), -1)
        row[:] = np.einsum("ij,ij->i", parts, parts)
    return power
