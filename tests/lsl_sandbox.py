"""Runs a command where liblsl can reach 127.0.0.1 and nothing else.

Its configuration limits where it sends, but an outlet still listens on every interface. So the
command also gets a network namespace of its own, whose only interface is loopback.

    python -m tests.lsl_sandbox COMMAND ...
"""

import os
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from eegstudio.io.streams.lsl import THIS_COMPUTER

ROOT = Path(__file__).parents[1]
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1
_ENTER = ["unshare", "--map-root-user", "--net", sys.executable, "-m", "tests.lsl_sandbox", "--in"]


def run(*command, **options):
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "lsl_api.cfg"
        config.write_text(THIS_COMPUTER)
        environment = {**os.environ, "LSLAPICFG": str(config)}
        return subprocess.run([*_ENTER, *map(str, command)], cwd=ROOT, env=environment, **options)


def is_possible():
    try:
        return run("true", capture_output=True).returncode == 0
    except OSError:
        return False


def is_inside():
    config = Path(os.environ.get("LSLAPICFG", ""))
    return _has_only_loopback() and config.is_file() and config.read_text() == THIS_COMPUTER


def _has_only_loopback():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def _enter(command):
    import fcntl

    assert is_inside(), "the namespace has other interfaces"
    with socket.socket() as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    os.execvp(command[0], command)


if __name__ == "__main__":
    if sys.argv[1] == "--in":
        _enter(sys.argv[2:])
    sys.exit(run(*sys.argv[1:]).returncode)
