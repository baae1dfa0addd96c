"""The engine as the window uses it: results come back on the GUI thread."""

from collections.abc import Callable
from typing import Any, TypeVar

import shiboken6
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QWidget

from eegstudio.engine.jobs import Engine, Job, JobState
from eegstudio.errors import InputError
from eegstudio.gui.dialogs import show_message
from eegstudio.progress import Progress

T = TypeVar("T")


class Jobs(QObject):
    changed = Signal()  # a job began or ended
    _ended = Signal(object)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._engine = Engine()
        self._deliveries: dict[Job[Any], Callable[[], None]] = {}
        self._precious: set[Job[Any]] = set()
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def active(self) -> list[Job[Any]]:
        """The jobs whose results have not been delivered, oldest first."""
        return list(self._deliveries)

    @property
    def worth_waiting_for(self) -> list[Job[Any]]:
        """The jobs that the user started, and would not want stopped without a word."""
        return [job for job in self.active if job in self._precious and not job.cancel_requested]

    def start(
        self,
        owner: QObject,
        title: str,
        work: Callable[[Progress], T],
        on_done: Callable[[T], object] = lambda result: None,
        *,
        on_error: Callable[[InputError], object] | None = None,
        on_stop: Callable[[], object] = lambda: None,
        queued: bool = False,
        precious: bool = False,
    ) -> Job[T]:
        """Run `work` on a worker thread; it must not touch Qt.

        Then, if `owner` still exists, call `on_done`; or `on_stop` if the job was cancelled or
        failed, followed for bad input by `on_error` (a dialog by default). `queued` jobs, such as
        training runs, wait for each other. Quitting asks before it stops those, or `precious` ones.
        """
        job = self._engine.submit(title, work, self._ended.emit, queued=queued)

        def deliver() -> None:
            alive = shiboken6.isValid(owner)
            if alive and job.state is JobState.DONE:
                on_done(job.result)  # type: ignore[arg-type]
            elif alive:
                on_stop()
            if job.error is None:
                return
            if not isinstance(job.error, InputError):
                raise job.error
            if on_error is None:
                show_message(self._window, str(job.error))
            elif alive:
                on_error(job.error)

        self._deliveries[job] = deliver
        if queued or precious:
            self._precious.add(job)
        self.changed.emit()
        return job

    def cancel_all(self) -> None:
        for job in self.active:
            job.cancel()

    def shut_down(self) -> None:
        self._deliveries.clear()
        self._engine.shut_down()

    def _deliver(self, job: Job[Any]) -> None:
        self._precious.discard(job)
        if deliver := self._deliveries.pop(job, None):
            self.changed.emit()
            deliver()
