"""The stretches of a session on which its power is estimated, and their covariance."""

from dataclasses import dataclass

import numpy as np

from eegstudio.methods.arrays import FloatArray, IntArray
from eegstudio.methods.epoch_samples import EpochSamples
from eegstudio.progress import SILENT, Progress
from eegstudio.study.records import Session
from eegstudio.study.settings.core import EpochSettings, FrameSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.workflows.blocks import cache_of
from eegstudio.workflows.electrodes import session_channels, wiring
from eegstudio.workflows.epoching import list_epochs, session_epochs
from eegstudio.workflows.signals import block_signal, signal_key

_MOST_STRETCHES = 100  # of an untagged block


@dataclass(frozen=True, eq=False)
class PowerSample:
    samples: EpochSamples  # of the session's channels, band-passed, in volts
    sfreq: float
    start: float  # in seconds from the tag
    blocks: IntArray  # (n_epochs,) each one's place among the session's blocks
    tagged: bool


def power_sample(state: Snapshot, session: Session, progress: Progress = SILENT) -> PowerSample:
    """Return the kept movement epochs; failing those the rest epochs, or the whole signal."""
    blocks = state.blocks(session)
    movements = {e.label for e in list_epochs(state, session) if e.kept} - {state.rest_label}
    found = session_epochs(state, session, labels=movements or None, progress=progress)
    if len(found):
        ids = [block.id for block in blocks]
        places = np.array([ids.index(epoch.block_id) for epoch in found.epochs])
        return PowerSample(found.samples, found.sfreq, found.start, places, tagged=True)

    signals = [block_signal(state, block, progress=share) for block, share in progress.each(blocks)]
    longest = max(signal.data.shape[1] for signal in signals)
    length = min(round(2 * state.settings(FrameSettings).window * found.sfreq), longest)
    stretches = [
        (place, signal.data[signal.rows(found.channels), first : first + length])
        for place, signal in enumerate(signals)
        for n_times in [signal.data.shape[1]]
        for first in range(0, n_times - length + 1, max(length, n_times // _MOST_STRETCHES))
    ]
    recorded = [item for item in stretches if np.isfinite(item[1]).all(axis=1).any()] or stretches
    samples = EpochSamples.of(np.nan_to_num([stretch for _, stretch in recorded]))
    return PowerSample(samples, found.sfreq, 0.0, np.array([p for p, _ in recorded]), tagged=False)


def power_key(state: Snapshot, session: Session) -> object:
    """Return all that `power_sample` depends on."""
    blocks, rest = state.blocks(session), state.rest_label
    return (
        [signal_key(state, block) for block in blocks],
        [[channel.name for channel in block.channels] for block in blocks],
        wiring(state, session),
        state.settings(EpochSettings),
        state.settings(FrameSettings).window,
        [(e.block_id, e.time, e.label == rest) for e in list_epochs(state, session) if e.kept],
    )


def session_covariance(
    state: Snapshot, session: Session, channels: tuple[str, ...], progress: Progress = SILENT
) -> FloatArray:
    """Return the covariance of `channels` in the analysis band, in V²; power on the diagonal."""

    def compute() -> FloatArray:
        samples = power_sample(state, session, progress).samples
        total = np.zeros((samples.n_channels,) * 2)
        for epoch in samples:
            precise = epoch.astype(float)
            total += precise @ precise.T
        return total / (len(samples) * samples.n_times)

    covariance = cache_of(state).array("covariance-v1", power_key(state, session), compute)
    own = session_channels(state, session)
    rows = [own.index(name) for name in channels]
    return covariance[np.ix_(rows, rows)]
