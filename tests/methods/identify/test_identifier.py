import numpy as np
import pytest

from eegstudio.methods.arrays import known_median
from eegstudio.methods.identify.features import Segment, is_usable
from eegstudio.methods.identify.identifier import held_out
from eegstudio.methods.identify.matchers import MahalanobisMatcher, Samples
from eegstudio.methods.identify.spec import METHODS, IdentifySpec
from tests.people import visit


@pytest.fixture(scope="module")
def block():
    return visit("A", 5, 15, kind="rest", sfreq=256)


def features(block, data, method="signature", sfreq=256):
    segment = Segment(data.astype(float), sfreq, block.positions, np.ones(len(data), bool))
    return segment.features(IdentifySpec(method, order=2))


def test_the_signature_ignores_gains_and_offsets(block):
    rng = np.random.default_rng(0)
    changed = 1e3 * block.eeg * rng.uniform(0.2, 5, (19, 1)) + rng.normal(0, 20, (19, 1))
    assert features(block, changed) == pytest.approx(features(block, block.eeg), abs=1e-4)


def test_the_signature_hardly_depends_on_the_rate(block):
    from scipy.signal import resample_poly

    slower = features(block, resample_poly(block.eeg, 5, 8, axis=1), sfreq=160)
    assert slower == pytest.approx(features(block, block.eeg), abs=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_bad_electrodes_give_nan_and_too_many_give_nothing(block, method):
    data = block.eeg.copy()
    data[2, 100], data[5], data[7, 500:] = np.nan, 1e-3, 0
    found = features(block, data, method)
    assert np.flatnonzero(np.isnan(found[:, 0])).tolist() == [2, 5, 7] and is_usable(found)
    data[8:16, 0] = np.inf
    assert not is_usable(features(block, data, method))


def test_mu_frequency_is_that_of_the_simulated_person(block):
    found = Segment(block.eeg, 256, block.positions, np.ones(19, bool)).mu_frequencies()
    assert found[block.eeg_names.index("C3")] == pytest.approx(9.6, abs=0.3)


def test_the_distance_is_the_papers_formula():
    rng = np.random.default_rng(1)
    known, probe = rng.normal(size=(6, 5, 2)), rng.normal(size=(3, 5, 2))
    labels = np.zeros(6, int)
    found = MahalanobisMatcher(Samples(known, labels, labels, labels, 2), 0.2, 0.4).distances(probe)
    flat, eye = known.reshape(6, 10), np.eye(10)
    metric = 0.6 * np.linalg.inv(np.cov(flat.T) + 0.2 * eye) + 0.4 * eye
    offsets = probe.reshape(3, 10) - flat.mean(axis=0)
    assert found[:, 0] == pytest.approx(np.einsum("ni,ij,nj->n", offsets, metric, offsets))
    assert np.isinf(found[:, 1]).all()


def test_folds_hold_out_whole_blocks_and_never_all_of_a_person():
    person, block = np.repeat([0, 0, 0, 1], 4), np.repeat([0, 1, 2, 3], 4)
    samples = Samples(np.zeros((16, 1, 1)), person, person, block, 2)
    assert [set(block[test]) for test in held_out(samples, "blocks")] == [{0}, {1}, {2}]
    assert not list(held_out(samples, "sessions"))
    halves = [test[12:].tolist() for test in held_out(samples, "blocks", halves=True)]
    assert halves[:2] == [[True, True, False, False], [False, False, True, True]]


def test_known_median_matches_numpy():
    values = np.random.default_rng(2).normal(size=(40, 7))
    values[:, 1:][values[:, 1:] > 0.5] = np.nan
    assert known_median(values) == pytest.approx(np.nanmedian(values, axis=1))
    assert np.isnan(known_median(np.full(3, np.nan)))
