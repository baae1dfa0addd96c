"""The main job as a careful user of MNE and hmmlearn would script it: one block in memory at a
time, decimated before it is filtered, and the sweep spread over all cores."""

import mne
import numpy as np
from hmmlearn.hmm import GaussianHMM
from joblib import Parallel, delayed
from scipy.signal import stft
from scipy.spatial.distance import cdist
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedShuffleSplit

N_STATES = 4


def block_epochs(path):
    raw = mne.io.read_raw_edf(path, exclude=["EMG_L", "EMG_R", "VEOG", "HEOG"], preload=True)
    raw.resample(256, method="polyphase").filter(5, 40)
    events, codes = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, tmin=-5, tmax=5 - 1 / 256, baseline=None, preload=True)
    return epochs.get_data().astype("f4"), epochs.events[:, 2] != codes.get("rest"), raw.ch_names


def spectrograms(data):
    """Return (n_epochs, n_frames, 35) magnitudes of one electrode's epochs."""
    return abs(stft(data, 256, "boxcar", 256, 205, boundary=None, padded=False)[2][:, 6:41]).mT


def fit_hmm(sequences, mode):
    model = GaussianHMM(
        N_STATES, "diag", n_iter=10, init_params="", params="tmc", implementation=mode
    )
    model.set_params(transmat_prior=1.01, means_weight=1e-3)  # for states that are never visited
    model.startprob_ = np.eye(N_STATES)[0]
    moves = np.eye(N_STATES) * 0.9 + np.eye(N_STATES, k=1) * 0.1
    model.transmat_ = moves / moves.sum(axis=1, keepdims=True)
    segments = np.array_split(sequences, N_STATES, axis=1)
    model.means_ = np.array([segment.mean(axis=(0, 1)) for segment in segments])
    model.covars_ = np.array([segment.var(axis=(0, 1)) for segment in segments])
    return model.fit(np.concatenate(sequences), [sequences.shape[1]] * len(sequences))


def classify(known, moving, unknown, mode):
    models = [fit_hmm(known[moving == kind], mode) for kind in (False, True)]
    return np.argmax([[model.score(epoch) for model in models] for epoch in unknown], axis=1)


def electrode_score(data, moving, splits):
    features, scores = spectrograms(data).astype(float), []
    features /= features.std()
    for train, test in splits:
        try:
            predicted = classify(features[train], moving[train], features[test], "scaling")
        except ValueError:  # the faster mode underflows on artifacts
            predicted = classify(features[train], moving[train], features[test], "log")
        scores.append(balanced_accuracy_score(moving[test], predicted))
    return 100 * np.mean(scores)


def run(sessions, n_splits):
    mne.set_log_level("error")
    data, moving = [], []
    for files in sessions.values():
        epochs, kinds, (names, *_) = zip(*map(block_epochs, files), strict=True)
        data.append(np.concatenate(epochs))
        moving.append(np.concatenate(kinds))
        data[-1] /= np.sqrt((data[-1][moving[-1]] ** 2).mean(axis=(0, 2)))[:, None]
    del epochs
    yield "epochs"
    means = [
        [spectrograms(electrode).mean(axis=0).ravel() for electrode in x[kept].swapaxes(0, 1)]
        for x, kept in zip(data, moving, strict=True)
    ]
    cdist(*means, "cityblock")
    yield "merge"
    data, moving = np.concatenate(data), np.concatenate(moving)
    places = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    apart = cdist(*[[places[name] for name in names]] * 2)
    laplacian = np.eye(len(names), dtype="f4")
    for row, nearest in enumerate(np.argsort(apart)[:, 1:9]):
        laplacian[row, nearest] = -1 / apart[row, nearest] / (1 / apart[row, nearest]).sum()
    shuffler = StratifiedShuffleSplit(n_splits, test_size=0.5, random_state=0)
    splits = list(shuffler.split(moving, moving))
    scores = Parallel(-1)(delayed(electrode_score)(w @ data, moving, splits) for w in laplacian)
    yield f"sweep: {names[np.argmax(scores)]} {max(scores):.1f} %"
