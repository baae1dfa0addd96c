"""What the checks are given: a subject's sessions, summarised on their common channels."""

from dataclasses import dataclass, fields, replace

import numpy as np

from eegstudio.engine.parallel import map_in_order
from eegstudio.errors import InputError
from eegstudio.methods.arrays import BoolArray, FloatArray, IntArray
from eegstudio.methods.merge.montage import CheckedMontage
from eegstudio.methods.merge.summary import SignalSummary, pool, summarise
from eegstudio.progress import Progress
from eegstudio.study.records import Block, Session, Subject
from eegstudio.study.snapshot import Snapshot
from eegstudio.workflows.blocks import cache_of, open_block, verified_path
from eegstudio.workflows.electrodes import bad_channels, block_channels, session_channels
from eegstudio.workflows.merging import sessions_with_eeg, shared_channels
from eegstudio.workflows.montages import checked_montages, merged_positions
from eegstudio.workflows.signals import analysis_rate, signal_key

# Of a long block, this many stretches of so many seconds tell as much as all of it.
_N_EXCERPTS, _EXCERPT = 50, 5.0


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
        rate = analysis_rate(state, state.subject_of(block))
        data = _excerpts(state, block, rate, progress)
        summary = summarise(data, rate)
        summary = replace(summary, seconds=summary.seconds * block.duration * rate / data.shape[1])
        return {item.name: np.asarray(getattr(summary, item.name)) for item in fields(summary)}

    verified_path(state, block)
    stored = cache_of(state).arrays("summary-v2", signal_key(state, block, "wide"), compute)
    return SignalSummary(
        stored["rhythm"], stored["fast"], stored["hum"], stored["silent"], float(stored["seconds"])
    )


def _excerpts(state: Snapshot, block: Block, rate: float, progress: Progress) -> FloatArray:
    """Return the block's unfiltered EEG at `rate`: all of it, or stretches parted by a NaN."""
    from eegstudio.methods.dsp import resample

    recording = open_block(state, block)
    picks = [index for index, channel in enumerate(block.channels) if channel.type == "eeg"]
    length, starts = block.n_times, [0]
    if block.duration > _N_EXCERPTS * _EXCERPT:
        length = round(_EXCERPT * block.sfreq)
        starts = np.linspace(0, block.n_times - length, _N_EXCERPTS).astype(int).tolist()
    parts = []
    for start, _ in progress.each(starts):
        parts.append(resample(recording.read(picks, start, start + length), block.sfreq, rate))
        parts.append(np.full((len(picks), 1), np.nan))
    return np.hstack(parts[:-1])
