"""A rendered video of two hands, seen from the side, whose index fingers move."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from eegstudio.progress import SILENT, Progress
from eegstudio.simulate.brain import Movement

WIDTH, HEIGHT = 480, 272
_FPS = 25
_OVERSAMPLING = 3  # Pillow draws without anti-aliasing
_POSES = 8  # drawn positions of a finger, each way from rest
_LAG = 0.03  # seconds from the EMG onset until the finger starts to move
_WALL, _TABLE, _SLEEVE = (38, 46, 58), (74, 84, 98), (70, 120, 170)
_SKIN, _SHADE, _TEXT = (232, 188, 156), (176, 128, 100), (235, 238, 242)


def render_video(
    path: Path,
    movements: Sequence[Movement],
    duration: float,
    *,
    offset: float = 0.0,
    drift_ppm: float = 0.0,
    progress: Progress = SILENT,
) -> None:
    """Write `duration` seconds of H.264 to `path`.

    The frame at video time v shows the EEG's time `offset + v * (1 + drift_ppm / 1e6)`.
    """
    import av

    times = offset + np.arange(round(duration * _FPS)) / _FPS * (1 + drift_ppm / 1e6)
    poses = np.zeros((len(times), 2), dtype=int)
    for movement in movements:
        since = times - movement.onset - _LAG
        lift = np.interp(since, np.array([0, 0.35, 0.6, 1.3]) * movement.duration, [0, 1, 1, 0])
        sign = 1 if movement.label[1] == "E" else -1
        poses[:, "LR".index(movement.hand)] += sign * np.rint(lift * _POSES).astype(int)

    @cache
    def frame_of(left: int, right: int) -> av.VideoFrame:
        return av.VideoFrame.from_image(_picture(left, right)).reformat(format="yuv420p")

    with av.open(str(path), "w") as container:
        options = {"preset": "ultrafast", "crf": "24", "g": str(2 * _FPS), "threads": "1"}
        stream = container.add_stream("libx264", rate=_FPS, options=options)
        stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        for index, pose in enumerate(poses.tolist()):
            if index % 250 == 0:
                progress(index / len(poses))
            frame = frame_of(*pose)
            frame.pts = index
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def _picture(left: int, right: int) -> Image.Image:
    picture = Image.new("RGB", (WIDTH, HEIGHT))
    picture.paste(_hand(left), (0, 0))
    picture.paste(ImageOps.mirror(_hand(right)), (WIDTH // 2, 0))
    draw, font = ImageDraw.Draw(picture), ImageFont.load_default(16)
    for text, x, y in (
        ("Simulated", 0.5, 0.07),
        ("Left hand", 0.2, 0.92),
        ("Right hand", 0.8, 0.92),
    ):
        draw.text((x * WIDTH, y * HEIGHT), text, _TEXT, font, anchor="mm")
    return picture


@cache
def _hand(pose: int) -> Image.Image:
    """Draw the left half of the picture; `pose` is positive for extension."""
    scale = _OVERSAMPLING
    image = Image.new("RGB", (WIDTH // 2 * scale, HEIGHT * scale), _WALL)
    draw = ImageDraw.Draw(image)

    def limb(points: Sequence[complex], width: float, outline: bool = True) -> None:
        for colour, radius in [(_SHADE, width / 2 + 1.2)] * outline + [(_SKIN, width / 2)]:
            joints = [(point.real * scale, point.imag * scale) for point in points]
            draw.line(joints, colour, round(2 * radius * scale))
            for joint in joints:
                draw.circle(joint, radius * scale, colour)

    draw.rectangle((0, 228 * scale, image.width, image.height), _TABLE)
    draw.rectangle((0, 156 * scale, 62 * scale, 228 * scale), _TABLE)  # the arm rest
    for back in (18, 9, 0):  # the other fingers, curled
        limb([p - back * (1 - 0.3j) for p in (132 + 126j, 152 + 146j, 142 + 164j)], 16)
    limb([0 + 135j, 70 + 133j], 40)
    limb([88 + 133j, 116 + 132j], 50)
    limb([0 + 135j, 80 + 133j], 40, outline=False)

    turn = pose / _POSES
    joints = [128 + 117j]
    for length, bend in ((40, 0), (25, 1), (19, 2)):
        degrees = 4 - 44 * turn + bend * (7 - 7 * turn if turn > 0 else 7 - 14 * turn)
        joints.append(joints[-1] + length * np.exp(1j * np.radians(degrees)))
    limb(joints, 17)
    limb([100 + 124j, 124 + 122j], 27, outline=False)
    limb([90 + 144j, 112 + 158j, 132 + 162j], 18)  # the thumb
    limb([84 + 137j, 96 + 140j], 30, outline=False)
    draw.rectangle((0, 110 * scale, 36 * scale, 157 * scale), _SLEEVE)
    return image.reduce(scale)
