"""The formats that MNE reads well: FIF, Nihon Kohden, EGI, Curry, Nicolet, Persyst and others."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eegstudio.errors import InputError
from eegstudio.io.readers.source import Signal, Source, Stretch, check_size
from eegstudio.io.recording import ChannelType, Event, ReadOptions
from eegstudio.methods.arrays import FloatArray

_TYPES: dict[str, ChannelType] = {
    "eeg": "eeg",
    "emg": "emg",
    "eog": "eog",
    "ecg": "ecg",
    "stim": "stim",
}
_LOCK = threading.RLock()  # MNE's log level and Python's warning filters are global


def read(path: Path, options: ReadOptions) -> Source:
    import mne

    with library_errors(path, "recording"):
        raw = mne.io.read_raw(path)
    return from_raw(path, "FIF", raw)


@contextmanager
def library_errors(path: Path, name: str) -> Iterator[None]:
    """Keep MNE quiet, and turn whatever a library raises on a bad file into an InputError."""
    import mne

    try:
        with _LOCK, mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().split("\n")[0][:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{path} cannot be read as {name} ({cause}). Check that it is whole, or export it "
            "from the recording program as EDF or BrainVision."
        ) from error


def from_raw(path: Path, name: str, raw: Any) -> Source:
    """Describe an MNE Raw object, whose samples stay on disk."""
    sfreq = raw.info["sfreq"]
    check_size(path, len(raw.ch_names), sfreq, raw.n_times)

    def read_samples(picks: Sequence[int], start: int, stop: int) -> FloatArray:
        unique, order = np.unique(picks, return_inverse=True)
        with library_errors(path, name):
            return raw.get_data(unique, start, stop)[order]

    notes = raw.annotations
    # Attached annotations count from the start of the acquisition, with or without a date.
    events = [
        Event(round(float(onset - raw.first_time), 9), str(label), float(duration))
        for onset, label, duration in zip(
            notes.onset, notes.description, notes.duration, strict=True
        )
    ]
    date = raw.info["meas_date"]
    return Source(
        name,
        sfreq,
        signals_of(raw.info),
        [Stretch(0, int(raw.n_times), read_samples)],
        events,
        joins=[round(event.time * sfreq) for event in events if event.label == "EDGE boundary"],
        date=date and date.replace(tzinfo=None),
    )


def signals_of(info: Any) -> list[Signal]:
    signals = []
    for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        x, y, z = channel["loc"][:3].tolist()
        placed = kind == "eeg" and 0.02 < np.linalg.norm([x, y, z]) < 0.3
        unit = "V" if kind in _TYPES or channel["unit"] == 107 else "other"  # FIFF_UNIT_V
        signals.append(
            Signal(
                channel["ch_name"], unit, _TYPES.get(kind, "misc"), (x, y, z) if placed else None
            )
        )
    return signals
