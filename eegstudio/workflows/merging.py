"""Pooling a subject's sessions: one matrix per session takes its channels to the common ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from eegstudio.errors import InputError
from eegstudio.methods.arrays import BoolArray, FloatArray
from eegstudio.methods.epoch_samples import EpochSamples
from eegstudio.methods.merge.scaling import alignment_matrices, gains_to, plausible_power
from eegstudio.methods.spatial import average_reference_matrix, has_position, spline_matrix
from eegstudio.progress import SILENT, Progress
from eegstudio.study.merge import AverageReference
from eegstudio.study.records import Block, Session, Subject
from eegstudio.study.settings.merge import MergeSettings
from eegstudio.study.snapshot import Snapshot, StudyLike
from eegstudio.workflows.electrodes import bad_channels, session_channels
from eegstudio.workflows.epoching import (
    EpochSet,
    explain_no_epochs,
    session_epochs,
)
from eegstudio.workflows.montages import checked_montages, merged_positions, reference_subject
from eegstudio.workflows.session_power import session_covariance
from eegstudio.workflows.signals import Band, Signal, analysis_rate, block_signal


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
    align: bool | None = None,
    sessions: Sequence[Session] | None = None,
    progress: Progress = SILENT,
) -> MergePlan:
    """Plan the merge. Without `normalise` it is a raw concatenation of the good channels.

    Every channel is scaled to the same power, the subject's median, so that data stays in volts.
    `align` also gives the sessions one covariance; None leaves that to `merge.scaling`.
    """
    settings = state.settings(MergeSettings)
    sessions = sessions_with_eeg(state, subject, sessions)
    shared = shared_channels(state, sessions)
    positions = merged_positions(checked_montages(state, sessions, shared))
    bad = np.array([np.isin(shared, list(bad_channels(state, session))) for session in sessions])
    kept = ~bad.any(axis=0) | (has_position(positions) & (settings.bad == "interpolate"))
    if bad[:, kept].all(axis=1).any():
        raise InputError(
            f"The sessions of subject {subject.name} have no good EEG channel in common. Mark some "
            "electrodes good in the Merge step, or work with one session at a time."
        )
    channels, positions, bad = _names(shared, kept), positions[kept], bad[:, kept]
    mixes = [
        SessionMix(_names(channels, ~flags), np.ones(np.sum(~flags)), _filler(positions, ~flags))
        for flags in bad
    ]
    if normalise:
        covariances = [
            session_covariance(state, session, mix.inputs, share)
            for (session, share), mix in zip(progress.each(sessions), mixes, strict=True)
        ]
        averaged = ~bad.max(axis=0) & bool(state.children(AverageReference, subject))
        mixes = _equalised(mixes, covariances, [averaged[~flags] for flags in bad])
        if settings.scaling == "covariance" if align is None else align:
            mixes = _aligned(mixes, covariances)
    by_session = {session.id: mix for session, mix in zip(sessions, mixes, strict=True)}
    return MergePlan(channels, positions, analysis_rate(state, subject), by_session)


def merge_key(state: Snapshot, subject: Subject) -> object:
    """Return what a plan depends on besides the subject's blocks, epochs, flags and wiring."""
    lender = reference_subject(state)
    return (
        state.settings(MergeSettings),
        bool(state.children(AverageReference, subject)),
        [block.channels for block in state.blocks(lender)] if lender else None,
    )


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
    found = planned_epochs(state, plan, band, progress.part(0.7 if normalise else 0, 1))
    return found.with_data(found.data)


def planned_epochs(
    state: Snapshot, plan: MergePlan, band: Band = "analysis", progress: Progress = SILENT
) -> EpochSet:
    sessions = [state.require(Session, session_id) for session_id in plan.mixes]
    parts, mixed = [], []
    for session, share in progress.each(sessions, "Cutting epochs"):
        mix = plan.mixes[session.id]
        parts.append(session_epochs(state, session, band, channels=mix.inputs, progress=share))
        mixed.append(parts[-1].samples.mixed(mix.matrix))
    if not any(parts):
        raise explain_no_epochs(state, sessions)
    return EpochSet(
        samples=EpochSamples.joined(mixed),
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
    first: int = 0,
) -> Signal:
    """Return a block from its sample `first` on, on the plan's channels, in memory."""
    mix = plan.mixes[block.session_id]
    signal = block_signal(state, block, band, progress=progress)
    data = mix.matrix.astype(np.float32) @ signal.data[signal.rows(mix.inputs), first:]
    return Signal(data, signal.sfreq, plan.channels)


def sessions_with_eeg(
    state: Snapshot, subject: Subject, sessions: Sequence[Session] | None = None
) -> list[Session]:
    chosen = [s for s in sessions or state.sessions(subject) if state.blocks(s)]
    if not chosen:
        raise InputError(f"Subject {subject.name} has no recordings yet. Add one first.")
    return chosen


def shared_channels(state: Snapshot, sessions: Sequence[Session]) -> tuple[str, ...]:
    """Return the EEG channels that all of `sessions` have, bad ones included."""
    present = [session_channels(state, session) for session in sessions]
    shared = tuple(name for name in present[0] if all(name in names for names in present))
    if not any(block.picks("eeg") for session in sessions for block in state.blocks(session)):
        raise InputError(
            f"Subject {state.subject_of(sessions[0]).name} has no EEG channels. If some are EEG, "
            "correct their types under Channels in the block's menu."
        )
    if not shared:
        samples = "; ".join(
            f"{session.name} has {', '.join(names[:3]) or 'none'}{'…' * (len(names) > 3)}"
            for session, names in zip(sessions, present, strict=True)
        )
        raise InputError(
            f"The recordings of subject {state.subject_of(sessions[0]).name} have no EEG "
            f"channel in common ({samples}). Correct their names or types under Channels in each "
            "block's menu, or train on one session at a time (the setting train.session)."
        )
    return shared


def _names(channels: Sequence[str], wanted: BoolArray) -> tuple[str, ...]:
    return tuple(compress(channels, wanted))


def _filler(positions: FloatArray, good: BoolArray) -> FloatArray:
    """Return (n_channels, n_good): good channels pass through, and the others are interpolated."""
    matrix = np.eye(len(good))[:, good]
    if not good.all():
        placed = has_position(positions[good])
        if placed.sum() < 4:
            raise InputError("Too few good electrodes to interpolate from. Set merge.bad to drop.")
        matrix[np.ix_(~good, placed)] = spline_matrix(positions[good][placed], positions[~good])
    return matrix


def _equalised(
    mixes: Sequence[SessionMix], covariances: Sequence[FloatArray], averaged: Sequence[BoolArray]
) -> list[SessionMix]:
    """Subtract the mean of the `averaged` inputs, if any, and scale every input to one power.

    In that order: a reference is the same in every channel only until their gains differ.
    """
    references = [average_reference_matrix(each) for each in averaged]
    powers = [np.sum(r @ c * r, axis=1) for r, c in zip(references, covariances, strict=True)]
    level = plausible_power([float(np.median(power)) for power in powers])
    return [
        SessionMix(mix.inputs, gains, mix.matrix * gains @ reference)
        for mix, power, reference in zip(mixes, powers, references, strict=True)
        for gains in [gains_to(level, power)]
    ]


def _aligned(mixes: Sequence[SessionMix], covariances: Sequence[FloatArray]) -> list[SessionMix]:
    mixed = [m.matrix @ c @ m.matrix.T for m, c in zip(mixes, covariances, strict=True)]
    return [
        replace(mix, matrix=alignment @ mix.matrix)
        for mix, alignment in zip(mixes, alignment_matrices(mixed), strict=True)
    ]
