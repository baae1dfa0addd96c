"""Sources of samples that arrive over time."""

from abc import ABC, abstractmethod

from eegstudio.methods.arrays import FloatArray


class Stream(ABC):
    """The EEG channels of a source. One thread reads it."""

    title: str
    sfreq: float
    channels: tuple[str, ...]
    notes: tuple[str, ...] = ()  # shown to the user as they are
    trouble: str = ""  # why nothing is arriving just now

    @abstractmethod
    def pull(self) -> FloatArray | None:
        """Return what has arrived (n_channels, n_times) in volts, with NaN for what was lost.

        It waits a moment at most, and may return no sample. None means that the stream has ended.
        """

    def close(self) -> None:  # noqa: B027
        """Let go of the source."""
