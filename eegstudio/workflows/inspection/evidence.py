"""What the checks are given: a subject's sessions, summarised on their common channels."""

from dataclasses import dataclass, fields

import numpy as np

from eegstudio.engine.parallel import map_in_order
from eegstudio.errors import InputError
from eegstudio.methods.arrays import BoolArray, FloatArray, IntArray
from eegstudio.methods.merge.montage import CheckedMontage
from eegstudio.methods.merge.summary import SignalSummary, pool, summarise
from eegstudio.progress import Progress
from eegstudio.study.records import Block, Session, Subject
from eegstudio.study.snapshot import Snapshot
from eegstudio.workflows.blocks import cache_of
from eegstudio.workflows.electrodes import bad_channels, block_channels, session_channels
from eegstudio.workflows.merging import sessions_with_eeg, shared_channels
from eegstudio.workflows.montages import checked_montages, merged_positions
from eegstudio.workflows.signals import block_signal, signal_key


@dataclass(frozen=True, eq=False)
class Evidence:
    state: Snapshot
    subject: Subject
    sessions: tuple[Session, ...]
    channels: tuple[str, ...]  # those that all sessions have, bad ones included
    blocks: dict[str, SignalSummary]  # by block id
    montages: tuple[CheckedMontage, ...]  # per session

    @property
    def positions(self) -> FloatArray:
        return merged_positions(self.montages)

    def summaries(self) -> list[SignalSummary]:
        return [pool([self.blocks[b.id] for b in self.state.blocks(s)]) for s in self.sessions]

    def marked_bad(self, state: Snapshot | None = None) -> BoolArray:
        """Return (n_sessions, n_channels), as decided in `state` or when this was gathered."""
        flags = [list(bad_channels(state or self.state, session)) for session in self.sessions]
        return np.array([np.isin(self.channels, names) for names in flags])

    @property
    def good(self) -> BoolArray:
        """Whether each channel is marked bad in no session."""
        return ~self.marked_bad().max(axis=0)

    def file_orders(self) -> list[IntArray]:
        """Return each distinct order in which the sessions' files hold the channels."""
        index = {name: place for place, name in enumerate(self.channels)}
        orders = {
            tuple(index[name] for name in session_channels(self.state, session) if name in index)
            for session in self.sessions
        }
        return [np.array(order) for order in sorted(orders)]


def gather_evidence(state: Snapshot, subject: Subject, progress: Progress) -> Evidence:
    sessions = sessions_with_eeg(state, subject)
    channels = shared_channels(state, sessions)
    blocks = [block for session in sessions for block in state.blocks(session)]
    progress(0, "Comparing electrodes")
    summaries = map_in_order(
        lambda block, share: _summary(state, block, share).pick(block_rows(state, block, channels)),
        blocks,
        progress,
    )
    if not any(summary.seconds for summary in summaries):
        raise InputError(
            f"The recordings of subject {subject.name} are flat or shorter than a second, so there "
            "is nothing to compare. Add longer ones."
        )
    return Evidence(
        state,
        subject,
        tuple(sessions),
        channels,
        {block.id: summary for block, summary in zip(blocks, summaries, strict=True)},
        tuple(checked_montages(state, sessions, channels)),
    )


def block_rows(state: Snapshot, block: Block, channels: tuple[str, ...]) -> IntArray:
    """Return where `channels` lie among the block's EEG channels."""
    names = [channel.name for channel in block_channels(state, block) if channel.type == "eeg"]
    return np.array([names.index(name) for name in channels])


def _summary(state: Snapshot, block: Block, progress: Progress) -> SignalSummary:
    """Summarise the block in the file's order, so that no decision calls for doing it again."""

    def compute() -> dict[str, np.ndarray]:
        signal = block_signal(state, block, "wide", progress=progress)
        summary = summarise(signal.data, signal.sfreq)
        return {item.name: np.asarray(getattr(summary, item.name)) for item in fields(summary)}

    stored = cache_of(state).arrays("summary-v1", signal_key(state, block, "wide"), compute)
    return SignalSummary(
        stored["rhythm"], stored["fast"], stored["hum"], stored["silent"], float(stored["seconds"])
    )
