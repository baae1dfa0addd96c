"""Band covariances, and the two standard classifiers built on them."""

from collections.abc import Callable

import numpy as np
from scipy import fft, linalg
from sklearn.linear_model import LogisticRegression

from eegstudio.methods.arrays import FloatArray, IntArray
from eegstudio.methods.classify.base import Classifier, Features, per_class_rows
from eegstudio.methods.classify.frame_models import fit_lda

BATCH = 32  # epochs that are filtered at once
_SMALLEST_POWER = 1e-30


def band_signals(spectra: FloatArray, sfreq: float, band: tuple[float, float]) -> FloatArray:
    """Return the signals within `band`, given their cosine transform along the last axis.

    The cosine transform mirrors an epoch at its ends, so nothing outside the epoch is needed.
    """
    freqs = np.arange(spectra.shape[-1]) * sfreq / (2 * spectra.shape[-1])
    return fft.idct(spectra * ((freqs >= band[0]) & (freqs < band[1])))


def covariances(signals: FloatArray) -> FloatArray:
    """Return (..., n_channels, n_channels) of zero-mean `signals` (..., n_channels, n_times)."""
    return (signals @ signals.mT).astype(float) / signals.shape[-1]


def shrink(matrices: FloatArray, share: FloatArray | float) -> FloatArray:
    """Move `share` of the way to a multiple of the identity. The result is positive definite."""
    size = matrices.shape[-1]
    power = np.trace(matrices, axis1=-2, axis2=-1) / size
    diagonal = (share * power + _SMALLEST_POWER)[..., None, None] * np.eye(size)
    return (1 - np.asarray(share))[..., None, None] * matrices + diagonal


def oas(matrices: FloatArray, n_times: int) -> FloatArray:
    """Return the oracle-approximating shrinkage of sample covariances, as scikit-learn has it."""
    size = matrices.shape[-1]
    power_squared = (np.trace(matrices, axis1=-2, axis2=-1) / size) ** 2
    mean_square = (matrices**2).mean(axis=(-2, -1))
    spread = (n_times + 1) * (mean_square - power_squared / size)
    share = (mean_square + power_squared) / np.maximum(spread, _SMALLEST_POWER**2)
    return shrink(matrices, share.clip(1e-5, 1))


def map_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-14 * values[..., -1:])
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def log_vectors(matrices: FloatArray) -> FloatArray:
    """Return the upper triangles of the matrices' logarithms, weighted to keep their norm."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    weights = np.where(rows == columns, 1, np.sqrt(2))
    return map_eigenvalues(matrices, np.log)[..., rows, columns] * weights


def whitener(covariance: FloatArray) -> FloatArray:
    return map_eigenvalues(covariance, lambda values: values**-0.5)


class BandCovariances(Features):
    """Turns (n_epochs, n_channels, n_times) into OAS covariances of one band."""

    def __init__(self, sfreq: float, band: tuple[float, float] = (8.0, 32.0)) -> None:
        self.sfreq = sfreq
        self.band = band

    def transform(self, X: FloatArray) -> FloatArray:
        batches = (fft.dct(X[first : first + BATCH]) for first in range(0, len(X), BATCH))
        sample = [covariances(band_signals(batch, self.sfreq, self.band)) for batch in batches]
        return oas(np.concatenate(sample), X.shape[-1])


class CspLda(Classifier):
    """Log-power of common spatial patterns, then LDA. With several classes, each in turn."""

    def __init__(self, n_filters: int = 6) -> None:
        self.n_filters = n_filters

    def _fit(self, X: FloatArray, codes: IntArray) -> None:
        means = np.array([X[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
        ranked = []
        for mean in means[:1] if len(means) == 2 else means:
            ratios, filters = linalg.eigh(mean, means.mean(axis=0))
            # With two classes the ratios lie about one, and both ends tell them apart equally.
            contrast = ratios - 1 if len(means) == 2 else np.log(ratios.clip(1e-12))
            ranked.append(filters.T[np.argsort(-np.abs(contrast), kind="stable")])
        in_turn = np.stack(ranked, axis=1).reshape(-1, X.shape[-1])
        self.filters_ = in_turn[: max(self.n_filters, 2 * len(means))]
        self.coef_, self.intercept_ = fit_lda(self._log_power(X), codes)

    def _evidence(self, X: FloatArray) -> FloatArray:
        return self._log_power(X) @ self.coef_.T + self.intercept_

    def _log_power(self, X: FloatArray) -> FloatArray:
        return np.log(np.vecdot(self.filters_ @ X, self.filters_))


class TangentSpaceLogistic(Classifier):
    """Logistic regression in the tangent space at the mean training covariance."""

    def __init__(self, inverse_penalty: float = 1.0) -> None:
        self.inverse_penalty = inverse_penalty

    def _fit(self, X: FloatArray, codes: IntArray) -> None:
        # Each epoch counts alike in the mean, so that one artifact cannot set it.
        powers = np.trace(X, axis1=1, axis2=2)
        self.whitener_ = whitener((X / powers[:, None, None]).mean(axis=0) * np.median(powers))
        vectors = self._tangent(X)
        centre = vectors.mean(axis=0)
        # The solution lies in the span of the epochs, which is far smaller than the tangent space.
        basis = np.linalg.qr((vectors - centre).T)[0]
        fitted = LogisticRegression(
            C=self.inverse_penalty, class_weight="balanced", max_iter=2000
        ).fit((vectors - centre) @ basis, codes)
        self.coef_ = per_class_rows(fitted.coef_) @ basis.T
        self.intercept_ = per_class_rows(fitted.intercept_) - self.coef_ @ centre

    def _evidence(self, X: FloatArray) -> FloatArray:
        return self._tangent(X) @ self.coef_.T + self.intercept_

    def _tangent(self, X: FloatArray) -> FloatArray:
        return log_vectors(self.whitener_ @ X @ self.whitener_)
