"""Spectral shape and correlation structure: features that no electrode's gain can change."""

from functools import lru_cache

import numpy as np

from eegstudio.methods import dsp
from eegstudio.methods.arrays import FloatArray

# Hz. Below it lie eye movements and amplifiers' high-pass filters, above it muscles and mains.
_FREQS = np.arange(4, 33)
N_FREQS = len(_FREQS)
_SHRINKAGE = 0.1
_LOUD = 2.0  # a frame with more than this times the usual power is turned down


def signature(segment: FloatArray, sfreq: float) -> tuple[FloatArray, FloatArray]:
    """Return the shapes (n, N_FREQS) and the structure (n, n) of `segment` (n, n_times).

    A shape is a log spectrum less its mean. The structure is the matrix logarithm of the
    correlations, which brings out what neighbours share rather than what the whole head does.
    """
    # One product a frame gives the few frequencies wanted, with no copy of the overlapping frames.
    basis = _basis(round(sfreq))
    starts = dsp.frame_starts(segment.shape[1], sfreq, window=1.0, step=0.5)
    parts = np.stack([segment[:, start : start + len(basis)] @ basis for start in starts], axis=1)
    spectra = parts.view(np.complex128)  # (n, n_frames, N_FREQS)
    # Gains go first, so that they cannot leak into the average reference.
    spectra /= np.exp(_log_spectrum(spectra).mean(axis=-1) / 2)[:, None, None]
    power = (np.abs(spectra) ** 2).mean(axis=-1)
    loudness = (power / (np.median(power, axis=1, keepdims=True) + 1e-9)).mean(axis=0)
    spectra *= (_LOUD / np.maximum(loudness, _LOUD))[:, None]
    if len(spectra) > 2:
        spectra -= spectra.mean(axis=0)
    log_spectrum = _log_spectrum(spectra)

    # Every frequency gets the same say, or alpha would have all of it.
    whitened = spectra / np.sqrt(np.exp(log_spectrum).mean(axis=0))
    rows = np.ascontiguousarray(whitened.reshape(len(spectra), -1)).view(np.float64)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30
    values, vectors = np.linalg.eigh(rows @ rows.T)
    structure = (vectors * np.log(values + _SHRINKAGE)) @ vectors.T
    return log_spectrum - log_spectrum.mean(axis=-1, keepdims=True), structure


@lru_cache(maxsize=8)
def _basis(n_times: int) -> FloatArray:
    """Return a second's Hann-windowed Fourier basis (n_times, 2 × N_FREQS), blind to offsets."""
    phase = 2 * np.pi * np.arange(n_times)[:, None] / n_times
    return (np.exp(-1j * phase * _FREQS) * (1 - np.cos(phase))).view(np.float64)


def _log_spectrum(spectra: np.ndarray) -> FloatArray:
    """Return (n, N_FREQS), averaged over the frames."""
    return np.log((np.abs(spectra) ** 2).mean(axis=1) + 1e-60)
