"""The EEG itself: rhythms that react to movements, on a spatially correlated 1/f background."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from eegstudio.methods.arrays import FloatArray
from eegstudio.simulate.head import lead_field
from eegstudio.simulate.person import Person, Rhythm

_SENSOR_NOISE = 0.1e-6  # V/√Hz
_HIGHEST_BRAIN_FREQUENCY = 128.0  # Hz; above it there is only sensor noise
_OTHER_HEMISPHERE = 0.55  # its reaction, relative to that of the hemisphere opposite the hand


@dataclass(frozen=True)
class Movement:
    onset: float  # start of the EMG burst, in seconds from the first sample
    label: str  # hand and direction: LE, LF, RE or RF
    duration: float  # of the burst

    @property
    def hand(self) -> str:
        return self.label[0]


def simulate_eeg(
    person: Person,
    positions: FloatArray,
    movements: Sequence[Movement],
    n_times: int,
    sfreq: float,
    rng: np.random.Generator,
) -> FloatArray:
    """Return (n_electrodes, n_times) float32 volts."""
    n_fft = fft.next_fast_len(n_times, real=True)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    freqs = freqs[freqs <= _HIGHEST_BRAIN_FREQUENCY]

    def noise(density: FloatArray, n_rows: int) -> FloatArray:
        """Return the spectra of Gaussian noises of unit variance whose power follows `density`."""
        white = rng.standard_normal((n_rows, 2 * len(freqs)), dtype=np.float32).view(np.complex64)
        return white * (np.sqrt(density / density.sum()) * n_fft / 2).astype(np.float32)

    # One noise per electrode, mixed to the dipoles' covariance, is cheaper than one per dipole.
    field = lead_field(positions, person.background_positions, person.background_moments)
    axes, spread, _ = np.linalg.svd(field, full_matrices=False)
    pink = freqs**2 / (freqs**2 + 0.3**2) / (1 + freqs**person.background_exponent)
    pink *= np.cos(np.pi / 2 * (freqs / _HIGHEST_BRAIN_FREQUENCY) ** 2) ** 2
    background = (axes * spread).astype(np.float32) @ noise(pink, len(spread)).view(np.float32)

    times = np.arange(n_times) / sfreq
    vigour = rng.gamma(12.0, 1 / 12.0, len(movements))  # shared by the rhythms of a trial
    sources = np.empty((len(person.rhythms), n_times), dtype=np.float32)
    for source, rhythm in zip(sources, person.rhythms, strict=True):
        peak = 1 / (1 + (2 * (freqs - rhythm.frequency) / rhythm.bandwidth) ** 2) ** 1.5
        analytic = fft.ifft(noise(peak, 1)[0], n_fft)[:n_times]
        # Narrow-band noise fades out every second or so; a real rhythm is steadier.
        steady = analytic.real / np.sqrt(np.abs(analytic))
        source[:] = steady / steady.std() * _waxing_and_waning(times, rng)
        if rhythm.kind != "alpha":
            for movement, strength in zip(movements, vigour, strict=True):
                near = slice(*np.searchsorted(times, [movement.onset - 4, movement.onset + 6]))
                source[near] *= _reaction(
                    rhythm, movement, person.erd_depth * strength, times[near], rng
                )

    patterns = lead_field(
        positions,
        np.array([rhythm.position for rhythm in person.rhythms]),
        np.array([rhythm.moment for rhythm in person.rhythms]),
    )
    eeg = patterns.astype(np.float32) @ sources
    floor = float(_SENSOR_NOISE * np.sqrt(sfreq / 2))
    for row, spectrum in zip(eeg, background.view(np.complex64), strict=True):
        row += fft.irfft(spectrum, n_fft)[:n_times]
        row += floor * rng.standard_normal(n_times, dtype=np.float32)
    return eeg


def _waxing_and_waning(times: FloatArray, rng: np.random.Generator) -> FloatArray:
    knots = np.arange(0, times[-1] + 6, 6.0)
    return np.interp(times, knots, rng.lognormal(0, 0.12, len(knots)))


def _reaction(
    rhythm: Rhythm, movement: Movement, depth: float, times: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Return the factor on a rhythm's amplitude: ERD around the movement, then beta ERS."""
    if rhythm.hemisphere == movement.hand:
        depth *= _OTHER_HEMISPHERE
    depth = min(depth * rng.lognormal(0, 0.15), 0.92)
    since = times - movement.onset - rng.normal(0, 0.12)
    if rhythm.kind == "mu":
        return 1 - depth * np.exp(-(((since - 0.3) / 1.5) ** 4))
    erd = np.exp(-(((since + 0.1) / 1.1) ** 4))
    ers = np.exp(-(((since - movement.duration - 1.2) / 0.8) ** 2))
    return 1 - depth * erd + 2.2 * depth * ers
