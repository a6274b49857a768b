"""Encodes the clips: a second each, by x264 with its defaults, at three rates."""

import subprocess
import sys
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.detect.footage import FILMS, MOTIONS, camera_frames, film_frames, photographs

Size = tuple[int, int]
FOLDER = Path("build/detection")
CRFS, FRAMES = (18, 23, 28), 24
HD, FULL_HD = (1280, 720), (1920, 1080)
COMMON_PAIRS = [
    *[((854, 480), HD), ((960, 540), HD), ((1024, 576), HD)] * 2,
    *[(HD, FULL_HD), ((1440, 810), FULL_HD), ((1600, 900), FULL_HD)],
    *[((640, 360), HD), ((800, 450), HD), ((480, 270), (960, 540))],
]
SMALL_FRAMES = (640, 360), (960, 540), (854, 480)
WIDER = ((960, 720), HD), ((720, 576), (1024, 576)), ((528, 480), (720, 480))
BY_FIELD = ((720, 480), HD), ((480, 360), (720, 576)), ((352, 288), (640, 480))
SHRUNK = ((640, 360), 1.2), ((640, 480), 1.25), ((640, 360), 1.5), ((640, 360), 1.3)
"""Shrinking by a little leaves much the same trace as enlarging."""
SCALERS = (
    "scale={}:{}:flags=bicubic",
    "scale={}:{}:flags=lanczos",
    "scale={}:{}:flags=bilinear",
    "scale={}:{}:flags=bicubic",
    "zscale={}:{}:filter=spline36",
)
"""ffmpeg's default is there twice. Their count is prime to that of the motions."""


class Clip(NamedTuple):
    half: str
    number: int
    source: str
    """A film's name, or a motion of the camera."""
    native: Size
    size: Size
    scaler: str
    interlaced: bool

    def path(self, crf: int) -> Path:
        return FOLDER / f"{self.half}-{self.number:02}-crf{crf}.mp4"


def scaled(size: Size, factor: float) -> Size:
    return 2 * round(size[0] * factor / 2), 2 * round(size[1] * factor / 2)


def clips(half: str) -> list[Clip]:
    """24 enlarged, 3 in width alone, 3 field by field, and 28 that were never enlarged."""
    rng, films = np.random.default_rng(list(FILMS).index(half)), FILMS[half]
    motions = cycle(MOTIONS if half == "tuning" else MOTIONS[1:] + MOTIONS[:1])
    pairs = COMMON_PAIRS + [
        (scaled(size, 1 / rng.uniform(1.2, 3)), size) for size in (*SMALL_FRAMES, HD)
    ]
    plans = [(next(motions), native, size, False) for native, size in pairs]
    for name, own in films.items():
        # Once from nearly its own size, which keeps its first codec's blur, and once from less.
        for width, least, most in (min(own[0], 854), 1.2, 1.8), (426, 1.8, 3):
            native = scaled(own, width / own[0])
            plans.append((name, native, scaled(native, rng.uniform(least, most)), False))
    plans += [(next(motions), native, size, False) for native, size in WIDER]
    plans += [(next(motions), native, size, True) for native, size in BY_FIELD]
    sizes = [FULL_HD, HD, HD, HD, *islice(cycle(SMALL_FRAMES), 10)]
    plans += [(next(motions), size, size, False) for size in sizes]
    plans += [(next(motions), size, size, True) for size in ((720, 576), (720, 480))]
    for name, own in films.items():
        plans += [(name, size, size, False) for size in (own, scaled(own, 0.7))]
    plans += [(next(motions), scaled(size, factor), size, False) for size, factor in SHRUNK]
    return [
        Clip(half, number, source, native, size, SCALERS[number % len(SCALERS)], interlaced)
        for number, (source, native, size, interlaced) in enumerate(plans)
    ]


def frames(clip: Clip) -> Iterator[np.ndarray]:
    count = 2 * FRAMES if clip.interlaced else FRAMES
    if clip.source in MOTIONS:
        rng = np.random.default_rng([list(FILMS).index(clip.half), clip.number])
        return camera_frames(photographs(clip.half), clip.source, count, clip.native, rng)
    path = next((FOLDER / "films").rglob(clip.source))
    is_long = not clip.source.startswith("VID")
    return film_frames(path, 10 + 60 * (clip.number % 2) * is_long, count, clip.native)


def encode(clip: Clip) -> None:
    filters, flags = ["format=yuv420p"], ""
    if clip.interlaced:
        filters, flags = ["tinterlace=interleave_top", *filters], "-flags +ildct+ilme -top 1"
    if clip.size != clip.native:
        by_field = SCALERS[clip.number % 3] + ":interl=1"
        filters.append((by_field if clip.interlaced else clip.scaler).format(*clip.size))
    rate, (width, height) = 2 * FRAMES if clip.interlaced else FRAMES, clip.native
    command = (
        f"ffmpeg -v error -y -f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {rate} -i -"
        f" -filter_complex_threads 1 -filter_complex {','.join(filters)},split={len(CRFS)}"
    )
    command += "".join(f"[{crf}]" for crf in CRFS)
    for crf in CRFS:
        command += f" -map [{crf}] -c:v libx264 -threads 1 -crf {crf} {flags} -f mp4"
        command += f" {clip.path(crf)}.part"
    data = b"".join(frame.tobytes() for frame in frames(clip))
    subprocess.run(command.split(), input=data, check=True)
    for crf in CRFS:
        Path(f"{clip.path(crf)}.part").rename(clip.path(crf))


def main() -> None:
    for half in sys.argv[1:] or FILMS:
        for clip in clips(half):
            if not clip.path(CRFS[-1]).exists():
                encode(clip)


if __name__ == "__main__":
    main()
