"""What every reader returns: a description of a recording, and its samples on demand."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

from eegstudio.errors import InputError
from eegstudio.methods.arrays import FloatArray

ChannelType = Literal["eeg", "emg", "eog", "ecg", "stim", "misc"]
Unit = Literal["V", "mV", "uV", "nV"]
Position = tuple[float, float, float]  # metres, head coordinates: x right, y nose, z up


@dataclass(frozen=True)
class Channel:
    name: str  # standard spelling, unique in its recording
    type: ChannelType
    name_in_file: str = ""
    position: Position | None = None  # as measured; never a template's
    is_voltage: bool = True  # codes and other quantities keep the file's numbers


@dataclass(frozen=True)
class Event:
    time: float  # seconds from the first sample
    label: str
    duration: float = 0.0


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers to what a file leaves open. Stored with the block.

    Stored results carry a digest of it, so a new field would put them all out of date.
    """

    sfreq: float | None = None  # for files that state no rate
    unit: Unit | None = None  # overrides the unit in the file
    streams: tuple[str, ...] = ()  # which streams of an XDF file, or which variable of a MAT file

    def __post_init__(self) -> None:
        if self.unit not in (None, *get_args(Unit)):
            raise InputError(f"{self.unit!r} is not a unit. Choose {', '.join(get_args(Unit))}.")


@dataclass(frozen=True)
class RecordingInfo:
    format: str
    sfreq: float  # slower channels are brought to this rate
    n_times: int  # gaps included, so that sample = time × sfreq everywhere
    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()
    gaps: tuple[tuple[float, float], ...] = ()  # seconds in which nothing was recorded
    date: datetime | None = None
    warnings: tuple[str, ...] = ()  # shown to the user as they are
    streams: tuple[str, ...] = ()  # all that `ReadOptions.streams` can choose from
    streams_read: tuple[str, ...] = ()
    bad: Mapping[str, str] = field(default_factory=dict)  # why, for channels that the file marks

    @property
    def duration(self) -> float:
        return self.n_times / self.sfreq


class Recording(ABC):
    """An open recording. Never written to, and safe to read from several threads."""

    path: Path
    info: RecordingInfo

    @abstractmethod
    def read(self, picks: Sequence[int], start: int = 0, stop: int | None = None) -> FloatArray:
        """Return samples `start` to `stop` (len(picks), n_times) in volts, NaN in gaps."""


class NeedsAnswer(InputError):
    """The file can be read once the user has set the field `option` of ReadOptions."""

    def __init__(
        self,
        message: str,
        option: Literal["sfreq", "streams"] = "sfreq",
        choices: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


class OnlyEvents(InputError):
    """The file has no signals, but its `events` can be imported as tags."""

    def __init__(self, message: str, events: tuple[Event, ...] = ()) -> None:
        super().__init__(message)
        self.events = events
