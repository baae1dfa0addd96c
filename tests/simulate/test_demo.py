from dataclasses import replace

import av
import mne
import numpy as np
import pytest

from eegstudio.simulate.demo import TINY, read_truth, write_demo

SMALL = replace(TINY, movement_seconds=50, rest_seconds=30, videos=True, untagged=True)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return write_demo(folder, design=SMALL), read_truth(folder)


def test_files_hold_the_true_tags_except_in_the_block_left_to_the_user(demo):
    (session, _), (truth, _) = demo
    tagged, untagged, _ = (mne.io.read_raw_edf(b.path, verbose="error") for b in session.blocks)
    movements = truth.blocks[0].movements
    np.testing.assert_allclose(tagged.annotations.onset, [m.onset for m in movements], atol=1e-6)
    assert list(tagged.annotations.description) == [m.label for m in movements]
    assert 5e-6 < tagged.get_data("C3").std() < 50e-6
    assert truth.blocks[1].movements
    assert not untagged.annotations
    assert (session.blocks[1].tags, session.blocks[1].video_clock) == ((), None)


@pytest.mark.parametrize("index", [0, 1])
def test_the_right_finger_moves_the_right_way_on_the_videos_clock(demo, index):
    (session, _), (truth, _) = demo
    clock = truth.blocks[index].video_clock
    with av.open(session.blocks[index].video) as container:
        frames = [
            (f.time, f.to_ndarray(format="gray")[::4, ::4]) for f in container.decode(video=0)
        ]
    times = clock.offset + np.array([time for time, _ in frames]) * (1 + clock.drift_ppm / 1e6)
    skin = np.array([picture > 150 for _, picture in frames])
    for movement in truth.blocks[index].movements:
        before, during = skin[np.searchsorted(times, movement.onset + np.array([-0.05, 0.3]))]
        assert (before != skin[0]).sum() < 10
        row, column = np.argwhere(during & ~before).mean(axis=0) / before.shape
        assert "LR"[int(column > 0.5)] + "EF"[int(row > 0.45)] == movement.label


def test_a_seed_gives_the_same_files_and_another_seed_others(tmp_path):
    design = replace(SMALL, videos=False, n_sessions=1)
    first, again, other = (
        write_demo(tmp_path / name, seed, design=design)[0].blocks[0].path.read_bytes()
        for name, seed in (("a", 0), ("b", 0), ("c", 1))
    )
    assert first == again != other
