"""Adding recordings to a study: look first, then add all or nothing."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegstudio.errors import InputError
from eegstudio.io.fingerprint import fingerprint
from eegstudio.io.readers import open_recording
from eegstudio.io.recording import ChannelType, Event, ReadOptions, RecordingInfo
from eegstudio.progress import SILENT, Progress
from eegstudio.study.document import Study
from eegstudio.study.edit import Edit
from eegstudio.study.files import refer_to
from eegstudio.study.records import BadSpan, Block, Session, Tag
from eegstudio.study.settings.core import EpochSettings
from eegstudio.workflows.blocks import describe_block
from eegstudio.workflows.organising import ensure_session

_AS_IN_FILE = ReadOptions()


@dataclass(frozen=True)
class FoundRecording:
    path: Path
    options: ReadOptions
    info: RecordingInfo
    fingerprint: str


@dataclass(frozen=True)
class Added:
    blocks: tuple[Block, ...]
    tag_counts: dict[str, int]
    warnings: tuple[str, ...]


def inspect_recording(
    path: str | os.PathLike[str], options: ReadOptions = _AS_IN_FILE
) -> FoundRecording:
    path = Path(path)
    return FoundRecording(path, options, open_recording(path, options).info, fingerprint(path))


def marks_bad_span(event: Event) -> bool:
    """MNE's annotations for spoilt stretches, and EEGLAB's for cuts."""
    label = event.label.lower()
    return label in ("bad", "boundary") or label.startswith(("bad_", "bad ", "edge "))


def event_counts(found: Sequence[FoundRecording]) -> dict[str, int]:
    events = [event for each in found for event in each.info.events]
    return dict(sorted(Counter(e.label for e in events if not marks_bad_span(e)).items()))


def check_labels(found: Sequence[FoundRecording], names: Sequence[str]) -> None:
    """Refuse a mapping none of whose events occur, which is most likely a typing slip."""
    counts = event_counts(found)
    if names and counts and not any(name in counts for name in names):
        files = ", ".join(str(each.path) for each in found)
        raise InputError(
            f"There is no event called {' or '.join(names)} in {files}. "
            f"The events are: {', '.join(list(counts)[:30])}."
        )


def propose_window(
    found: Sequence[FoundRecording], labels: Mapping[str, str], window: EpochSettings
) -> tuple[float, float] | None:
    """Return a (start, stop) that fits between the tags, or None if `window` does or none would.

    Events with a duration are cues, so the window follows them; others are centred in it.
    """
    per_file = [
        [e for e in each.info.events if labels.get(e.label, e.label) and not marks_bad_span(e)]
        for each in found
    ]
    gaps = np.concatenate([np.diff(np.unique([e.time for e in events])) for events in per_file])
    if not len(gaps):
        return None
    # A few stray double events should not decide it.
    lengths = [np.floor(2 * np.percentile(gaps, share) + 1e-6) / 2 for share in (10, 50)]
    length = next((float(length) for length in lengths if length >= 1), None)
    if length is None or length >= window.stop - window.start:
        return None
    cued = np.median([event.duration for events in per_file for event in events]) >= length / 2
    return (0.0, length) if cued else (-length / 2, length / 2)


def add_recordings(
    study: Study,
    files: Sequence[str | os.PathLike[str] | FoundRecording],
    *,
    subject: str,
    session: str,
    labels: Mapping[str, str] | None = None,
    rest: str | Sequence[str] = (),
    channel_types: Mapping[str, ChannelType] | None = None,
    rest_block: bool = False,
    progress: Progress = SILENT,
) -> Added:
    """Add each file as a block, and its events as tags, in one step of undo.

    `labels` renames events; an empty name leaves the event out. Events named in `rest` become rest.
    """
    found = [
        file if isinstance(file, FoundRecording) else inspect_recording(file)
        for file, _ in progress.each(files, "Reading")
    ]
    if not found:
        raise InputError("Name at least one recording to add.")
    rest_events = [rest] if isinstance(rest, str) else rest
    mapping = {**(labels or {}), **dict.fromkeys(rest_events, study.snapshot().rest_label)}
    check_labels(found, list(mapping))
    counts = event_counts(found)
    warnings = [f"{each.path.name}: {text}" for each in found for text in each.info.warnings]
    warnings += [f"No event is called {name}." for name in mapping if name not in counts]
    if mapping and (unmapped := [name for name in counts if name not in mapping]):
        warnings.append(
            f"These events kept their own names, and count as movements: {', '.join(unmapped)}."
        )
    blocks, tags = [], []
    with study.edit(f"Add {found[0].path.name}" if len(found) == 1 else "Add recordings") as edit:
        target = ensure_session(edit, subject, session)
        for each in found:
            warnings += _check_repeats(edit, target, each)
            block = replace(_new_block(edit, target, each, channel_types or {}), is_rest=rest_block)
            records = _event_records(block, each.info.events, mapping)
            edit.put(block, *records)
            blocks.append(block)
            tags += [record.label for record in records if isinstance(record, Tag)]
    return Added(tuple(blocks), dict(Counter(tags)), tuple(warnings))


def _check_repeats(edit: Edit, session: Session, found: FoundRecording) -> list[str]:
    twins = [b for b in edit.state.all(Block) if b.file.fingerprint == found.fingerprint]
    for twin in twins:
        if twin.session_id == session.id and twin.options == found.options:
            raise InputError(f"{found.path} is already in this session, as block {twin.name}.")
    return [
        f"{found.path.name} is the same recording as {describe_block(edit.state, twin)}. "
        "Scores over both would be flattering."
        for twin in twins
    ]


def _new_block(
    edit: Edit, session: Session, found: FoundRecording, types: Mapping[str, ChannelType]
) -> Block:
    siblings = edit.state.blocks(session)
    taken = {block.name for block in siblings}
    stem = found.path.stem
    names = [stem, *(f"{stem} ({number})" for number in range(2, len(taken) + 2))]
    info = found.info
    return Block(
        session_id=session.id,
        name=next(name for name in names if name not in taken),
        order=siblings[-1].order + 1 if siblings else 0,
        file=refer_to(edit.state.folder, found.path, found.fingerprint),
        options=found.options,
        sfreq=info.sfreq,
        n_times=info.n_times,
        channels=tuple(replace(c, type=types.get(c.name, c.type)) for c in info.channels),
        gaps=info.gaps,
        date=info.date,
    )


def _event_records(
    block: Block, events: Sequence[Event], labels: Mapping[str, str]
) -> list[Tag | BadSpan]:
    records: list[Tag | BadSpan] = []
    for event in events:
        if marks_bad_span(event):
            stop = event.time + event.duration
            records.append(
                BadSpan(block_id=block.id, start=event.time, stop=stop, reason=event.label)
            )
        elif label := labels.get(event.label, event.label).strip():
            records.append(Tag(block_id=block.id, time=event.time, label=label, origin="file"))
    return records
