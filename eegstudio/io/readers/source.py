"""What each format's reader hands over, and the limits that hold for all of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from eegstudio.errors import InputError
from eegstudio.io.recording import ChannelType, Event, Position
from eegstudio.methods.arrays import FloatArray

MAX_CHANNELS = 2048
MAX_SFREQ = 200_000.0
MAX_DAYS = 30
MAX_EVENTS = 1_000_000
MAX_LOADED_BYTES = 2_000_000_000  # for formats that can only be read whole

ReadSamples = Callable[[Sequence[int], int, int], FloatArray]


@dataclass(frozen=True)
class Signal:
    """A channel as its file describes it."""

    label: str
    unit: str = ""
    type: ChannelType | None = None
    position: Position | None = None


@dataclass(frozen=True)
class Stretch:
    """Samples that were recorded without a pause."""

    start: int  # on the recording's clock
    n_times: int
    read: ReadSamples  # (picks, start, stop) within the stretch, to float64 in the signals' units


@dataclass(frozen=True)
class Source:
    format: str
    sfreq: float
    signals: Sequence[Signal]
    stretches: Sequence[Stretch]  # in order, not overlapping
    events: Sequence[Event] = ()
    joins: Sequence[int] = ()  # first samples after a pause or a cut of unknown length
    date: datetime | None = None
    warnings: Sequence[str] = ()
    streams: Sequence[str] = ()


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged: {cause}. Copy it again, or export it again from the recording program."
    )


def check_size(path: Path, n_channels: int, sfreq: float = 1.0, n_times: float = 0) -> None:
    """Refuse sizes that no recording has, before anything is allocated for them."""
    if not 0 < n_channels <= MAX_CHANNELS:
        raise damaged(path, f"it claims {n_channels:,} channels (the limit is {MAX_CHANNELS:,})")
    if not 0 < sfreq <= MAX_SFREQ:
        raise damaged(path, f"it claims a rate of {sfreq:g} Hz (the limit is {MAX_SFREQ:,.0f})")
    if not (days := n_times / sfreq / 86_400) <= MAX_DAYS:
        raise damaged(path, f"it claims to last {days:,.0f} days (the limit is {MAX_DAYS})")


def cut_off_warning(seconds: float) -> str:
    return f"The file is cut off. The {seconds:g} s that are whole were read."


def in_memory(data: FloatArray, start: int = 0) -> Stretch:
    """Return a stretch that serves `data` (n_channels, n_times)."""
    return Stretch(start, data.shape[1], lambda picks, a, b: data[list(picks), a:b].astype(float))
