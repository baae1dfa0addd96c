"""What the amplifier picks up besides the brain: muscles, eyes and accidents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from eegstudio.methods.arrays import FloatArray
from eegstudio.simulate.brain import Movement

_EYES = np.array([[-0.032, 0.085, -0.005], [0.032, 0.085, -0.005]])  # left, right
_TEMPLES = np.array([[-0.075, 0.02, 0.02], [0.075, 0.02, 0.02]])
_BLINK_LENGTH = 0.35

ArtifactKind = Literal["blink", "pop", "muscle", "motion"]


@dataclass(frozen=True)
class Artifact:
    kind: ArtifactKind
    onset: float
    duration: float


def muscle_noise(n_times: int, sfreq: float, rng: np.random.Generator) -> FloatArray:
    """Return noise of unit variance with the spectrum of surface EMG."""
    band = signal.butter(2, [20, min(250, 0.45 * sfreq)], "bandpass", fs=sfreq, output="sos")
    noise = signal.sosfilt(band, rng.standard_normal(n_times))
    return noise / noise.std()


def simulate_emg(
    movements: Sequence[Movement], times: FloatArray, sfreq: float, rng: np.random.Generator
) -> FloatArray:
    """Return the left and right forearm's EMG (2, n_times) in volts."""
    envelopes = np.zeros((2, len(times)))
    for movement in movements:
        span = _span(times, movement.onset, movement.duration)
        since = times[span] - movement.onset
        rise = 1 - np.exp(-since / rng.uniform(0.02, 0.06))
        fall = np.minimum(1, (1 - since / movement.duration) / 0.6)
        envelopes["LR".index(movement.hand), span] = 120e-6 * rng.lognormal(0, 0.2) * rise * fall
    return np.array([np.hypot(row, 4e-6) * muscle_noise(len(row), sfreq, rng) for row in envelopes])


def add_eyes(
    eeg: FloatArray,
    positions: FloatArray,
    blinks: Sequence[Artifact],
    times: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    """Add blinks and small shifts of gaze to `eeg`; return their VEOG and HEOG (2, n_times)."""
    vertical = np.zeros(len(times), dtype=np.float32)
    for blink in blinks:
        span = _span(times, blink.onset, blink.duration)
        phase = (times[span] - blink.onset) / blink.duration
        vertical[span] = 260e-6 * rng.lognormal(0, 0.15) * np.sin(np.pi * phase**0.7) ** 2
    shifts = np.cumsum(rng.uniform(1.0, 5.0, int(times[-1]) + 2))
    gaze = np.repeat(rng.normal(0, 12e-6, len(shifts) + 1), 2)[1:-1]
    horizontal = np.interp(times, np.c_[shifts, shifts + 0.04].ravel(), gaze).astype(np.float32)
    left, right = (_falloff(positions, eye, 0.04) for eye in _EYES)
    for row, both, across in zip(eeg, left + right, right - left, strict=True):
        row += 0.55 * float(both) * vertical + float(across) * horizontal
    return np.array([vertical, horizontal])


def draw_blinks(duration: float, per_minute: float, rng: np.random.Generator) -> list[Artifact]:
    seconds = np.flatnonzero(rng.random(int(duration) - 1) < per_minute / 60)
    return [Artifact("blink", float(at + rng.uniform(0, 0.6)), _BLINK_LENGTH) for at in seconds]


def add_accident(
    eeg: FloatArray,
    positions: FloatArray,
    times: FloatArray,
    sfreq: float,
    rng: np.random.Generator,
) -> Artifact:
    """Add an electrode pop, a clenched jaw or a tug at the cables, at a random time."""
    kinds: tuple[ArtifactKind, ...] = ("pop", "muscle", "motion")
    duration = rng.uniform(0.8, 1.5)
    artifact = Artifact(kinds[rng.integers(3)], rng.uniform(0, times[-1] - duration), duration)
    span = _span(times, artifact.onset, duration)
    phase = (times[span] - artifact.onset) / duration
    if artifact.kind == "pop":
        eeg[rng.integers(len(eeg)), span] += 450e-6 * np.exp(-6 * phase)
    elif artifact.kind == "muscle":
        for temple in _TEMPLES:
            burst = 90e-6 * np.sin(np.pi * phase) * muscle_noise(len(phase), sfreq, rng)
            eeg[:, span] += np.outer(_falloff(positions, temple, 0.06), burst)
    else:
        swing = np.sin(np.pi * phase) * np.sin(2 * np.pi * rng.uniform(1.5, 3) * phase)
        eeg[:, span] += np.outer(rng.normal(120e-6, 120e-6, len(eeg)), swing)
    return artifact


def _span(times: FloatArray, onset: float, duration: float) -> slice:
    return slice(*np.searchsorted(times, [onset, onset + duration]))


def _falloff(positions: FloatArray, source: FloatArray, reach: float) -> FloatArray:
    return 1 / (1 + (np.linalg.norm(positions - source, axis=1) / reach) ** 3)
