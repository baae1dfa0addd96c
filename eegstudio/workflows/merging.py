"""Pooling a subject's sessions: one matrix per session takes its channels to the common ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegstudio.errors import InputError
from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.spatial import has_position, spline_matrix
from eegstudio.progress import SILENT, Progress
from eegstudio.study.records import Block, Session, Subject
from eegstudio.study.settings.core import EpochSettings
from eegstudio.study.settings.merge import MergeSettings
from eegstudio.study.snapshot import Snapshot, StudyLike
from eegstudio.workflows.blocks import cache_of
from eegstudio.workflows.electrodes import (
    bad_channels,
    session_channels,
    session_positions,
    wiring,
)
from eegstudio.workflows.epoching import EpochSet, explain_no_epochs, list_epochs, session_epochs
from eegstudio.workflows.signals import Band, Signal, analysis_rate, block_signal, signal_key

_FLAT = 1e-6  # of the median power; scaling such a channel up would only amplify rounding


@dataclass(frozen=True, eq=False)
class SessionMix:
    inputs: tuple[str, ...]  # the session's good channels
    gains: FloatArray  # (n_inputs,); already part of `matrix`
    matrix: FloatArray  # (n_common_channels, n_inputs)


@dataclass(frozen=True, eq=False)
class MergePlan:
    channels: tuple[str, ...]
    positions: FloatArray  # (n_channels, 3), NaN where unknown
    sfreq: float
    mixes: Mapping[str, SessionMix]  # by session id, earliest first


def plan_merge(
    state: Snapshot,
    subject: Subject,
    *,
    normalise: bool = True,
    sessions: Sequence[Session] | None = None,
    progress: Progress = SILENT,
) -> MergePlan:
    """Plan the merge. Without `normalise` it is a raw concatenation of the good channels.

    Every channel is scaled to the same power, the subject's median, so that data stays in volts.
    """
    sessions = _sessions_with_eeg(state, subject, sessions)
    present = [session_channels(state, session) for session in sessions]
    bad = [bad_channels(state, session) for session in sessions]
    shared = [name for name in present[0] if all(name in names for names in present)]
    positions = session_positions(state, sessions[0], shared)
    mendable = has_position(positions) & (state.settings(MergeSettings).bad == "interpolate")
    kept = [
        index
        for index, name in enumerate(shared)
        if mendable[index] or not any(name in flags for flags in bad)
    ]
    if not kept:
        raise InputError(
            f"The sessions of subject {subject.name} have no good EEG channel in common. Check the "
            "channel names in each block's menu, or work with one session at a time."
        )
    channels = tuple(shared[index] for index in kept)
    positions = positions[kept]
    inputs = [tuple(name for name in channels if name not in flags) for flags in bad]
    gains = [np.ones(len(names)) for names in inputs]
    if normalise:
        powers = [
            np.array([power[name] for name in names])
            for (session, share), names in zip(progress.each(sessions), inputs, strict=True)
            for power in [session_power(state, session, share)]
        ]
        level = float(np.median(np.concatenate(powers)))
        gains = [
            np.sqrt(np.divide(level, power, out=np.ones_like(power), where=power > _FLAT * level))
            for power in powers
        ]
    mixes = {
        session.id: SessionMix(names, gain, _fill_matrix(channels, positions, names) * gain)
        for session, names, gain in zip(sessions, inputs, gains, strict=True)
    }
    return MergePlan(channels, positions, analysis_rate(state, subject), mixes)


def session_power(
    state: Snapshot, session: Session, progress: Progress = SILENT
) -> dict[str, float]:
    """Return each channel's band power in V², from the kept movement epochs.

    A session without any falls back on its rest epochs, then on its whole signal.
    """
    blocks = state.blocks(session)
    channels = session_channels(state, session)
    rest = state.rest_label
    kept = [epoch for epoch in list_epochs(state, session) if epoch.kept]

    def compute() -> FloatArray:
        found = session_epochs(state, session, progress=progress)
        if not len(found):
            signals = [block_signal(state, block) for block in blocks]
            rows = [[s.data[row] for row in s.rows(channels)] for s in signals]
            return np.mean(
                [[np.mean(np.nan_to_num(r) ** 2) for r in each] for each in rows], axis=0
            )
        power = np.einsum("ect,ect->ec", found.data, found.data, dtype=float) / found.data.shape[-1]
        moving = found.labels != rest
        return power[moving if moving.any() else ~moving].mean(axis=0)

    key = (
        [signal_key(state, block) for block in blocks],
        [[channel.name for channel in block.channels] for block in blocks],
        wiring(state, session),
        state.settings(EpochSettings),
        [(epoch.block_id, epoch.time, epoch.label == rest) for epoch in kept],
    )
    power = cache_of(state).array("power-v1", key, compute)
    return dict(zip(channels, power.tolist(), strict=True))


def merged_epochs(
    study: StudyLike,
    subject: str | Subject | None = None,
    *,
    normalise: bool = True,
    sessions: Sequence[Session] | None = None,
    band: Band = "analysis",
    progress: Progress = SILENT,
) -> EpochSet:
    """Return a subject's kept epochs from all sessions, on their common good channels."""
    state = study.snapshot()
    plan = plan_merge(
        state,
        state.find_subject(subject),
        normalise=normalise,
        sessions=sessions,
        progress=progress.part(0, 0.7 if normalise else 0),
    )
    return planned_epochs(state, plan, band, progress.part(0.7 if normalise else 0, 1))


def planned_epochs(
    state: Snapshot, plan: MergePlan, band: Band = "analysis", progress: Progress = SILENT
) -> EpochSet:
    sessions = [state.require(Session, session_id) for session_id in plan.mixes]
    parts = []
    for session, share in progress.each(sessions, "Cutting epochs"):
        mix = plan.mixes[session.id]
        found = session_epochs(state, session, band, progress=share).pick(mix.inputs)
        parts.append(replace(found, data=mix.matrix.astype(np.float32) @ found.data))
    if not any(parts):
        raise explain_no_epochs(state, sessions)
    return EpochSet(
        data=np.concatenate([part.data for part in parts]),
        sfreq=plan.sfreq,
        start=parts[0].start,
        channels=plan.channels,
        positions=plan.positions,
        epochs=tuple(epoch for part in parts for epoch in part.epochs),
        notes=tuple(note for part in parts for note in part.notes),
    )


def planned_signal(
    state: Snapshot,
    plan: MergePlan,
    block: Block,
    band: Band = "analysis",
    progress: Progress = SILENT,
) -> Signal:
    """Return a whole block on the plan's channels, in memory."""
    mix = plan.mixes[block.session_id]
    signal = block_signal(state, block, band, progress=progress)
    data = mix.matrix.astype(np.float32) @ signal.data[signal.rows(mix.inputs)]
    return Signal(data, signal.sfreq, plan.channels)


def _sessions_with_eeg(
    state: Snapshot, subject: Subject, sessions: Sequence[Session] | None
) -> list[Session]:
    chosen = [s for s in sessions or state.sessions(subject) if state.blocks(s)]
    if not chosen:
        raise InputError(f"Subject {subject.name} has no recordings yet. Add one first.")
    return chosen


def _fill_matrix(channels: Sequence[str], positions: FloatArray, good: Sequence[str]) -> FloatArray:
    """Return (n_channels, n_good): good channels pass through, and the others are interpolated."""
    is_good = np.isin(channels, good)
    matrix = np.eye(len(channels))[:, is_good]
    if not is_good.all():
        placed = has_position(positions[is_good])
        if placed.sum() < 4:
            raise InputError("Too few good electrodes to interpolate from. Set merge.bad to drop.")
        weights = spline_matrix(positions[is_good][placed], positions[~is_good])
        matrix[np.ix_(~is_good, placed)] = weights
    return matrix
