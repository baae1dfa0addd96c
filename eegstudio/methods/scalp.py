"""Values at electrodes as a picture of the scalp."""

import numpy as np

from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.spatial import flatten_to_disc, has_position


class ScalpGrid:
    """A thin-plate spline from electrodes to a square image, prepared once for many maps."""

    def __init__(self, positions: FloatArray, size: int = 96) -> None:
        self.placed = has_position(positions)
        self.points = flatten_to_disc(positions)  # (n_channels, 2), NaN where not placed
        known = self.points[self.placed]
        # The image spans -radius to radius; electrodes below the equator lie outside radius 1.
        self.radius = max(1.0, 1.06 * float(np.hypot(*known.T).max(initial=0)))
        axis = (np.arange(size) + 0.5) * 2 * self.radius / size - self.radius
        pixels = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        system = np.zeros((len(known) + 3, len(known) + 3))
        system[:-3] = _basis(known, known)
        system[-3:, :-3] = system[:-3, -3:].T
        self._weights = _basis(pixels, known) @ np.linalg.pinv(system)[:, :-3]
        self._outside = np.hypot(*pixels.T) > self.radius
        self._size = size

    def image(self, values: FloatArray, *, clip_to_head: bool = True) -> FloatArray:
        """Return (size, size), row 0 at the back of the head. It stays in the values' range."""
        known = np.asarray(values, dtype=float)[self.placed]
        if not len(known):
            return np.full((self._size, self._size), np.nan)
        image = np.clip(self._weights @ known, known.min(), known.max())
        if clip_to_head:
            image[self._outside] = np.nan
        return image.reshape(self._size, self._size)


def head_outline(radius: float = 1.0) -> list[FloatArray]:
    """Return the head, nose and ears as lines of shape (n_points, 2)."""
    turn = np.linspace(0, 2 * np.pi, 97)
    half = np.linspace(-np.pi / 2, np.pi / 2, 13)
    ear = np.c_[0.985 + 0.08 * np.cos(half), 0.18 * np.sin(half)]
    nose = np.array([[-0.13, 0.99], [0, 1.13], [0.13, 0.99]])
    return [radius * line for line in (np.c_[np.cos(turn), np.sin(turn)], nose, ear, ear * [-1, 1])]


def _basis(points: FloatArray, centres: FloatArray) -> FloatArray:
    squared = ((points[:, None] - centres[None]) ** 2).sum(axis=-1)
    return np.c_[squared * np.log(np.maximum(squared, 1e-30)), np.ones(len(points)), points]
