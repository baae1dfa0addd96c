"""EFICA against FastICA: interference, and the time for 64 channels × 20 minutes at 256 Hz."""

import time
import warnings

import mne
import numpy as np
from sklearn.decomposition import FastICA

from eegstudio.methods import dsp
from eegstudio.methods.ica.estimator import EFICA
from eegstudio.simulate.block import simulate_block
from eegstudio.simulate.person import make_person
from tests.conftest import DATA
from tests.ica_signals import median_interference

N_CHANNELS, SFREQ, SECONDS = 64, 256, 1200
MOST_ITERATIONS = 100  # for MNE, which would otherwise spend minutes on its default of 1000


def laplace_mixture():
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(N_CHANNELS, SFREQ * SECONDS))
    return 1e-6 * rng.normal(size=(N_CHANNELS, N_CHANNELS)) @ sources


def simulated_eeg():
    block = simulate_block(make_person(1), 1, duration=SECONDS, sfreq=SFREQ, montage=N_CHANNELS)
    return dsp.bandpass(block.eeg.astype(float), SFREQ, 5, 40)


def recorded_eeg():
    """No one person in eegmmidb has 20 minutes here, so the second makes up the rest."""
    parts = []
    for path in sorted((DATA / "eegmmidb").glob("S00[12]/*.edf")):
        raw = mne.io.read_raw(path, verbose="error")
        parts.append(dsp.bandpass(dsp.resample(raw.get_data(), 160, SFREQ), SFREQ, 5, 40))
    return np.hstack(parts)[:, : SFREQ * SECONDS]


def compare_times(title, data):
    started = time.perf_counter()
    ours = EFICA(random_state=0).fit(data.T)
    our_time = time.perf_counter() - started
    raw = mne.io.RawArray(data, mne.create_info(N_CHANNELS, SFREQ, "eeg"), verbose="error")
    peer = mne.preprocessing.ICA(method="fastica", max_iter=MOST_ITERATIONS, rng=0, verbose="error")
    started = time.perf_counter()
    peer.fit(raw, verbose="error")
    peer_time = time.perf_counter() - started
    unfinished = ", stopped unconverged" * (peer.n_iter_ >= MOST_ITERATIONS)
    print(
        f"{title}: EFICA {our_time:.1f} s ({ours.n_iter_} iterations), MNE {peer_time:.1f} s "
        f"({peer.n_iter_}{unfinished}); ratio {our_time / peer_time:.2f}"
    )


def main():
    warnings.filterwarnings("ignore", "FastICA did not converge")
    ours, theirs = median_interference(EFICA), median_interference(FastICA)
    print(f"Interference, median of 20 seeds: EFICA {ours:.1f} dB, FastICA {theirs:.1f} dB")
    compare_times("Laplace sources", laplace_mixture())
    compare_times("Simulated EEG", simulated_eeg())
    if DATA.is_dir():
        compare_times("eegmmidb", recorded_eeg())


if __name__ == "__main__":
    main()
