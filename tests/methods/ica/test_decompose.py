import numpy as np
import pytest
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from eegstudio.errors import Cancelled
from eegstudio.methods.ica.decompose import ALGORITHMS, decompose
from eegstudio.methods.ica.efica import leave_saddles
from eegstudio.methods.ica.estimator import EFICA
from eegstudio.methods.ica.matching import match_sources
from eegstudio.methods.ica.whitening import find_whitening
from eegstudio.progress import Progress
from tests.ica_signals import interference, median_interference, reference_mixture


def laplace_channels(n=8, n_samples=4000):
    rng = np.random.default_rng(0)
    return 1e-5 * rng.normal(size=(n, n)) @ rng.laplace(size=(n, n_samples))


def test_efica_has_3_db_less_interference_than_fastica():
    ours, theirs = median_interference(EFICA), median_interference(FastICA)
    assert ours <= theirs - 3
    assert ours == pytest.approx(-31.4, abs=1)


def test_the_coarse_first_pass_costs_no_accuracy():
    data, mixing = reference_mixture(0, 60_000)
    assert interference(EFICA(random_state=0).fit(data).components_, mixing) < -38


def test_binary_sources_get_the_steepest_nonlinearity_without_overflow():
    rng = np.random.default_rng(0)
    sources, mixing = rng.choice([-1.0, 1.0], (4, 3000)), rng.normal(size=(4, 4))
    model = EFICA(random_state=0).fit((mixing @ sources).T)
    assert interference(model.components_, mixing) < -30


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks([EFICA(max_iter=20, random_state=0)])
def test_it_is_a_scikit_learn_estimator(estimator, check):
    check(estimator)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("lost", [0, 1, 2, 3])
def test_rank_deficient_data_is_reduced_and_given_back(lost, dtype):
    data = laplace_channels()
    if lost >= 1:
        data[3] = 0.5 * data[2] + 0.3 * data[4] + 0.2 * data[5]
    if lost >= 2:
        data -= data.mean(axis=0)
    if lost >= 3:
        data[7] = 0
        data[:7] -= data[:7].mean(axis=0)
    data = data.T.astype(dtype)
    model = EFICA(random_state=0).fit(data)
    sources = model.transform(data)
    assert sources.shape[1] == 8 - lost
    np.testing.assert_allclose(sources.std(axis=0), 1, rtol=1e-4)
    assert np.abs(model.inverse_transform(sources) - data).max() < 1e-5 * np.abs(data).max()


def test_an_average_reference_rounded_to_16_bits_still_lowers_the_rank():
    data = 1e-5 * np.random.default_rng(0).laplace(size=(16, 4000))
    assert find_whitening(data).recorded_rank == 16
    whitening = find_whitening(np.round(data - data.mean(axis=0), 7))
    assert (whitening.rank, whitening.recorded_rank) == (16, 15)


def test_one_loud_channel_does_not_lower_the_rank():
    data = laplace_channels()
    data[0] *= 1e6
    assert find_whitening(data).recorded_rank == 8


def test_a_pair_at_a_saddle_is_turned_onto_its_sources():
    white = np.random.default_rng(0).uniform(-(3**0.5), 3**0.5, (5000, 3)).astype(np.float32)
    saddle = np.array([[1, 1, 0], [1, -1, 0], [0, 0, 2**0.5]]) / 2**0.5
    np.testing.assert_allclose(leave_saddles(white, saddle), np.eye(3), atol=1e-9)
    assert leave_saddles(white, np.eye(3)) is None


def test_many_gaussian_sources_do_not_keep_it_from_converging():
    rng = np.random.default_rng(0)
    sources = np.r_[rng.laplace(size=(2, 8000)), rng.normal(size=(14, 8000))]
    model = EFICA(random_state=0).fit(sources.T)
    assert model.converged_
    assert match_sources(sources[:2], model.transform(sources.T).T)[1].min() > 0.99


def test_the_estimator_warns_if_it_does_not_converge():
    with pytest.warns(ConvergenceWarning):
        assert not EFICA(max_iter=1, random_state=0).fit(laplace_channels().T).converged_


@pytest.mark.parametrize("method", ALGORITHMS)
class TestEveryAlgorithm:
    def test_separates(self, method):
        data, mixing = reference_mixture(1)
        first = decompose(data.T, find_whitening(data.T), method)
        assert first.converged
        assert interference(first.unmixing, mixing) < -17
        np.testing.assert_allclose(first.mixing @ first.unmixing, np.eye(7), atol=1e-9)
        assert (np.diff(np.square(first.mixing).sum(axis=0)) <= 0).all()

    def test_is_seeded_and_reports_that_it_did_not_converge(self, method):
        data = laplace_channels()
        first, again, other = (
            decompose(data, find_whitening(data), method, seed=seed, max_iter=2)
            for seed in (1, 1, 2)
        )
        assert not first.converged
        np.testing.assert_array_equal(first.unmixing, again.unmixing)
        assert not np.array_equal(first.unmixing, other.unmixing)

    def test_can_be_cancelled_while_it_iterates(self, method):
        def cancel(fraction, message):
            if fraction > 0:
                raise Cancelled

        data = laplace_channels()
        with pytest.raises(Cancelled):
            decompose(data, find_whitening(data), method, progress=Progress(cancel))


def test_sources_are_matched_whatever_their_order_and_sign():
    old = np.random.default_rng(0).normal(size=(4, 500))
    partners, scores = match_sources(old, np.array([-3 * old[2], old[0], old[3]]))
    assert partners.tolist() == [1, -1, 0, 2]
    np.testing.assert_allclose(scores, [1, 0, 1, 1])
