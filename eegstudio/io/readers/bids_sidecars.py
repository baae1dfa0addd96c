"""The tables beside a recording in a BIDS dataset: its events, channel types and electrodes."""

import re
from dataclasses import replace
from pathlib import Path

from eegstudio.io.channels import standard_name
from eegstudio.io.positions import to_head_positions
from eegstudio.io.positions_files import read_points
from eegstudio.io.readers.source import Signal, Source, channel_type
from eegstudio.io.recording import Event
from eegstudio.io.tables import Row, Table, read_table

_NOT_GIVEN = ("", "n/a")


def entities(path: Path) -> dict[str, str]:
    """Return {"sub": "01", "run": "2"} for `sub-01_run-2_eeg.edf`."""
    return dict(re.findall(r"([a-z]+)-([^_.]+)_", path.name))


def with_sidecars(path: Path, source: Source) -> Source:
    """Return `source` as the dataset describes it; unchanged if `path` has no BIDS name."""
    if not re.fullmatch(r"sub-.+_eeg", path.stem):
        return source
    signals = list(source.signals)
    if file := _sidecar(path, "channels.tsv"):
        table = read_table(file, ("name", "type"))
        rows = {row.text(table.column("name")): row for row in table.rows}
        signals = [_as_listed(s, table, rows[s.label]) if s.label in rows else s for s in signals]
    if file := _sidecar(path, "electrodes.tsv"):
        places = to_head_positions(read_points(file))
        signals = [
            replace(s, position=places.get(standard_name(s.label), s.position)) for s in signals
        ]
    source = replace(source, signals=signals)
    if file := _sidecar(path, "events.tsv"):
        table = read_table(file, ("onset", "duration"))
        if events := _events(table):
            return replace(source, events=events, scan_triggers=False)
    return source


def _as_listed(signal: Signal, table: Table, row: Row) -> Signal:
    def cell(heading: str) -> str:
        text = row.text(table.column(heading))
        return "" if text in _NOT_GIVEN else text

    status, why = cell("status").lower(), cell("status_description")
    bad = "" if status == "good" else signal.bad
    if status == "bad":
        bad = f"Marked bad in {table.path.name}" + (f": {why}" if why else "")
    kind = channel_type(cell("type")) or "misc" if cell("type") else signal.type
    return replace(signal, type=kind, unit=signal.unit or cell("units"), bad=bad)


def _events(table: Table) -> list[Event]:
    onset, duration = table.column("onset"), table.column("duration")
    columns = [table.column(name) for name in ("trial_type", "event_type", "type", "value")]

    def label(row: Row) -> str:
        return next((row.text(c) for c in columns if row.text(c) not in _NOT_GIVEN), "event")

    def length(row: Row) -> float:
        return (
            0.0
            if duration is None or row.text(duration) in _NOT_GIVEN
            else table.time(row, duration)
        )

    return [
        Event(table.time(row, onset), label(row), length(row))
        for row in table.rows
        if onset is not None and row.text(onset) not in _NOT_GIVEN
    ]


def _sidecar(path: Path, ending: str) -> Path | None:
    """Return the nearest file that applies to `path`, by BIDS's rule of inheritance."""
    own = entities(path).items()
    for folder in path.absolute().parents[:4]:
        fitting = [
            file
            for file in sorted(folder.glob(f"*{ending}"))
            if not file.name.startswith(".")
            if all(pair in own or pair[0] == "space" for pair in entities(file).items())
            if entities(file) or (folder / "dataset_description.json").exists()
        ]
        if fitting:
            return max(fitting, key=lambda file: len(entities(file)))
        if not re.fullmatch(r"eeg|(sub|ses)-.+", folder.name):
            break
    return None
