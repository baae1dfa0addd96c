"""Finding the EEG recordings in a BIDS dataset."""

import re
from dataclasses import dataclass
from pathlib import Path

from eegstudio.errors import InputError
from eegstudio.io.files import reading
from eegstudio.io.readers.bids_sidecars import entities

_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif")


@dataclass(frozen=True)
class BidsRun:
    path: Path
    subject: str
    session: str  # "1" where the dataset has no sessions


def is_bids_dataset(folder: Path) -> bool:
    return folder.is_dir() and any(path.is_dir() for path in folder.glob("sub-*"))


def find_runs(root: Path) -> list[BidsRun]:
    """Return the raw EEG recordings under `root`, with run 2 before run 10."""
    with reading(root):
        files = [*root.glob("sub-*/eeg/sub-*_eeg.*"), *root.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    recordings = [path for path in files if path.suffix.lower() in _SUFFIXES]
    if not recordings:
        raise InputError(
            f"{root} has no EEG recordings in BIDS layout (sub-…/eeg/…_eeg.edf). Choose the folder "
            "that holds dataset_description.json."
        )
    recordings.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(9), path.name))
    return [
        BidsRun(path, entities(path)["sub"], entities(path).get("ses", "1")) for path in recordings
    ]
