"""Opening a recording in any of the formats that we read."""

from pathlib import Path

from eegstudio.io.files import reading, require_file
from eegstudio.io.readers import edf, through_mne
from eegstudio.io.readers.assembly import AssembledRecording
from eegstudio.io.recording import ReadOptions, Recording

EXTENSIONS = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz")


def open_recording(
    path: Path, options: ReadOptions = ReadOptions(), *, events: bool = True
) -> Recording:
    require_file(path)
    with reading(path):
        reader = edf if path.suffix.lower() in (".edf", ".bdf") else through_mne
        return AssembledRecording(path, reader.read(path, options), options, events)


def files_of(path: Path) -> list[Path]:
    return [path]
