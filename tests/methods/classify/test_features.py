from typing import get_args

import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal
from sklearn.covariance import OAS

from eegstudio.methods.classify import covariance
from eegstudio.methods.classify.catalog import FeatureName
from eegstudio.methods.classify.features import (
    FrameFeatures,
    autocorrelation,
    deltas,
    levinson,
    lpc_cepstrum,
)
from eegstudio.methods.classify.synthetic_rest import synthesise_rest

RNG = np.random.default_rng(0)
RESONANT = signal.lfilter([1], [1, -1.2, 0.7], RNG.normal(size=400))


def test_levinson_solves_the_normal_equations():
    correlation = autocorrelation(RESONANT, 8)
    np.testing.assert_allclose(correlation, np.correlate(RESONANT, RESONANT, "full")[399:408] / 400)
    solutions = [
        linalg.solve_toeplitz(correlation[:p], correlation[1 : p + 1]) for p in range(1, 9)
    ]
    coefficients, reflections = levinson(correlation)
    np.testing.assert_allclose(coefficients, solutions[-1])
    np.testing.assert_allclose(reflections, [solution[-1] for solution in solutions])


def test_cepstrum_is_that_of_the_models_spectrum():
    coefficients, _ = levinson(autocorrelation(RESONANT, 8))
    log_magnitude = -np.log(np.abs(np.fft.rfft(np.r_[1, -coefficients], 4096)))
    np.testing.assert_allclose(lpc_cepstrum(coefficients), 2 * np.fft.irfft(log_magnitude)[1:9])


def test_deltas_are_regression_slopes():
    values = RNG.normal(size=(9, 3))
    np.testing.assert_allclose(deltas(values)[4], np.polyfit(np.arange(5), values[2:7], 1)[0])


@pytest.mark.parametrize("kind", get_args(FeatureName))
@pytest.mark.parametrize("sfreq", [100, 256, 600.6])
def test_every_kind_has_the_same_frames_and_survives_a_flat_channel(kind, sfreq):
    epochs = RNG.normal(size=(2, 2, round(10 * sfreq))) * [[1], [0]]
    features = FrameFeatures(sfreq, kind).transform(epochs)
    size = (35 if kind.startswith("fft") else 8) * (2 if "delta" in kind else 1)
    assert features.shape == (2, 2, 46, size) and np.isfinite(features).all()


def test_joined_frames_are_every_second_one_about_the_middle():
    epochs = RNG.normal(size=(1, 1, 260))
    joined = FrameFeatures(100, n_joined=3).transform(epochs)
    np.testing.assert_array_equal(joined, FrameFeatures(100).transform(epochs)[:, :, [2, 4, 6]])


def test_covariances_match_scikit_learn_and_pyriemann():
    epochs = RNG.normal(size=(4, 4)) @ RNG.normal(size=(5, 4, 60))
    shrunk = covariance.oas(covariance.covariances(epochs), 60)
    np.testing.assert_allclose(shrunk[0], OAS(assume_centered=True).fit(epochs[0].T).covariance_)
    reference = TangentSpace().fit(shrunk)
    whitener = covariance.whitener(reference.reference_)
    ours = covariance.log_vectors(whitener @ shrunk @ whitener)
    np.testing.assert_allclose(ours, reference.transform(shrunk), atol=1e-9)


def test_band_covariances_keep_only_their_band():
    sines = np.sin(2 * np.pi * np.array([[3], [20], [45]]) * np.arange(800) / 200)
    (matrix,) = covariance.BandCovariances(200).transform(sines[None])
    np.testing.assert_allclose(matrix.diagonal(), [0, 0.5, 0], atol=0.01)


def test_synthetic_rest_has_the_spectrum_power_and_correlation_of_its_model():
    rhythm = signal.lfilter(
        *signal.butter(1, (8, 14), "bandpass", fs=256), RNG.normal(size=(60, 2, 768))
    )
    quiet = np.array([[1, 0], [2, 2]]) @ rhythm * 1e-5
    rest = synthesise_rest(quiet, 30, 2560)
    np.testing.assert_allclose(rest.std(axis=(0, 2)), quiet.std(axis=(0, 2)), rtol=0.01)
    real, made = (signal.welch(x, 256, nperseg=128)[1].mean(axis=0)[:, 3:16] for x in (quiet, rest))
    assert np.abs(10 * np.log10(made / real)).max() < 2
    assert np.corrcoef(np.hstack(rest))[0, 1] == pytest.approx(0.707, abs=0.05)


def test_synthetic_rest_follows_the_band_edges_and_each_rhythm_over_the_scalp():
    def band(low, high):
        sos = signal.butter(4, (low, high), "bandpass", fs=256, output="sos")
        return signal.sosfilt(sos, rng.normal(size=(80, 1024)))[:, 256:]

    rng = np.random.default_rng(0)
    mu, beta = band(8, 13), band(18, 26)
    quiet = np.stack([mu + beta + band(5, 40), mu - beta + band(5, 40)], axis=1) * 1e-5
    rest = synthesise_rest(quiet, 40, 2560)
    for weights in [1, 0], [1, 1], [1, -1]:
        real, made = (signal.welch(weights @ x, nperseg=256)[1].mean(axis=0) for x in (quiet, rest))
        assert np.abs(10 * np.log10(made / real))[4:44].max() < 1.5
