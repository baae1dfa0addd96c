import os
import shutil
import threading

import numpy as np
import pytest

from eegstudio.engine.cache import Cache, digest
from eegstudio.errors import Cancelled

DATA = np.arange(3000.0).reshape(3, 1000)


class Counter:
    calls = 0

    def rows(self):
        self.calls += 1
        return [DATA[:2], DATA[2:]]

    def array(self):
        self.calls += 1
        return DATA


@pytest.fixture(params=["signal", "array"])
def fetch(request, tmp_path):
    def get(key="key"):
        if request.param == "signal":
            return np.array(get.cache.signal("s-v1", key, 3, get.counter.rows))
        return get.cache.array("a-v1", key, get.counter.array)

    get.cache, get.counter = Cache(tmp_path / "cache", 1e9), Counter()
    return get


def test_a_result_is_computed_once_per_key_even_from_several_threads(fetch):
    threads = [threading.Thread(target=fetch) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert np.array_equal(fetch(), DATA) and fetch.counter.calls == 1
    fetch("other")
    assert fetch.counter.calls == 2


@pytest.mark.parametrize("damage", ["emptied", "cut", "flipped", "folder gone"])
def test_damage_is_rebuilt(fetch, damage):
    fetch()
    (path,) = fetch.cache.folder.iterdir()
    content = path.read_bytes()
    flipped = content[:5000] + b"\x55" + content[5001:]
    path.write_bytes({"cut": content[:4000], "flipped": flipped}.get(damage, b""))
    os.utime(path, (1, 1))
    if damage == "folder gone":
        shutil.rmtree(fetch.cache.folder)
    assert np.array_equal(fetch(), DATA) and fetch.counter.calls == 2


def test_past_the_limit_the_least_recently_used_goes(fetch):
    fetch("a")
    fetch.cache.limit_bytes = 2.5 * next(fetch.cache.folder.iterdir()).stat().st_size
    for key in "baca":
        fetch(key)
    assert fetch.counter.calls == 3 and len(list(fetch.cache.folder.iterdir())) == 2


def test_a_folder_that_cannot_be_written_still_gives_results(fetch):
    fetch.cache.folder.touch()
    assert np.array_equal(fetch(), DATA)


def test_a_cancelled_computation_leaves_nothing(tmp_path):
    def compute():
        yield DATA[:1]
        raise Cancelled

    with pytest.raises(Cancelled):
        Cache(tmp_path, 1e9).signal("s-v1", "key", 3, compute)
    assert list(tmp_path.iterdir()) == []


def test_keys_tell_arrays_apart_and_ignore_the_order_of_mappings():
    assert digest({"a": 1, "b": DATA}) == digest({"b": DATA.copy(), "a": 1})
    assert len({digest(DATA), digest(DATA.T), digest(DATA + 1e-9)}) == 3
