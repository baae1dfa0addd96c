"""Whether a stored result still describes the study."""

from collections.abc import Sequence
from functools import lru_cache

from eegstudio.engine.cache import digest
from eegstudio.study.records import Subject
from eegstudio.study.settings import Value, all_settings
from eegstudio.study.settings.sources import SourceSettings
from eegstudio.study.settings.train import TrainSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.study.sources import Anatomy
from eegstudio.study.training import SavedModel
from eegstudio.workflows.components.stored import components_key
from eegstudio.workflows.electrodes import bad_channels, wiring
from eegstudio.workflows.epoching import list_epochs
from eegstudio.workflows.merging import merge_key
from eegstudio.workflows.settings import get_settings
from eegstudio.workflows.training.options import electrode_rule

_SECTIONS = ("epoch", "filter", "frame", "laplacian", "classes", "merge")


def context_settings(state: Snapshot) -> tuple[tuple[str, Value], ...]:
    """Return the settings outside `train.*` that a score depends on."""
    known = all_settings()
    return tuple(
        (key, value)
        for key, value in get_settings(state).items()
        if known[key].section.NAME in _SECTIONS
    )


def model_is_current(state: Snapshot, saved: SavedModel) -> bool:
    """Return False if tags, decisions or settings have changed since the model was trained."""
    subject = state.require(Subject, saved.subject_id)
    return inputs_digest(state, [subject], saved.settings) == saved.inputs


def inputs_digest(state: Snapshot, subjects: Sequence[Subject], settings: TrainSettings) -> str:
    """Return a digest of all that scoring `subjects` reads. No samples are read for it."""
    if settings.scheme == "subjects":
        subjects = state.subjects()
    parts: list[object] = [subject_digest(state, each, settings.session) for each in subjects]
    if electrode_rule(settings) == "roi":
        parts += [state.settings(SourceSettings), [state.children(Anatomy, s) for s in subjects]]
    if settings.spatial == "ica":
        parts += [components_key(state, each) for each in subjects]
    return digest(parts)


@lru_cache(maxsize=32)  # the window asks once for every stored result, after every edit
def subject_digest(state: Snapshot, subject: Subject, only_session: str) -> str:
    """Return a digest of the recordings, tags, decisions and settings behind merged epochs."""
    sessions = [
        (
            [(b.file.fingerprint, b.options, b.channels, b.is_rest) for b in state.blocks(session)],
            [(e.block_id, e.time, e.label) for e in list_epochs(state, session) if e.kept],
            sorted(bad_channels(state, session)),
            wiring(state, session),
        )
        for session in state.sessions(subject)
        if state.blocks(session) and only_session in ("", session.name)
    ]
    return digest((sessions, merge_key(state, subject), context_settings(state)))
