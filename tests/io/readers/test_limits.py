"""Headers that claim absurd sizes are refused without the memory that they ask for."""

import struct
import subprocess
import sys

import h5py
import pytest

from tests.io.readers import writers

CAPPED = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from eegstudio.errors import InputError
from eegstudio.io.readers import open_recording
for name in sys.argv[1:]:
    try:
        print("read", name, open_recording(pathlib.Path(name)).info.n_times)
    except InputError as error:
        print("refused", error)
"""
PATCHES = [
    ("a.edf", 236, b"99999999"),
    ("a.edf", 244, b"1e-9    "),
    ("a.edf", 244, b"99999999"),
    ("a.edf", 252, b"9999"),
    ("a.bdf", 256 + 216 * 4, b"99999999" * 4),
    ("v2.gdf", 236, struct.pack("<q", 2**60)),
    ("v2.gdf", 252, b"\xff\xff"),
    ("v2.gdf", 256 + 216 * 3, b"\xff" * 12),
    ("short.cnt", 370, b"\xff\xff"),
    ("short.cnt", 886, b"\xff\xff\xff\x7f"),
    ("egi.raw", 30, b"\x7f\xff\xff\xff"),
]
REPLACEMENTS = [
    ("a.vhdr", b"NumberOfChannels=3", b"NumberOfChannels=2000000000"),
    ("a.vhdr", b"SamplingInterval=", b"DataPoints=99999999999999\nSamplingInterval="),
    ("a.xdf", b"<channel_count>3</channel_count><desc>", b"<channel_count>9999999</channel_count>"),
    ("a_raw.fif", struct.pack(">5i", 200, 3, 4, 0, 3), struct.pack(">5i", 200, 3, 4, 0, 2**30)),
]


def absurd_files(folder):
    """Return files of each kind whose headers claim far more than any recording has."""
    paths = []
    for index, (name, where, content) in enumerate(PATCHES + REPLACEMENTS):
        paths.append(path := folder / f"{index}{name}")
        writers.WRITERS[name](path)
        old = path.read_bytes()
        if isinstance(where, int):
            path.write_bytes(old[:where] + content + old[where + len(content) :])
        else:
            path.write_bytes(old.replace(where, content).replace(b"</desc>", b" " * 7))
    writers.eeglab(folder / "long.set", pnts=1e15)
    writers.edf_by_hand(folder / "gap.edf", {"C3": writers.SIGNALS[0]}, stamps=[0, 1, 2, 10**11])
    with h5py.File(folder / "wide.mat", "w") as file:
        file.create_dataset("data", (10**6, 10**6), "f8", chunks=(8, 8))
    return [*paths, folder / "long.set", folder / "gap.edf", folder / "wide.mat"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
def test_absurd_headers_are_refused_under_a_memory_cap(tmp_path):
    paths = absurd_files(tmp_path)
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True).splitlines()
    for path, line in zip(paths, lines, strict=True):
        assert line.startswith(f"refused {path}")
        assert "allocate" not in line and "MemoryError" not in line
