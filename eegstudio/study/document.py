"""An open study: its current snapshot, durable edits, undo and redo."""

import logging
import math
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eegstudio.errors import InputError
from eegstudio.study import backups, storage
from eegstudio.study.edit import Change, Edit
from eegstudio.study.snapshot import Snapshot

_BACKUP_INTERVAL = 120.0  # seconds of editing between automatic backups


def is_study(path: Path) -> bool:
    return (_folder_of(path) / storage.FILE_NAME).is_file()


class Study:
    """A study folder. Every edit is on the disk when it returns; there is nothing to save or close.

    Several threads and several programs may use one study at once.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = _folder_of(Path(folder))
        self._file = self.folder / storage.FILE_NAME
        if not self._file.is_file():
            cause = (
                f"it has no {storage.FILE_NAME}" if self.folder.exists() else "it does not exist"
            )
            raise InputError(f"{folder} is not a study: {cause}. `eegstudio add` creates one.")
        storage.check(self._file)
        self.undo_title: str | None = None
        self.redo_title: str | None = None
        self._state = Snapshot(self.folder)
        self._revision = self._backed_up_revision = -1
        self._backed_up_at = -math.inf
        self._lock = threading.RLock()
        self._open_edit = threading.local()
        self._listeners: list[Callable[[Change], None]] = []
        with self._transaction(write=False):
            pass
        self._backed_up_revision = self._revision

    @classmethod
    def create(cls, folder: str | os.PathLike[str], *, exist_ok: bool = False) -> "Study":
        """Make an empty study in `folder`, or with `exist_ok` open the one that is there."""
        path = _folder_of(Path(folder))
        if path.is_file():
            raise InputError(f"{folder} is a file. A study needs a folder of its own.")
        if not is_study(path):
            storage.create(path / storage.FILE_NAME)
        elif not exist_ok:
            raise InputError(f"{folder} already holds a study. Open it, or choose another folder.")
        return cls(path)

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def snapshot(self) -> Snapshot:
        """Return the study as it is now, with the changes of this thread's open edit, if any."""
        edit: Edit | None = getattr(self._open_edit, "edit", None)
        return edit.state if edit else self._state

    @contextmanager
    def edit(self, title: str, *, undoable: bool = True) -> Iterator[Edit]:
        """Gather changes and store them as one step called `title`; on an error, store none.

        The study is locked meanwhile, so compute first. An edit within an edit joins it.
        Results that arrive on their own are not `undoable`: they would get in the way of Undo.
        """
        if outer := getattr(self._open_edit, "edit", None):
            yield outer
            return
        with self._transaction(write=True) as (connection, written):
            edit = self._open_edit.edit = Edit(self._state)
            try:
                yield edit
            finally:
                self._open_edit.edit = None
            edit.check_parents()
            old = {key: self._state.row(key) for key in edit.rows}
            written.update({key: row for key, row in edit.rows.items() if row != old[key]})
            if written:
                storage.write_rows(connection, written)
                for digest, npy in edit.arrays.items():
                    storage.write_array(connection, digest, npy)
                if undoable:
                    storage.push_history(connection, title, old, written)
        if time.monotonic() - self._backed_up_at > _BACKUP_INTERVAL:
            self.back_up()

    def undo(self) -> str | None:
        """Undo the latest edit and return its title; None if there is none."""
        return self._step(redo=False)

    def redo(self) -> str | None:
        """Redo the edit that was last undone and return its title; None if there is none."""
        return self._step(redo=True)

    def refresh(self) -> None:
        """Pick up other programs' edits, unless one is being written right now."""
        if self._lock.acquire(blocking=False):
            try:
                with self._transaction(write=False, wait=0.02):
                    pass
            except storage.StudyBusy:
                pass
            finally:
                self._lock.release()

    def back_up(self) -> None:
        """Keep a copy if the study has changed since the last one."""
        revision = self._revision
        if revision == self._backed_up_revision:
            return
        self._backed_up_at = time.monotonic()
        try:
            backups.make(self.folder)
            self._backed_up_revision = revision
        except (InputError, OSError) as error:  # the edit itself is safely stored
            logging.getLogger(__name__).warning("No backup was made: %s", error)

    def subscribe(self, listener: Callable[[Change], None]) -> Callable[[], None]:
        """Call `listener`, on the editing thread, after each change. Returns how to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def _step(self, *, redo: bool) -> str | None:
        with self._transaction(write=True) as (connection, written):
            step = storage.next_in_history(connection, redo=redo)
            if step:
                written.update(storage.step_history(connection, step[0], redo=redo))
        return step[1] if step else None

    @contextmanager
    def _transaction(
        self, *, write: bool, wait: float = storage.LOCK_WAIT
    ) -> Iterator[tuple[sqlite3.Connection, storage.MutableRows]]:
        """Catch up with the file, and adopt the rows that the caller writes once they are safe."""
        kinds: set[str] = set()
        written: storage.MutableRows = {}
        try:
            with self._lock:
                with storage.transaction(self._file, write=write, wait=wait) as connection:
                    kinds |= self._catch_up(connection)
                    yield connection, written
                    revision = storage.read_revision(connection)
                    undo = storage.next_in_history(connection, redo=False)
                    redo = storage.next_in_history(connection, redo=True)
                self._revision = revision
                self.undo_title = undo[1] if undo else None
                self.redo_title = redo[1] if redo else None
                kinds |= self._adopt(written)
        finally:
            for listener in list(self._listeners) if kinds else ():
                listener(Change(frozenset(kinds)))

    def _catch_up(self, connection: sqlite3.Connection) -> set[str]:
        revision = storage.read_revision(connection)
        if revision == self._revision:
            return set()
        stored, state = storage.read_rows(connection), self._state
        self._revision = revision
        keys = {*stored, *state.keys()}
        return self._adopt({k: stored.get(k) for k in keys if stored.get(k) != state.row(k)})

    def _adopt(self, rows: storage.Rows) -> set[str]:
        if rows:
            self._state = self._state.with_rows(rows)
        return {kind for kind, _ in rows}


def _folder_of(path: Path) -> Path:
    path = path.expanduser().resolve()
    return path.parent if path.name == storage.FILE_NAME else path
