"""Stand-in rest for studies that recorded none: noise with the spectrum of the quiet stretches."""

import numpy as np
from scipy import signal

from eegstudio.methods import dsp
from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.classify.covariance import map_eigenvalues
from eegstudio.methods.classify.features import AR_SFREQ, autocorrelation, levinson

_SETTLING = 2.0  # seconds that the filter runs before an epoch starts


def synthesise_rest(
    quiet: FloatArray, sfreq: float, n_epochs: int, n_times: int, order: int = 8, seed: int = 0
) -> FloatArray:
    """Return (n_epochs, n_channels, n_times) modelled on `quiet` (n_stretches, n_channels, any).

    Each electrode has its own autoregressive model. The white noise that drives them is
    correlated between electrodes as the models' residuals are; otherwise any model of several
    electrodes would know the synthetic epochs by their independence.
    """
    slow_sfreq = min(sfreq, AR_SFREQ)
    slow = dsp.resample(quiet, sfreq, slow_sfreq)
    coefficients, _ = levinson(autocorrelation(slow, order).mean(axis=0))
    polynomials = np.c_[np.ones(len(coefficients)), -coefficients]
    residuals = np.array(
        [signal.lfilter(p, 1, slow[:, k])[:, order:].ravel() for k, p in enumerate(polynomials)]
    )
    mixing = map_eigenvalues(residuals @ residuals.T, np.sqrt)
    n_noise = round((n_times / sfreq + 2 * _SETTLING) * slow_sfreq)
    noise = mixing @ np.random.default_rng(seed).normal(size=(n_epochs, len(mixing), n_noise))
    first = round(_SETTLING * sfreq)
    rest = np.empty((n_epochs, len(mixing), n_times), dtype=np.float32)
    for k, polynomial in enumerate(polynomials):
        made = dsp.resample(signal.lfilter([1], polynomial, noise[:, k]), slow_sfreq, sfreq)
        made = made[:, first : first + n_times]
        rest[:, k] = made * np.std(quiet[:, k], dtype=float) / max(made.std(), 1e-300)
    return rest
