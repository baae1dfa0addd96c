"""Accuracy of automatic video synchronisation on simulated 15-minute blocks.

Each video is encoded and read back. It is matched to its own block's EMG, shifted and stretched,
and to the EMG of unrelated blocks, which it must decline.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from eegstudio.io.video import measure_motion
from eegstudio.io.video_index import index_video
from eegstudio.methods.sync import Clock
from eegstudio.methods.sync_motion import match_motion
from eegstudio.simulate.block import draw_movements
from eegstudio.simulate.video import render_video
from tests.emg_signals import emg_evidence
from tests.videos import moving_pictures, write_video

DURATION, FPS = 900, 25
CLOCKS = [Clock(-60, 500), Clock(60, -500), Clock(-60, -500), Clock(60, 500), Clock(7.77, 0)]


def rendered_hands(path):
    movements = draw_movements(DURATION, seed=1)
    render_video(path, movements, DURATION)
    return np.array([movement.onset for movement in movements])


def noisy_blobs(path):
    onsets = 5 + np.cumsum(np.random.default_rng(2).uniform(20, 38, 30))
    times = np.arange(DURATION * FPS) / FPS
    write_video(path, moving_pictures(times, onsets + 0.03), times, options={"preset": "veryfast"})
    return onsets


def main():
    for render in (rendered_hands, noisy_blobs):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "block.mp4"
            onsets = render(path)
            started = time.process_time()
            index = index_video(path)
            motion = measure_motion(path, index)
        print(f"{render.__name__}: motion measured in {time.process_time() - started:.1f} s of CPU")
        ends = index.times[[0, -1]]
        for seed, clock in enumerate(CLOCKS):
            evidence = emg_evidence(clock.to_eeg(onsets), DURATION, seed)
            match = match_motion(index.times, motion, *evidence)
            found = match.clock or Clock(np.nan)
            error = np.abs(found.to_eeg(ends) - clock.to_eeg(ends)).max()
            print(
                f"  offset {clock.offset:+6.1f} s, drift {clock.drift_ppm:+4.0f} ppm: worst error "
                f"{error * FPS:.2f} frames, confidence {match.confidence:.2f}"
            )
        unrelated = []
        for seed in range(10, 25):
            gaps = np.random.default_rng(seed).choice(np.diff(onsets), len(onsets))
            evidence = emg_evidence(np.cumsum(gaps), DURATION, seed)
            unrelated.append(match_motion(index.times, motion, *evidence))
        print(
            f"  unrelated EMG at the same pace: {sum(m.clock is None for m in unrelated)} of "
            f"{len(unrelated)} declined, confidence ≤ {max(m.confidence for m in unrelated):.2f}"
        )


if __name__ == "__main__":
    main()
