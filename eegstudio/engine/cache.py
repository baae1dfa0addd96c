"""Derived arrays on disk, keyed by all that they depend on. Any file may vanish at any time."""

import hashlib
import logging
import os
import secrets
import threading
import time
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from eegstudio.methods.arrays import FloatArray

Arrays = Mapping[str, NDArray[Any]]

_CHECKSUM_BYTES = 4
_ABANDONED_AFTER = 24 * 3600  # seconds until another program's partial file may be removed
_verified: set[tuple[Path, int, int]] = set()
_locks: "weakref.WeakValueDictionary[Path, threading.RLock]" = weakref.WeakValueDictionary()
_locks_guard = threading.Lock()


def digest(key: object) -> str:
    """Return a hash of `key`: numbers, text, dataclasses, arrays, and containers of these."""
    encoded = msgspec.msgpack.encode(key, enc_hook=_hashable, order="deterministic")
    return hashlib.sha256(encoded).hexdigest()[:32]


class Cache:
    """`name` says what is stored and carries the algorithm's version, as in "filtered-v1".

    Where the folder cannot be written, results are computed and simply not kept.
    """

    def __init__(self, folder: Path, limit_bytes: float) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes

    def signal(
        self, name: str, key: object, n_rows: int, compute: Callable[[], Iterable[FloatArray]]
    ) -> FloatArray:
        """Return a read-only float32 map (n_rows, n_times), which `compute` yields rows of."""
        path = self.folder / f"{name}-{digest(key)}.f32"
        with _lock_for(path):
            with suppress(OSError, ValueError):
                return _map_signal(path, n_rows)
            try:
                with self._writing(path) as file:
                    _write_signal(file, compute())
                _verified.add(_identity(path))
                return _map_signal(path, n_rows)
            except OSError as error:
                _note_not_kept(path, error)
                return np.concatenate([rows.astype(np.float32) for rows in compute()])

    def arrays(self, name: str, key: object, compute: Callable[[], Arrays]) -> Arrays:
        """Return the named arrays that `compute` gives; for results that fit in memory."""
        path = self.folder / f"{name}-{digest(key)}.npz"
        with _lock_for(path):
            with (
                suppress(OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile),
                path.open("rb") as stored,
                np.lib.npyio.NpzFile(stored, allow_pickle=False) as archive,
            ):
                _mark_used(path)
                return dict(archive)
            result = compute()
            try:
                with self._writing(path) as file:
                    np.savez(file, allow_pickle=False, **result)
            except OSError as error:
                _note_not_kept(path, error)
            return result

    def array(self, name: str, key: object, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        return self.arrays(name, key, lambda: {"array": compute()})["array"]

    def clear(self) -> None:
        self._trim(0)

    @contextmanager
    def _writing(self, path: Path) -> Iterator[BinaryIO]:
        self.folder.mkdir(exist_ok=True)
        partial = path.with_suffix(f".{secrets.token_hex(4)}.partial")
        try:
            with partial.open("wb") as file:
                yield file
            self._trim(self.limit_bytes - partial.stat().st_size)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _trim(self, room: float) -> None:
        """Delete the files unused for longest until the rest fit in `room` bytes."""
        files = []
        for path in self.folder.glob("*"):
            with suppress(OSError):
                stat = path.stat()
                if path.suffix in (".f32", ".npz"):
                    files.append((stat.st_atime_ns, stat.st_size, path))
                elif path.suffix == ".partial" and time.time() - stat.st_mtime > _ABANDONED_AFTER:
                    path.unlink()
        excess = sum(size for _, size, _ in files) - room
        for _, size, path in sorted(files):
            if excess <= 0:
                break
            with suppress(OSError):  # Windows keeps a file that is mapped
                path.unlink()
                excess -= size


def _write_signal(file: BinaryIO, chunks: Iterable[FloatArray]) -> None:
    # Written, not mapped: on a full disk a write fails, but a map kills the process.
    checksum = 0
    for rows in chunks:
        samples = np.ascontiguousarray(rows, dtype="<f4").data
        checksum = zlib.crc32(samples, checksum)
        file.write(samples)
    file.write(checksum.to_bytes(_CHECKSUM_BYTES, "little"))


def _map_signal(path: Path, n_rows: int) -> FloatArray:
    identity = _identity(path)
    n_bytes = identity[1] - _CHECKSUM_BYTES
    if n_bytes <= 0:
        raise ValueError("cut off")
    if identity not in _verified:
        checksum = 0
        with path.open("rb") as file:
            for offset in range(0, n_bytes, 2**22):
                checksum = zlib.crc32(file.read(min(2**22, n_bytes - offset)), checksum)
            if checksum != int.from_bytes(file.read(), "little"):
                raise ValueError("damaged")
        _verified.add(identity)
    _mark_used(path)
    return np.asarray(np.memmap(path, "<f4", "r", shape=(n_rows, n_bytes // 4 // n_rows)))


def _identity(path: Path) -> tuple[Path, int, int]:
    stat = path.stat()
    return path, stat.st_size, stat.st_mtime_ns


def _mark_used(path: Path) -> None:
    with suppress(OSError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


def _lock_for(path: Path) -> threading.RLock:
    """Two jobs that need the same result compute it once."""
    with _locks_guard:
        return _locks.setdefault(path, threading.RLock())


def _hashable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value).__name__} cannot be part of a cache key")


def _note_not_kept(path: Path, error: OSError) -> None:
    logging.getLogger(__name__).warning("Cannot cache %s: %s", path, error)
