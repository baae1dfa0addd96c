"""Simulated blocks as the files that a lab would have."""

from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from eegstudio.methods.arrays import FloatArray
from eegstudio.simulate.block import SimulatedBlock

_RANGE_UV = 3276.7  # steps of 0.1 µV


def write_edf(
    path: Path,
    block: SimulatedBlock,
    *,
    tagged: bool = True,
    subject: str = "Simulated",
    start: datetime = datetime(2024, 1, 1, 9),
) -> None:
    """Write `block`, which must last whole seconds, as EDF+ with its tags as annotations."""
    signals = [
        edfio.EdfSignal.from_digital(
            np.rint(np.clip(row * 1e7, -32767, 32767)).astype(np.int16),
            block.sfreq,
            label=name,
            physical_dimension="uV",
            physical_range=(-_RANGE_UV, _RANGE_UV),
            digital_range=(-32767, 32767),
        )
        for name, row in zip(block.names, (*block.eeg, *block.emg, *block.eog), strict=True)
    ]
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=subject),
        recording=edfio.Recording(startdate=start.date(), equipment_code="Simulated"),
        starttime=start.time(),
        annotations=[
            edfio.EdfAnnotation(tag.time, None, tag.label) for tag in block.tags if tagged
        ],
    ).write(path)


def write_positions(path: Path, names: tuple[str, ...], positions: FloatArray) -> None:
    """Write a table of electrode positions in metres, as in a BIDS `electrodes.tsv`."""
    rows = [
        f"{name}\t{x:.5f}\t{y:.5f}\t{z:.5f}"
        for name, (x, y, z) in zip(names, positions, strict=True)
    ]
    path.write_text("\n".join(["name\tx\ty\tz", *rows, ""]), encoding="utf-8")
