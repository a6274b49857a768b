"""Moving pictures for the benchmark: real films, and a camera that moves over photographs."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from benchmarks.sets import DATA, kodak_paths

FILMS = {
    "tuning": {
        "bikes.mp4": (640, 272),
        "VID_20191220_170832.mp4": (1920, 1080),
        "vtest.avi": (768, 576),
        "cup.mp4": (640, 480),
    },
    "held-out": {
        "bigbuckbunny.mp4": (1280, 720),
        "Megamind.avi": (720, 528),
        "box.mp4": (640, 480),
        "cockatoo.mp4": (1280, 720),
    },
}
"""With their sizes. rules.mk fetches them, and docs/measurements.md credits them."""
MOTIONS = "pan", "fixed", "handheld", "whole-pixel pan"
BORDER = 72
"""Pixels around the view, for the camera to move in."""


def photographs(half: str) -> list[Path]:
    paths = sorted(DATA.glob("images/clic/*.png")) + kodak_paths()
    return paths[list(FILMS).index(half) :: 2]


def film_frames(path: Path, start: int, count: int, size: tuple[int, int]) -> Iterator[np.ndarray]:
    width, height = size
    filters = f"trim=start_frame={start},scale={width}:{height}:flags=lanczos"
    output = f"-vf {filters} -fps_mode passthrough -frames:v {count} -f rawvideo -pix_fmt rgb24 -"
    command = ["ffmpeg", "-nostdin", "-v", "fatal", "-threads", "1", "-i", path, *output.split()]
    data = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    yield from np.frombuffer(data, np.uint8).reshape(count, height, width, 3)


def landscape(path: Path) -> np.ndarray:
    image = cv2.imread(str(path))[..., ::-1]
    return image if image.shape[1] >= len(image) else np.rot90(image)


def wall(paths: Iterator[Path], width: int, height: int) -> np.ndarray:
    """As many photographs as it takes, side by side, since none may be enlarged."""
    rows = []
    while sum(map(len, rows)) < height:
        row = []
        while sum(image.shape[1] for image in row) < width:
            row.append(landscape(next(paths)))
        rows.append(np.hstack([image[: min(map(len, row))] for image in row])[:, :width])
    return np.ascontiguousarray(np.vstack(rows)[:height])


def camera_frames(
    paths: list[Path], motion: str, count: int, size: tuple[int, int], rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """One second. Half of all scenes have grain, and something crosses those that do not pan."""
    (width, height), order = size, iter(rng.permutation(paths))
    scene = wall(order, width + 2 * BORDER, height + 2 * BORDER)
    side = min(height // 2, 400)
    actor, outline = wall(order, side, side), np.hypot(*np.indices((side, side)) - side / 2)
    travel, grain = rng.uniform(-1, 1, 2) * (BORDER, BORDER / 2), rng.choice([0, 1.5])
    shake = rng.normal(0, 0.7, (count, 2)).cumsum(axis=0)
    for index in range(count):
        time = index / count
        view = cv2.getRotationMatrix2D((width / 2, height / 2), 0, 1)
        if motion == "handheld":
            view = cv2.getRotationMatrix2D((width / 2, height / 2), 0.6 * time, 1.02 + 0.03 * time)
            view[:, 2] += shake[index]
        elif motion != "fixed":
            view[:, 2] += travel * time if motion == "pan" else np.round(travel * time)
        view[:, 2] += BORDER
        frame = cv2.warpAffine(scene, view, size, flags=cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP)
        if motion in ("fixed", "handheld"):
            left, top = round(width / 8 + time * width / 5), height // 3
            frame[top : top + side, left : left + side][outline < side / 2] = actor[
                outline < side / 2
            ]
        if grain:
            noise = grain * rng.standard_normal((height, width, 1), np.float32)
            frame = (frame + noise).round().clip(0, 255).astype(np.uint8)
        yield frame
