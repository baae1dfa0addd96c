import struct

import numpy as np
import pytest
from scipy import io, sparse

from eegstudio.errors import InputError
from eegstudio.io.readers import open_recording

SAMPLES = struct.pack("<II", 9, 8 * 2 * 50)  # the tag before 2 x 50 doubles


@pytest.fixture
def path(tmp_path):
    others = {"z": 1j, "s": sparse.eye(9000), "empty": "", "cell": np.array(["a", 1], object)}
    io.savemat(tmp_path / "x.mat", {"all": {"eeg": np.ones((2, 50)), "fs": 100, "other": others}})
    return tmp_path / "x.mat"


def test_every_class_of_array_passes(path):
    assert open_recording(path).info.n_times == 50


@pytest.mark.parametrize(
    ("sound", "corrupt"),
    [
        (SAMPLES, b"\xe0" + SAMPLES[1:]),
        (struct.pack("<4I", 6, 8, 6, 0), struct.pack("<4I", 6, 8, 0x806, 0)),
        (struct.pack("<4I", 5, 8, 1, 2), struct.pack("<4I", 5, 8, 1, 2**30)),
    ],
    ids=["unknown type", "no imaginary part", "huge cell"],
)
def test_damage_that_would_crash_scipy_is_refused(path, sound, corrupt):
    path.write_bytes(path.read_bytes().replace(sound, corrupt, 1))
    with pytest.raises(InputError, match=r"x\.mat is damaged: the variable at byte 128"):
        open_recording(path)
