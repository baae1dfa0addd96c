"""Decoding on a thread of its own, so that a slow seek never holds up the keys."""

import threading
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from eegstudio.errors import InputError
from eegstudio.io.video import VideoReader
from eegstudio.io.video_index import VideoIndex

_READ_AHEAD = 4  # frames


class Decoder(QObject):
    """Only the latest request counts: what scrubbing has passed by is never decoded."""

    decoded = Signal(int, QImage)
    failed = Signal(int, str)

    def __init__(self, path: Path, index: VideoIndex) -> None:
        super().__init__()
        self.longest_side = 1280  # pixels
        self._wake = threading.Condition()
        self._wanted: int | None = None
        self._closed = False
        self._thread = threading.Thread(
            target=self._serve, args=(path, index), name="eegstudio-video", daemon=True
        )
        self._thread.start()

    def request(self, number: int) -> None:
        with self._wake:
            self._wanted = number
            self._wake.notify()

    def close(self) -> None:
        with self._wake:
            self._closed = True
            self._wake.notify()
        self._thread.join()

    def _next_request(self) -> int | None:
        with self._wake:
            self._wake.wait_for(lambda: self._closed or self._wanted is not None)
            number, self._wanted = self._wanted, None
        return None if self._closed else number

    def _serve(self, path: Path, index: VideoIndex) -> None:
        reader, previous = None, -1
        while (number := self._next_request()) is not None:
            try:
                reader = reader or VideoReader(path, index)
                pixels = reader.picture(number, self.longest_side, "bgra")
            except InputError as error:
                self.failed.emit(number, str(error))
                continue
            height, width = pixels.shape[:2]
            image = QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGB32)
            self.decoded.emit(number, image.copy())
            self._read_ahead(reader, number, -1 if number == previous - 1 else 1)
            previous = number
        if reader:
            reader.close()

    def _read_ahead(self, reader: VideoReader, number: int, direction: int) -> None:
        for ahead in range(number + direction, number + direction * _READ_AHEAD, direction):
            if self._wanted is not None or self._closed or not 0 <= ahead < reader.index.n_frames:
                return
            try:
                reader.decode(ahead)
            except InputError:
                return  # it is reported if that frame is asked for
