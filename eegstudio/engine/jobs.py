"""Work on worker threads, with progress and cancel."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import Enum
from typing import Any, Generic, TypeVar

from eegstudio.errors import Cancelled
from eegstudio.progress import Progress

T = TypeVar("T")


class JobState(Enum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Job(Generic[T]):
    def __init__(self, title: str, work: Callable[[Progress], T]) -> None:
        self.title = title
        self.state = JobState.QUEUED
        self.fraction = 0.0
        self.message = ""
        self.result: T | None = None
        self.error: Exception | None = None
        self.cancel_requested = False
        self._work = work
        self._ended = threading.Event()

    def cancel(self) -> None:
        """Ask the job to stop; it does so at its next report of progress."""
        self.cancel_requested = True

    def wait(self, timeout: float | None = None) -> bool:
        return self._ended.wait(timeout)

    def run(self, on_end: Callable[["Job[T]"], None]) -> None:
        try:
            self._report(0.0, "")
            self.state = JobState.RUNNING
            self.result = self._work(Progress(self._report))
            self.state = JobState.DONE
        except Cancelled:
            self.state = JobState.CANCELLED
        except Exception as error:
            self.error = error
            self.state = JobState.FAILED
        try:
            on_end(self)
        finally:
            self._ended.set()

    def _report(self, fraction: float, message: str) -> None:
        if self.cancel_requested:
            raise Cancelled
        self.fraction = fraction
        self.message = message or self.message


class Engine:
    """Two lanes: what a view is waiting for starts at once, while long jobs queue one by one."""

    def __init__(self) -> None:
        self._prompt = ThreadPoolExecutor(4, thread_name_prefix="eegstudio-view")
        self._queue = ThreadPoolExecutor(1, thread_name_prefix="eegstudio-queue")
        self._jobs: list[Job[Any]] = []

    @property
    def jobs(self) -> list[Job[Any]]:
        """The jobs that have not ended, oldest first."""
        return list(self._jobs)

    def submit(
        self,
        title: str,
        work: Callable[[Progress], T],
        on_end: Callable[[Job[T]], None] = lambda job: None,
        *,
        queued: bool = False,
    ) -> Job[T]:
        """Start `work`. `on_end` is called on the worker thread, however the job ends."""
        job = Job(title, work)

        def end(ended: Job[T]) -> None:
            self._jobs.remove(ended)
            on_end(ended)

        self._jobs.append(job)
        (self._queue if queued else self._prompt).submit(job.run, end)
        return job

    def shut_down(self) -> None:
        """Cancel every job and wait for the threads to end."""
        for job in self.jobs:
            job.cancel()
        self._prompt.shutdown()
        self._queue.shutdown()
