import itertools
import threading
import time

import pytest

from eegstudio.engine.jobs import Engine, JobState
from eegstudio.engine.parallel import map_in_order
from eegstudio.progress import Progress


@pytest.fixture
def engine():
    engine = Engine()
    yield engine
    engine.shut_down()


def endless(progress):
    for _ in itertools.count():
        progress(0.5, "working")
        time.sleep(0.001)


def test_a_job_ends_with_its_result_or_its_error(engine):
    good = engine.submit("good", lambda progress: threading.current_thread())
    bad = engine.submit("bad", lambda progress: 1 / 0)
    assert good.wait(10) and bad.wait(10)
    assert good.state is JobState.DONE and good.result is not threading.current_thread()
    assert bad.state is JobState.FAILED and isinstance(bad.error, ZeroDivisionError)


def test_queued_jobs_wait_their_turn_and_hold_up_no_view(engine):
    first = engine.submit("first", endless, queued=True)
    skipped = engine.submit("skipped", lambda progress: pytest.fail("ran"), queued=True)
    last = engine.submit("last", lambda progress: 3, queued=True)
    assert engine.submit("view", lambda progress: None).wait(10)
    assert last.state is JobState.QUEUED
    skipped.cancel()
    first.cancel()
    assert last.wait(10) and last.result == 3
    assert first.state is skipped.state is JobState.CANCELLED


def test_cancelling_reaches_the_tasks_of_a_map(engine):
    started = threading.Event()

    def task(item, progress):
        started.set()
        endless(progress)

    job = engine.submit("map", lambda progress: map_in_order(task, range(50), progress))
    assert started.wait(10)
    job.cancel()
    assert job.wait(10) and job.state is JobState.CANCELLED


def test_a_failing_task_stops_the_others():
    with pytest.raises(ZeroDivisionError):
        map_in_order(lambda item, progress: endless(progress) if item else 1 / 0, range(4))


def test_nested_maps_keep_order_and_progress_reaches_the_end():
    seen = []

    def row(item, progress):
        return map_in_order(lambda other, _: item * other, [1, 10], progress)

    result = map_in_order(row, [1, 2, 3], Progress(lambda fraction, _: seen.append(fraction)))
    assert result == [[1, 10], [2, 20], [3, 30]] and max(seen) == 1
