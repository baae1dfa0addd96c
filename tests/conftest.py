import os
from pathlib import Path

# Set before Qt and BLAS load.
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("quick")

DATA = Path(os.environ.get("EEGSTUDIO_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not DATA.is_dir():
        pytest.skip("the public recordings are absent; set EEGSTUDIO_TEST_DATA to their folder")


@pytest.fixture(scope="session")
def data_folder():
    """The public recordings. Mark tests that use them `realdata`."""
    return DATA
