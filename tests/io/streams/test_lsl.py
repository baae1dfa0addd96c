"""liblsl is never loaded here: the cases in `lsl_cases.py` run in `tests.lsl_sandbox`."""

import sys
from pathlib import Path

import pytest

from eegstudio.io.streams import lsl
from tests import lsl_sandbox


def test_real_outlets_and_inlets_on_loopback(tmp_path):
    if not lsl.is_available():
        pytest.skip("pylsl is not installed")
    if not lsl_sandbox.is_possible():
        pytest.skip("liblsl cannot be confined to loopback here: that needs `unshare --net`")
    cases = Path(__file__).with_name("lsl_cases.py")
    options = ("-q", "-p", "no:cacheprovider", "--basetemp", tmp_path / "cases")
    done = lsl_sandbox.run(
        sys.executable, "-m", "pytest", cases, *options, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("network", [False, True])
def test_liblsl_stays_on_this_computer_unless_told_otherwise(monkeypatch, tmp_path, network):
    class Library:
        set_config_content = (given := []).append

    monkeypatch.setitem(sys.modules, "pylsl", Library)
    monkeypatch.setattr(lsl, "_library", None)
    monkeypatch.setattr(lsl, "_CONFIG_FILES", ())
    monkeypatch.delenv("LSLAPICFG", raising=False)
    lsl.load(network)
    assert ("ResolveScope = machine" in Library.given[0]) != network

    own = tmp_path / "lsl_api.cfg"
    own.touch()
    monkeypatch.setenv("LSLAPICFG", str(own))
    monkeypatch.setattr(lsl, "_library", None)
    lsl.load(network)
    assert len(Library.given) == 1
