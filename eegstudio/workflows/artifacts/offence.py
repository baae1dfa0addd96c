"""One reason to suspect an epoch."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Offence:
    kind: str  # one of the detectors' kinds, "emg" or "rest"
    title: str  # shown to the user as it is
    start: float  # seconds from the block's first sample
    stop: float
    channels: tuple[str, ...]  # the worst first
    score: float  # 1 is the threshold at the default sensitivity

    def in_words(self, tag_time: float) -> str:
        more = len(self.channels) - 2
        names = ", ".join(self.channels)
        if more > 1:
            names = f"{', '.join(self.channels[:2])} and {more} more"
        return f"{self.title}{f' on {names}' if names else ''} at {self.start - tag_time:+.1f} s"
