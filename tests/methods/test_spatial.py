import mne
import numpy as np
import pytest

from eegstudio.io.positions import template_positions
from eegstudio.methods import spatial
from eegstudio.methods.scalp import ScalpGrid
from eegstudio.simulate.head import MONTAGES

NAMES = list(MONTAGES[64])


@pytest.fixture(scope="module")
def positions():
    return template_positions(NAMES)


def test_laplacian_weights_are_inverse_distances():
    line = np.array([[0, 0, 0], [1, 0, 0], [-3, 0, 0], [9, 0, 0], [np.nan] * 3], dtype=float)
    matrix = spatial.laplacian_matrix(line, 2)
    assert matrix[0] == pytest.approx([1, -0.75, -0.25, 0, 0])
    assert matrix[4] == pytest.approx([0, 0, 0, 0, 1])


def test_laplacian_takes_the_ring_around_c3_and_skips_bad_electrodes(positions):
    def neighbours(good):
        weights = spatial.laplacian_matrix(positions, 8, good)[NAMES.index("C3")]
        assert weights.sum() == pytest.approx(0)
        return {name for name, weight in zip(NAMES, weights, strict=True) if weight < 0}

    assert neighbours(None) == {"FC5", "FC3", "FC1", "C5", "C1", "CP5", "CP3", "CP1"}
    without = neighbours(np.array(NAMES) != "C1")
    assert len(without) == 8 and "C1" not in without


def test_interpolation_matches_mne(positions):
    raw = mne.io.RawArray(np.eye(64), mne.create_info(NAMES, 100, "eeg"), verbose=False)
    places = dict(zip(NAMES, positions, strict=True))
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    raw.info["bads"] = ["C3"]
    raw.interpolate_bads(origin=spatial.HEAD_CENTRE, verbose=False)
    good = np.array(NAMES) != "C3"
    ours = spatial.spline_matrix(positions[good], positions[~good])
    assert ours == pytest.approx(raw.get_data("C3")[:, good], abs=1e-4)


def test_a_scalp_map_has_the_nose_up_and_the_left_on_the_left(positions):
    image = ScalpGrid(positions, 64).image((np.array(NAMES) == "F3").astype(float))
    row, column = np.unravel_index(np.nanargmax(image), image.shape)
    assert row > 36 and column < 28 and np.nanmax(image) > 0.9 and np.isnan(image[0, 0])
