"""Coherence between filtered EEG and a muscle, across epochs."""

import numpy as np

from eegstudio.methods.arrays import ComplexArray, FloatArray

_SHUFFLES = 199


def coherence(
    weights: FloatArray, eeg: ComplexArray, muscle: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """Return each signal's squared coherence, averaged over bins, and its corrected p value.

    `weights` is (n_signals, n_channels), `eeg` (n_epochs, n_channels, n_bins) and `muscle`
    (n_epochs, n_bins). Bins are not pooled first, since the conduction delay turns their phases.
    The p value is against the largest coherence with the muscle's epochs shuffled.
    """
    # What every epoch shares, such as the outline of the burst, is evoked and not coupling.
    eeg, muscle = eeg - eeg.mean(axis=0), muscle - muscle.mean(axis=0)
    rng = np.random.default_rng(0)
    orders = np.array([np.arange(len(eeg)), *(rng.permutation(len(eeg)) for _ in range(_SHUFFLES))])
    total = np.zeros((len(orders), len(weights)))
    for channels, emg in zip(np.moveaxis(eeg, -1, 0), muscle.T, strict=True):
        power = np.vecdot(weights @ (channels.conj().T @ channels).real, weights)
        cross = emg[orders].conj() @ channels
        shared = (cross.real @ weights.T) ** 2 + (cross.imag @ weights.T) ** 2
        total += shared / np.maximum(power * np.vdot(emg, emg).real, 1e-300)
    total /= eeg.shape[-1]
    return total[0], (total.max(axis=1)[:, None] >= total[0]).mean(axis=0)
