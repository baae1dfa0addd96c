"""The relation between a video's clock and a recording's, and its fit to pairs of times."""

from dataclasses import dataclass
from typing import TypeVar

from eegstudio.methods.arrays import FloatArray

Time = TypeVar("Time", float, FloatArray)


@dataclass(frozen=True)
class Clock:
    """EEG time = `offset` + video time × (1 + `drift_ppm` / 10⁶)."""

    offset: float = 0.0  # the EEG time of the first frame; negative if the video starts earlier
    drift_ppm: float = 0.0

    def to_eeg(self, video_time: Time) -> Time:
        return self.offset + video_time * (1 + self.drift_ppm * 1e-6)

    def to_video(self, eeg_time: Time) -> Time:
        return (eeg_time - self.offset) / (1 + self.drift_ppm * 1e-6)


def fit_clock(video_times: FloatArray, eeg_times: FloatArray, damping: float = 0.0) -> Clock:
    """Return the least-squares clock through one or more pairs of times; one pair gives no drift.

    `damping`, in s², holds the drift near zero when the pairs are too close together to show it.
    """
    lag = eeg_times - video_times
    centred = video_times - video_times.mean()
    spread = centred @ centred + damping
    drift = float(centred @ lag / spread) if spread > 0 else 0.0
    return Clock(float(lag.mean() - drift * video_times.mean()), drift * 1e6)
