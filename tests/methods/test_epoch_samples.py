import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudio.methods.epoch_samples import EpochSamples

STEPS = st.lists(st.sampled_from(["select", "during", "mixed", "joined"]), max_size=5)


@given(STEPS, st.integers(0, 1000))
def test_any_chain_of_steps_reads_as_it_would_on_an_array(steps, seed):
    rng = np.random.default_rng(seed)
    array = rng.normal(size=(37, 4, 30)).astype("f4")
    samples = EpochSamples.of(array)
    for step in steps:
        if step == "select":
            rows = rng.integers(len(array), size=rng.integers(1, 40))
            array, samples = array[rows], samples.select(rows)
        elif step == "during":
            array, samples = array[..., 2:-1], samples.during(slice(2, -1))
        elif step == "mixed":
            shape = rng.integers(1, 6), array.shape[1]
            matrix = rng.normal(size=shape) * (rng.random(shape) < 0.6)
            array, samples = matrix @ array, samples.mixed(matrix)
        else:
            doubled = samples.mixed(2 * np.eye(array.shape[1]))
            array, samples = np.r_[array, 2 * array], EpochSamples.joined([samples, doubled])
    assert (len(samples), samples.n_channels, samples.n_times) == array.shape
    np.testing.assert_allclose(samples.read(), array, atol=1e-5 * max(abs(array).max(), 1))


def test_a_channel_without_weight_cannot_spoil_the_others():
    array = np.ones((2, 3, 5))
    array[:, 1] = np.nan
    assert (EpochSamples.of(array).mixed(np.array([[1.0, 0, 2]])).read() == 3).all()


@pytest.mark.parametrize("mode", ["r", "c"])
def test_a_mapped_file_reads_alike_twice_and_keeps_private_changes(tmp_path, mode):
    expected = np.arange(3 * 5000, dtype="f4").reshape(3, -1)
    expected.tofile(tmp_path / "signal")
    mapped = np.memmap(tmp_path / "signal", "f4", mode, shape=expected.shape)
    if mode == "c":
        mapped[2] = expected[2] = -1
    signal = np.asarray(mapped)
    samples = EpochSamples.of_windows([signal[:, :10], signal[:, 4000:4010]], [2, 0], 10)
    for _ in range(2):
        assert np.array_equal(samples.read()[1], expected[[2, 0], 4000:4010])
