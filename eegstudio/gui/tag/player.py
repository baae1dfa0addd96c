"""The one cursor, in EEG time, that the picture, the sound and the traces follow."""

from pathlib import Path
from time import perf_counter

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QImage

from eegstudio.gui.tag.decoder import Decoder
from eegstudio.gui.tag.sound import Sound
from eegstudio.io.video_index import VideoIndex
from eegstudio.methods.sync import Clock

SPEEDS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
_STEP_WITHOUT_VIDEO = 0.04  # seconds
_CLIP = (-0.7, 1.3)  # seconds around a tag that a loop plays
_TICK_MS = 4
_MAX_LAG = 0.1  # seconds by which the cursor may run ahead of the picture


class Player(QObject):
    moved = Signal()  # the cursor did
    state_changed = Signal()  # playing, speed, loop or sound
    pictured = Signal(object, str)  # a QImage, or None and why there is none

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.time = 0.0
        self.duration = 0.0  # the recording's
        self.speed = 1.0
        self.loop: tuple[float, float] | None = None
        self.clock = Clock()
        self.index: VideoIndex | None = None
        self.shown: int | None = None  # the frame on screen
        self.held = False  # the picture stays while the cursor moves
        self.muted = False
        self.sound_note = ""
        self._wanted: int | None = None
        self._answered: int | None = None  # the last frame that was decoded, or found damaged
        self._ticks_waited = 0
        self._decoder: Decoder | None = None
        self._sound: Sound | None = None
        self._longest_side = 1280
        self._started = (0.0, 0.0)  # the wall clock and the cursor when playback last set off
        self._timer = QTimer(self, interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    @property
    def extent(self) -> tuple[float, float]:
        """The times that the recording or the video covers."""
        if self.index is None:
            return 0.0, self.duration
        last = self.clock.to_eeg(float(self.index.times[-1]))
        return min(self.clock.offset, 0.0), max(last, self.duration)

    @property
    def frame(self) -> int | None:
        """The frame that the user sees, or while paused is about to see."""
        return self.shown if self.playing else self._wanted

    @property
    def seen_time(self) -> float:
        """The time of that frame; the cursor's where there is no picture."""
        return self.time if self.frame is None else self._time_of(self.frame)

    def open_video(self, path: Path, index: VideoIndex) -> None:
        self.close_video()
        self.index = index
        self._decoder = Decoder(path, index)
        self._decoder.longest_side = self._longest_side
        self._decoder.decoded.connect(self._on_picture)
        self._decoder.failed.connect(self._on_failure)
        if index.sound_lead is not None:
            self._sound = Sound(path)
            self._sound.unavailable.connect(self._on_silence)
        self.seek(self.time)

    def close_video(self) -> None:
        for part in (self._decoder, self._sound):
            if part:
                part.close()
        self._decoder = self._sound = self.index = self.shown = self._wanted = None
        self._answered = None
        self.held, self.sound_note = False, ""

    def set_clock(self, clock: Clock) -> None:
        if clock != self.clock:
            self.clock = clock
            self.seek(self.time)

    def set_resolution(self, longest_side: int) -> None:
        """Convert no more pixels than the view shows."""
        self._longest_side = longest_side
        if self._decoder and self._decoder.longest_side != longest_side:
            self._decoder.longest_side = longest_side
            if self._wanted is not None:
                self._decoder.request(self._wanted)

    def play(self) -> None:
        self._timer.start()
        self.seek(self.extent[0] if self.time >= self.extent[1] else self.time)
        self.state_changed.emit()

    def pause(self) -> None:
        if self.playing:
            seen = self.seen_time  # stop on what is on screen, not on what was being decoded
            self._timer.stop()
            self.seek(self.time if self.held else seen)
            self.state_changed.emit()

    def seek(self, time: float) -> None:
        if self.loop and not self.loop[0] - 0.1 <= time <= self.loop[1]:
            self.loop = None
            self.state_changed.emit()
        self._move(time)
        self._started = (perf_counter(), self.time)
        self._steer_sound()

    def step(self, frames: int) -> None:
        self.pause()
        if self.index and self._wanted is not None and not self.held:
            number = self._wanted + frames
            if 0 <= number < self.index.n_frames:
                self.seek(self._time_of(number))
                return
        period = self.index.period if self.index else _STEP_WITHOUT_VIDEO
        # Finer while an anchor is placed; else just over a period, to be sure of entering a frame.
        self.seek(self.time + frames * (period / 4 if self.held else period * 1.001))

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self.seek(self.time)
        self.state_changed.emit()

    def set_muted(self, muted: bool) -> None:
        self.muted = muted
        self._steer_sound()

    def loop_around(self, time: float | None) -> None:
        """Play the clip around `time` over and over; None stops looping."""
        self.loop = None
        if time is not None:
            first, last = self.extent
            self.loop = (max(time + _CLIP[0], first), min(time + _CLIP[1], last))
            self._timer.start()
            self.seek(self.loop[0])
        self.state_changed.emit()

    def hold(self, held: bool) -> None:
        self.pause()
        self.held = held
        self.seek(self.time)
        self.state_changed.emit()

    def _time_of(self, frame: int) -> float:
        assert self.index is not None
        return self.clock.to_eeg(float(self.index.times[frame]))

    def _picture_lags(self) -> bool:
        if self._wanted is None or self._answered is None:
            return self._wanted is not None
        lag = abs(self._time_of(self._wanted) - self._time_of(self._answered))
        return lag > _MAX_LAG * max(self.speed, 1)

    def _tick(self) -> None:
        if self._picture_lags():
            # The cursor waits, or a slow seek would swallow the start of a clip.
            self._started = (perf_counter(), self.time)
            self._ticks_waited += 1
            return
        if self._ticks_waited * _TICK_MS > 100:
            self._steer_sound()
        self._ticks_waited = 0
        time = self._started[1] + (perf_counter() - self._started[0]) * self.speed
        if self.loop and time >= self.loop[1]:
            self.seek(self.loop[0])
        elif time >= self.extent[1]:
            self._timer.stop()
            self.seek(time)
            self.state_changed.emit()
        else:
            had_picture = self._wanted is not None
            self._move(time)
            if had_picture != (self._wanted is not None):
                self._steer_sound()

    def _move(self, time: float) -> None:
        first, last = self.extent
        self.time = min(max(time, first), last)
        if self.index and self._decoder and not self.held:
            number = self.index.frame_at(self.clock.to_video(self.time))
            if number is None:
                self.shown = None
                early = self.time < self.clock.offset
                self.pictured.emit(None, f"The video {'starts later' if early else 'has ended'}")
            elif number != self._wanted:
                self._decoder.request(number)
            self._wanted = number
        self.moved.emit()

    def _steer_sound(self) -> None:
        if self._sound is None or self.index is None:
            return
        if self.playing and self._wanted is not None and not (self.muted or self.held):
            position = self.clock.to_video(self.time) + (self.index.sound_lead or 0.0)
            self._sound.play(position, self.speed)
        else:
            self._sound.pause()

    def _on_picture(self, number: int, image: QImage) -> None:
        if self._wanted is not None and self.sender() is self._decoder:
            self.shown = self._answered = number
            self.pictured.emit(image, "")

    def _on_failure(self, number: int, message: str) -> None:
        if self._wanted is not None and self.sender() is self._decoder:
            self.shown, self._answered = None, number
            self.pictured.emit(None, message)

    def _on_silence(self, note: str) -> None:
        self.sound_note = note
        self.state_changed.emit()
