"""A simulated person: the rhythms and background that stay the same from day to day."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegstudio.methods.arrays import FloatArray, unit
from eegstudio.methods.spatial import HEAD_CENTRE
from eegstudio.simulate.head import SCALP_RADIUS, cap_positions

Side = Literal["L", "R"]

_N_BACKGROUND_DIPOLES = 150
_ERD_DEPTH = 0.65


@dataclass(frozen=True, eq=False)
class Rhythm:
    kind: Literal["mu", "beta", "alpha"]
    hemisphere: Side
    frequency: float  # Hz
    bandwidth: float  # Hz, at half power
    position: FloatArray  # (3,) metres, head coordinates
    moment: FloatArray  # (3,) A·m RMS at rest


@dataclass(frozen=True, eq=False)
class Person:
    mu_frequency: float
    erd_depth: float  # the share of mu amplitude lost opposite the hand, in an average movement
    rhythms: tuple[Rhythm, ...]
    background_positions: FloatArray  # (n_dipoles, 3)
    background_moments: FloatArray  # (n_dipoles, 3), A·m RMS
    background_exponent: float  # power falls as 1 / f ** exponent


def make_person(
    seed: int = 0, *, mu_frequency: float | None = None, erd_depth: float = _ERD_DEPTH
) -> Person:
    """Return the person that `seed` stands for. Raise `erd_depth` (to 0.9) for an easy subject."""
    rng = np.random.default_rng([seed, 1])
    drawn = rng.uniform(9.0, 12.5)
    mu = drawn if mu_frequency is None else mu_frequency
    beta, alpha = rng.uniform(18.0, 24.0), mu - rng.uniform(0.3, 1.2)

    def dipole(under: tuple[str, ...], strength: float) -> tuple[FloatArray, FloatArray]:
        outward = unit(
            unit(cap_positions(under).mean(axis=0) - HEAD_CENTRE) + rng.normal(0, 0.04, 3)
        )
        position = HEAD_CENTRE + outward * SCALP_RADIUS * rng.uniform(0.70, 0.74)
        return position, unit(outward + rng.normal(0, 0.2, 3)) * strength * rng.uniform(0.9, 1.1)

    rhythms: list[Rhythm] = []
    places: dict[Side, tuple[str, str, str]] = {
        "L": ("C3", "FC1", "PO3"),
        "R": ("C4", "FC2", "PO4"),
    }
    for side, (central, frontal, parietal) in places.items():
        rhythms += [
            Rhythm("mu", side, mu, 1.0, *dipole((central,), 55e-9)),
            Rhythm("beta", side, beta, 10.0, *dipole((central,) * 3 + (frontal,), 40e-9)),
            Rhythm("alpha", side, alpha, 1.2, *dipole((parietal, "Oz"), 40e-9)),
        ]

    shape = (_N_BACKGROUND_DIPOLES, 3)
    outward = unit(rng.normal(size=shape))
    outward[:, 2] = np.where(outward[:, 2] < -0.3, -outward[:, 2], outward[:, 2])
    positions = HEAD_CENTRE + outward * SCALP_RADIUS * rng.uniform(0.45, 0.78, (len(outward), 1))
    strengths = 17e-9 * rng.lognormal(0, 0.3, (len(outward), 1))
    moments = unit(outward + rng.normal(0, 0.8, shape)) * strengths
    return Person(mu, erd_depth, tuple(rhythms), positions, moments, rng.uniform(1.1, 1.4))
