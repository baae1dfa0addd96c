"""The papers' electrode sweep, against hmmlearn on the same single core.

64 electrodes × 16 splits × 5 classes; each model learns from 40 epochs of 46 × 35 frames and scores
200. hmmlearn would take many minutes, so it does the first electrodes of the first split, from the
same starting parameters, and its time is scaled up.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from eegstudio.methods.classify.catalog import ModelSpec
from eegstudio.methods.classify.hmm import HmmClassifier, as_sequences
from eegstudio.methods.classify.problem import Problem
from eegstudio.methods.classify.spatial_steps import fixed_filter
from eegstudio.methods.classify.splits import Timeline, random_splits
from eegstudio.methods.epoch_samples import EpochSamples
from eegstudio.methods.spatial import laplacian_matrix
from eegstudio.simulate.block import simulate_block
from eegstudio.simulate.person import make_person

N_SPLITS, N_PEER_ELECTRODES, PER_CLASS = 16, 6, 80


def simulated_epochs():
    by_label = {}
    for seed, kind in enumerate(["movement"] * 5 + ["rest"]):
        block = simulate_block(make_person(0), seed, kind=kind, duration=900, montage=64)
        for tag in block.tags:
            first = round((tag.time - 5) * 256)
            by_label.setdefault(tag.label, []).append(block.eeg[:, first : first + 2560])
    epochs = np.array([epoch for own in by_label.values() for epoch in own[:PER_CLASS]])
    return epochs, np.repeat(np.arange(5), PER_CLASS), block.positions


def time_hmmlearn(frames, codes, split, mode):
    """Return its seconds, and how far its parameters and likelihoods lie from ours."""
    ours = HmmClassifier(must_finish=False).fit(frames[split.train], codes[split.train])
    start = HmmClassifier(n_iter=0).fit(frames[split.train], codes[split.train])
    sequences, expected = as_sequences(frames), ours.log_likelihoods(frames[split.test])
    seconds = difference = 0.0
    for code in range(5):
        model, own = start.to_hmmlearn(code), sequences[split.train[codes[split.train] == code]]
        model.implementation = mode
        began = time.process_time()
        model.fit(own.reshape(-1, 35), [46] * len(own))
        scores = [model.score(sequence) for sequence in sequences[split.test]]
        seconds += time.process_time() - began
        errors = np.r_[(model.means_ - ours.means_[code]).ravel(), scores - expected[:, code]]
        difference = max(difference, np.abs(errors).max())
    return seconds, difference


def main():
    epochs, codes, positions = simulated_epochs()
    timeline = Timeline(np.arange(len(codes)), np.zeros(len(codes)), 10.0)
    matrix = laplacian_matrix(positions) * 1e6
    spec = ModelSpec("hmm", 256.0, (-5.0, 5.0), must_finish=False)
    problem = Problem(EpochSamples.of(epochs), timeline, spec, fixed_filter(matrix), None)
    splits, frames = random_splits(codes, timeline, N_SPLITS, 0), problem.features(matrix)
    HmmClassifier().fit(frames[:, :1], codes).predict(frames[:, :1])  # compiles

    began = time.process_time()
    for split in splits:
        problem.sweep(matrix, codes, [split])
    ours = time.process_time() - began
    print(f"ours: {ours:.1f} s for {64 * N_SPLITS * 5} models")
    for mode in "scaling", "log":
        runs = []
        for electrode in range(N_PEER_ELECTRODES):
            try:
                runs.append(time_hmmlearn(frames[:, [electrode]], codes, splits[0], mode))
            except ValueError:
                print(f"hmmlearn ({mode}) underflows on electrode {electrode}, which is left out")
        seconds, differences = np.transpose(runs)
        whole = seconds.mean() * 64 * N_SPLITS
        print(
            f"hmmlearn ({mode}): {whole:.0f} s, scaled up; {whole / ours:.1f}× ours. "
            f"Largest difference in a mean or a log-likelihood: {differences.max():.1e}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
