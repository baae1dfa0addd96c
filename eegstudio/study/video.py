"""A block's video, and how its clock relates to the recording's."""

from dataclasses import dataclass, field
from typing import Literal

from eegstudio.methods.sync import Clock
from eegstudio.study.records import BlockRecord, FileRef

SyncMethod = Literal["", "offset", "anchors", "motion"]


@dataclass(frozen=True)
class Anchor:
    """The frame at `video_time` shows the instant `eeg_time`."""

    video_time: float
    eeg_time: float


@dataclass(frozen=True, kw_only=True)
class Video(BlockRecord):
    """At most one a block."""

    KIND = "video"
    file: FileRef
    clock: Clock = field(default_factory=Clock)
    synchronised_by: SyncMethod = ""  # empty until somebody has synchronised it
    anchors: tuple[Anchor, ...] = ()
