"""Reading BDF beside MNE, and how soon absurd headers are refused."""

import tempfile
import time
from pathlib import Path

import mne
import numpy as np

from eegstudio.errors import InputError
from eegstudio.io.fingerprint import fingerprint
from eegstudio.io.readers import open_recording
from tests.io.readers.test_limits import absurd_files
from tests.io.readers.writers import edf_by_hand

SFREQ, N_CHANNELS, SECONDS = 1024, 64, 900


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(name, ours, theirs):
    ours, theirs = (min(timed(work) for _ in range(3)) for work in (ours, theirs))
    print(f"{name}: {ours * 1e3:.1f} ms, MNE {theirs * 1e3:.1f} ms, ratio {theirs / ours:.1f}")


def write_long_bdf(path):
    """Repeat one second of noise."""
    noise = np.random.default_rng(0).integers(-50, 50, (N_CHANNELS, SFREQ))
    signals = {f"EEG {index}": row for index, row in enumerate(noise)}
    content = edf_by_hand(path, signals, n_records=1, claimed=SECONDS, bdf=True).read_bytes()
    with path.open("ab") as file:
        for _ in range(SECONDS - 1):
            file.write(content[256 * (N_CHANNELS + 2) :])
    return path


def refuse(path):
    try:
        open_recording(path)
    except InputError:
        return
    raise AssertionError(f"{path} was read")


def main(folder):
    mne.set_log_level("error")
    path = write_long_bdf(folder / "long.bdf")
    ours, raw = open_recording(path), mne.io.read_raw_bdf(path)
    compare("Open", lambda: open_recording(path), lambda: mne.io.read_raw_bdf(path))
    page = (range(N_CHANNELS), 400 * SFREQ, 410 * SFREQ)
    compare("64 channels, 10 s", lambda: ours.read(*page), lambda: raw.get_data(*page))
    compare("8 channels, 15 min", lambda: ours.read(range(8)), lambda: raw.get_data(range(8)))
    print(f"Fingerprint: {timed(lambda: fingerprint(path)):.2f} s")
    slowest = max(timed(lambda file=file: refuse(file)) for file in absurd_files(folder))
    print(f"Slowest refusal of an absurd header: {slowest:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
