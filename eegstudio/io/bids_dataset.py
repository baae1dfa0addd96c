"""Finding the EEG recordings in a BIDS dataset."""

from dataclasses import dataclass
from pathlib import Path

from eegstudio.io.readers.bids_sidecars import entities
from eegstudio.words import natural_order

_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif")
_FOLDERS = ("sub-*/ses-*/eeg", "sub-*/eeg", "ses-*/eeg", "eeg")


@dataclass(frozen=True)
class BidsRun:
    path: Path
    subject: str
    session: str  # "1" where the dataset has no sessions


def find_runs(folder: Path) -> list[BidsRun]:
    """Return the raw EEG recordings of a dataset, or of one of its subjects or sessions."""
    files = [file for inner in _FOLDERS for file in folder.glob(f"{inner}/sub-?*_eeg.*")]
    return [
        BidsRun(file, entities(file)["sub"], entities(file).get("ses", "1"))
        for file in sorted(files, key=lambda file: natural_order(file.name))
        if file.suffix.lower() in _SUFFIXES and "sub" in entities(file)
    ]
