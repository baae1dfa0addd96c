"""`auto`: one small classifier for each view of the epoch, combined by how well each does.

A view is the log-covariance of one band in one window, or its change from one window to the next,
which is how a desynchronisation and its rebound show. Joining the views into one vector scores
worse than the best of them, so each has its own ridge regression. Ridge gives its leave-one-out
predictions in closed form, and these, from training epochs alone, set the views' weights.
"""

import numpy as np
from scipy import fft
from scipy.optimize import nnls

from eegstudio.methods.arrays import FloatArray, IntArray
from eegstudio.methods.classify.base import Classifier, Features, balanced_weights
from eegstudio.methods.classify.covariance import (
    BATCH,
    band_signals,
    covariances,
    log_vectors,
    shrink,
)

_MU_BETA_BORDER = 14.0  # Hz
_WINDOW = 2.0  # seconds; windows overlap by half
_MOST_WINDOWS = 9  # longer spans get longer windows
_SHRINKAGE = 0.03
_FREE_INTERCEPT = 10.0  # added to a kernel whose diagonal is about one
_SHARPNESS = 3.0  # turns regression outputs of ±1 into probabilities near 0 and 1


class MultiViewCovariances(Features):
    """Turns (n_epochs, n_channels, n_times) into (n_epochs, n_bands, n_windows, n_pairs).

    Window 0 is the whole span. The bands are `band`, and its parts below and above 14 Hz.
    """

    def __init__(self, sfreq: float, band: tuple[float, float] = (8.0, 32.0)) -> None:
        self.sfreq = sfreq
        self.band = band

    def transform(self, X: FloatArray) -> FloatArray:
        batches = range(0, len(X), BATCH)
        return np.concatenate([self._views(X[first : first + BATCH]) for first in batches])

    def _views(self, epochs: FloatArray) -> FloatArray:
        low, high = self.band
        bands = [self.band]
        if low < _MU_BETA_BORDER < high:
            bands += [(low, _MU_BETA_BORDER), (_MU_BETA_BORDER, high)]
        n_times = epochs.shape[-1]
        n_halves = min(round(2 * n_times / self.sfreq / _WINDOW), _MOST_WINDOWS + 1)
        edges = np.linspace(0, n_times, max(n_halves, 1) + 1).round().astype(int)
        windows = [slice(None), *map(slice, edges[:-2], edges[2:])]
        spectra, views = fft.dct(epochs), []
        for band in bands:
            signals = band_signals(spectra, self.sfreq, band)
            matrices = np.stack([covariances(signals[..., window]) for window in windows], axis=1)
            views.append(log_vectors(shrink(matrices, _SHRINKAGE)))
        return np.stack(views, axis=1).astype(np.float32)


class StackedViews(Classifier):
    """`ridge` is relative to a view's variance; `evenness` spreads the weight over like views."""

    def __init__(self, ridge: float = 0.1, evenness: float = 1.5) -> None:
        self.ridge = ridge
        self.evenness = evenness

    def _fit(self, X: FloatArray, codes: IntArray) -> None:
        _, n_bands, n_windows, _ = X.shape
        weights = balanced_weights(codes)
        targets = np.eye(codes.max() + 1)[codes]
        targets = 2 * (targets - 1 / targets.shape[1])
        self.centre_ = np.average(X, axis=0, weights=weights.astype(X.dtype))
        single = np.eye(n_windows, dtype=X.dtype)
        mixes = np.r_[single, single[3:] - single[1:-2]]  # windows, and changes between them
        slopes, offsets, left_out = [], [], []
        for band in range(n_bands):
            centred = X[:, band] - self.centre_[band]
            for mix in mixes:
                view = sum(mix[window] * centred[:, window] for window in np.flatnonzero(mix))
                slope, offset, predictions = self._ridge(np.asarray(view), targets, weights)
                slopes.append(slope)
                offsets.append(offset)
                left_out.append(predictions)
        shares = self._shares(np.array(left_out), targets, weights)
        self.view_shares_ = shares.reshape(n_bands, len(mixes))
        # Every view is linear in the input, so all of them fold into one set of weights.
        weighted = (np.array(slopes) * shares[:, None, None]).reshape(n_bands, len(mixes), -1)
        self.coef_ = (mixes.T @ weighted).reshape(-1, targets.shape[1]).astype(np.float32)
        self.intercept_ = shares @ np.array(offsets)

    def _ridge(
        self, view: FloatArray, targets: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return slopes (n_features, n_classes), offsets and leave-one-out predictions."""
        kernel = (view @ view.T).astype(float)
        variance = max(kernel.diagonal().mean(), 1e-6)
        inverse = np.linalg.inv(kernel / variance + _FREE_INTERCEPT + np.diag(self.ridge / weights))
        duals = inverse @ targets
        slope = view.T @ (duals / variance).astype(view.dtype)
        left_out = targets - duals / inverse.diagonal()[:, None]
        return slope, _FREE_INTERCEPT * duals.sum(axis=0), left_out

    def _shares(self, left_out: FloatArray, targets: FloatArray, weights: FloatArray) -> FloatArray:
        n_views = len(left_out)
        root = np.sqrt(weights / 2)[:, None]
        design = np.r_[(left_out * root).reshape(n_views, -1).T, self.evenness * np.eye(n_views)]
        shares = nnls(design, np.r_[(targets * root).ravel(), np.zeros(n_views)])[0]
        return shares if shares.any() else np.full(n_views, 0.01 / n_views)

    def _evidence(self, X: FloatArray) -> FloatArray:
        outputs = (X - self.centre_).reshape(len(X), -1) @ self.coef_ + self.intercept_
        return _SHARPNESS / 2 * outputs
