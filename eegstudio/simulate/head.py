"""Electrode caps, and the potentials of dipoles in a three-layer spherical head."""

import numpy as np
from numpy.polynomial.legendre import legder, legval
from scipy.spatial.transform import Rotation

from eegstudio.io.positions import template_positions
from eegstudio.methods.arrays import FloatArray, unit
from eegstudio.methods.spatial import HEAD_CENTRE

SCALP_RADIUS = 0.095  # metres
BRAIN, SKULL = 0.87, 0.92  # outer radii, relative to the scalp's
CONDUCTIVITY = 0.33  # S/m, of brain and scalp
SKULL_CONDUCTIVITY = 1 / 40  # relative to theirs

_CAP_19 = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_CAP_32 = (
    "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2"
)
_CAP_64 = (
    "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 "
    "FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 T7 C5 C3 C1 Cz C2 C4 C6 T8 "
    "TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10 "
    "PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
)
MONTAGES = {len(names.split()): tuple(names.split()) for names in (_CAP_19, _CAP_32, _CAP_64)}


def cap_positions(names: tuple[str, ...], seed: int | None = None) -> FloatArray:
    """Return (n_channels, 3) head positions in metres: the template's, or one fitting of the cap.

    A fitting is turned by a degree or two, and each electrode lies a millimetre or two off.
    """
    positions = template_positions(names)
    if seed is None:
        return positions
    rng = np.random.default_rng(seed)
    turn = Rotation.from_rotvec(rng.normal(0, 1.2, 3), degrees=True)
    return turn.apply(positions - HEAD_CENTRE) + HEAD_CENTRE + rng.normal(0, 1e-3, positions.shape)


def lead_field(electrodes: FloatArray, dipoles: FloatArray, moments: FloatArray) -> FloatArray:
    """Return the volts (n_electrodes, n_dipoles) that `moments` (n_dipoles, 3), in A·m, produce.

    Electrodes are projected onto the scalp sphere. The series is that of Ary, Klein and Fender.
    """
    n = np.arange(1.0, 61)
    xi, power = SKULL_CONDUCTIVITY, 2 * n + 1
    shells = ((n + 1) * xi + n) * (
        n * xi / (n + 1) + 1 + (1 - xi) * (BRAIN**power - SKULL**power)
    ) - n * (1 - xi) ** 2 * (BRAIN / SKULL) ** power
    gain = xi * power**3 / (shells * n * (n + 1))

    towards, radial = unit(electrodes - HEAD_CENTRE), unit(dipoles - HEAD_CENTRE)
    eccentricity = np.linalg.norm(dipoles - HEAD_CENTRE, axis=1) / SCALP_RADIUS
    series = np.vstack([np.zeros(len(dipoles)), gain[:, None] * eccentricity ** (n[:, None] - 1)])
    cosine = towards @ radial.T
    outward = (moments * radial).sum(axis=1)
    sideways = towards @ moments.T - outward * cosine
    potential = outward * legval(cosine, np.r_[0, n][:, None] * series, tensor=False)
    potential += sideways * legval(cosine, legder(series), tensor=False)
    return potential / (4 * np.pi * CONDUCTIVITY * SCALP_RADIUS**2)
