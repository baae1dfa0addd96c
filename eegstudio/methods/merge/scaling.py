"""The gains and the covariance alignment that bring sessions to one scale."""

from collections.abc import Sequence

import numpy as np

from eegstudio.methods.arrays import FloatArray

TYPICAL_POWER = 10e-6**2  # V², of scalp EEG at 5-40 Hz
OTHER_UNIT = 100.0  # an amplitude ratio that no electrode or amplifier setting explains
FLAT = 1e-8  # of a session's median power; scaling such a channel up would amplify rounding
SHRINKAGE = 1e-3  # of the mean variance, so that bridged or interpolated channels do no harm


def plausible_power(powers: Sequence[float]) -> float:
    """Return the median of `powers`, leaving out those that must be in another unit than volts."""
    levels = np.array([power for power in powers if power > 0] or [TYPICAL_POWER])
    anchor = levels[np.argmin(np.abs(np.log(levels / TYPICAL_POWER)))]
    return float(np.median(levels[np.abs(np.log(levels / anchor)) < 2 * np.log(OTHER_UNIT)]))


def gains_to(level: float, power: FloatArray) -> FloatArray:
    """Return the factor that gives each channel the power `level`; a flat one gets the typical."""
    typical = np.median(power[power > 0]) if np.any(power > 0) else level
    return np.sqrt(level / np.where(power > FLAT * typical, power, typical))


def alignment_matrices(covariances: Sequence[FloatArray]) -> list[FloatArray]:
    """Return, per session, the matrix that turns its covariance into the mean of them all.

    Each session is whitened and then given the mean's colour, so channels stay electrodes in volts.
    """
    colour = _matrix_power(np.mean(covariances, axis=0), 0.5)
    return [colour @ _matrix_power(covariance, -0.5) for covariance in covariances]


def _matrix_power(covariance: FloatArray, exponent: float) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    floor = SHRINKAGE * values.mean() or TYPICAL_POWER
    return vectors * np.maximum(values, floor) ** exponent @ vectors.T
