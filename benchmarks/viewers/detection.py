"""How often `detect` undoes what Pillow, OpenCV and ffmpeg did to Kodak images."""

import argparse
import json
import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import chdir
from typing import NamedTuple

import numpy as np
from click.testing import CliRunner
from PIL import Image

from benchmarks.sets import DATA, kodak, table_head, table_row
from benchmarks.viewers.programs import PROGRAMS
from idid_cli import compare
from idid_cli.cli import cli

SCALE_TOLERANCE, ROUND_TRIP_DB, LARGEST_CROP, THICKEST_BAR = 1e-3, 50, 40, 140
# These differ at the image's edges at most, which a crop removes.
SAME_KERNEL = {
    "pillow-bilinear": "bilinear",
    "opencv-linear": "bilinear",
    "pillow-bicubic": "bicubic",
    "pillow-lanczos": "lanczos3",
    "ffmpeg-lanczos": "lanczos3",
}
CODINGS = {"lossless": "case.ppm", "JPEG 90": "case.jpg"}


class Case(NamedTuple):
    image: np.ndarray
    native: tuple[int, int]
    scale: np.ndarray
    program: str


def enlargements(count: int, seed: int) -> Iterator[Case]:
    images, rng = kodak(), np.random.default_rng(seed)
    names = [
        name
        for name in PROGRAMS
        if name.startswith(("pillow", "opencv", "ffmpeg")) and not PROGRAMS[name].missing()
    ]
    for case in range(count):
        # Cropped at random, so that the answer is not always the same.
        image = images[case % len(images)][rng.integers(100) :, rng.integers(100) :]
        native, factor = image.shape[1::-1], rng.uniform(1.2, 3)
        size, program = (round(native[0] * factor), round(native[1] * factor)), rng.choice(names)
        large = PROGRAMS[program].enlarge(np.ascontiguousarray(image), size)
        yield Case(large, native, np.divide(size, native), str(program))


def cut_or_barred(count: int, seed: int) -> Iterator[Case]:
    """Of every four: two cropped, one between bars, and one both."""
    rng = np.random.default_rng([seed, 1])
    for index, case in enumerate(enlargements(count, seed)):
        image, kind = case.image, (index + index // 24) % 4
        if kind != 2:
            left, top, right, bottom = rng.integers(LARGEST_CROP + 1, size=4)
            image = image[top : len(image) - bottom, left : image.shape[1] - right]
        if kind >= 2:
            bars = [(0, 0)] * 3
            bars[rng.integers(2)] = (rng.integers(8, THICKEST_BAR),) * 2
            image = np.pad(image, bars)
        yield case._replace(image=image)


def idid(*arguments: str) -> str:
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    if result.exit_code:
        raise SystemExit(result.stderr)
    return result.stdout


def detected(image: np.ndarray, name: str) -> dict:
    Image.fromarray(image).save(name, quality=90)
    return json.loads(idid("detect", name, "--json"))[0]


def round_trip_db(image: np.ndarray, row: dict) -> float:
    idid(*shlex.split(row["command"])[1:], "-o", "small.png")
    idid("upsample", "small.png", "-o", "restored.ppm")
    x, y, width, height = row["region"] or (0, 0, *image.shape[1::-1])
    return compare(
        image[y : y + height, x : x + width], np.asarray(Image.open("restored.ppm"))
    ).psnr


def marks(case: Case, name: str, whole: bool) -> dict[str, bool]:
    row = detected(case.image, name)
    if whole:
        size = row["width"], row["height"]
        placed = size == case.native and not row["window"] and not row["region"]
    else:
        placed = row["upscaled"] and np.abs(row["scale"] / case.scale - 1).max() <= SCALE_TOLERANCE
    kernels = {SAME_KERNEL.get(kernel, kernel) for kernel in (row["kernel"], case.program)}
    right, sure = placed and len(kernels) == 1, row["confidence"] == "sure"
    result = {"exact size" if whole else "scale within 0.1%": placed, "and the right kernel": right}
    if name.endswith(".ppm") and not whole:
        recovers = right and row["command"] and round_trip_db(case.image, row) >= ROUND_TRIP_DB
        result[f"and the command round-trips at {ROUND_TRIP_DB} dB"] = bool(recovers)
    return result | {"stated as sure": sure, "wrong, and stated as sure": sure and not right}


def report(title: str, cases: Iterator[Case], codings: dict[str, str], whole: bool) -> None:
    counts = {coding: Counter() for coding in codings}
    for case in cases:
        for coding, name in codings.items():
            counts[coding].update(
                {key: int(mark) for key, mark in marks(case, name, whole).items()}
            )
    table_head(title, *codings)
    for key in next(iter(counts.values())):
        table_row(key, *(count.get(key, "-") for count in counts.values()))


def report_originals(codings: dict[str, str]) -> None:
    table_head("originals flagged", *codings)
    for folder in ("kodak", "gb82"):
        paths = sorted(DATA.glob(f"images/{folder}/*.png"))
        images = [np.asarray(Image.open(path).convert("RGB")) for path in paths]
        flagged = (sum(detected(i, name)["upscaled"] for i in images) for name in codings.values())
        table_row(f"{folder}, of {len(images)}", *flagged)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--lossless", action="store_true", help="leave out JPEG")
    options = parser.parse_args()
    count, seed = options.cases, options.seed
    codings = {"lossless": CODINGS["lossless"]} if options.lossless else CODINGS
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        report(f"cropped or between bars, of {count}", cut_or_barred(count, seed), codings, False)
        report(f"uncropped, of {count}", enlargements(count, seed), codings, True)
        report_originals(codings)


if __name__ == "__main__":
    main()
