"""Recorded samples, condensed to what the detectors need in frames of an eighth of a second."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eegstudio.methods.arrays import FloatArray, IntArray

_FRAME_SECONDS = 0.125
_LEAST_RATE = 250.0  # faster recordings are averaged down, to no less than this


@dataclass(frozen=True, eq=False)
class Framed:
    """Clipping and flatness show only in the recorded samples, so their extremes are kept."""

    samples: FloatArray  # (n_channels, n_frames × a whole number)
    sfreq: float  # of `samples`
    extremes: FloatArray  # (2, n_channels, n_frames): the highest, and minus the lowest; or NaN
    n_stuck: IntArray  # how often two recorded samples in a row both equal each
    frame_length: int  # in recorded samples


def frame_length(sfreq: float) -> int:
    """Return the number of recorded samples in a frame."""
    step = _step(sfreq)
    return step * max(round(_FRAME_SECONDS * sfreq / step), 2)


def condense(pieces: Iterable[FloatArray], sfreq: float) -> Framed:
    """Join consecutive `pieces` (n_channels, n_times). Each but the last holds whole frames."""
    step, length = _step(sfreq), frame_length(sfreq)
    samples, extremes, counts = [], [], []
    for piece in pieces:
        n_frames = piece.shape[1] // length
        frames = piece[:, : n_frames * length].reshape(len(piece), n_frames, length)
        with np.errstate(invalid="ignore", over="ignore"):
            samples.append(sum(frames[..., at::step] for at in range(step)) / step)
        highest, lowest = frames.max(axis=-1), frames.min(axis=-1)
        extremes.append(
            np.where(np.isfinite(highest) & np.isfinite(lowest), [highest, -lowest], np.nan)
        )
        reached = np.array([frames == each[..., None] for each in (highest, lowest)])
        counts.append((reached[..., 1:] & reached[..., :-1]).sum(axis=-1))
    joined = np.concatenate(samples, axis=1)
    return Framed(
        joined.reshape(len(joined), -1),
        sfreq / step,
        np.concatenate(extremes, axis=-1),
        np.concatenate(counts, axis=-1),
        length,
    )


def _step(sfreq: float) -> int:
    return max(int(sfreq // _LEAST_RATE), 1)
