"""libVLC writes to a file here, or has no output at all: no test opens an audio device."""

import sys

import numpy as np
import pytest

from eegstudio.gui.tag.sound import Sound
from tests.videos import numbered_video


@pytest.fixture
def clip(tmp_path):
    return numbered_video(tmp_path / "clip.mp4", np.arange(250) / 25, sound=True)


@pytest.fixture
def _libvlc():
    try:
        import vlc

        vlc.libvlc_get_version()
    except Exception:
        pytest.skip("libVLC is not installed")


def note_from(qtbot, sound):
    with qtbot.waitSignal(sound.unavailable, timeout=20_000) as blocker:
        sound.play(1.0, 1.0)
    sound.close()
    return blocker.args[0]


@pytest.mark.usefixtures("_libvlc")
def test_the_sound_track_reaches_the_output(qtbot, clip, tmp_path):
    heard = tmp_path / "heard.wav"
    sound = Sound(
        clip, ["--aout=afile,none", "--audiofile-channels=1", f"--audiofile-file={heard}"]
    )
    sound.play(2.0, 1.0)
    qtbot.waitUntil(lambda: heard.exists() and heard.stat().st_size > 40_000, timeout=20_000)
    sound.close()
    samples = np.fromfile(heard, "<i2", offset=100)[-8000:]
    radians_a_sample = 2 * np.pi * np.abs(np.fft.rfft(samples)).argmax() / len(samples)
    assert radians_a_sample == pytest.approx(0.2, abs=0.01)


@pytest.mark.usefixtures("_libvlc")
def test_a_missing_audio_device_is_reported(qtbot, clip):
    assert "no audio device" in note_from(qtbot, Sound(clip, ["--aout=absent,none"]))


def test_missing_libvlc_is_reported(qtbot, clip, monkeypatch):
    monkeypatch.setitem(sys.modules, "vlc", None)
    assert "install VLC" in note_from(qtbot, Sound(clip))
