"""A data set in which hardly two images have the same size, so that little can be planned once."""

import os
from collections import Counter
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.sets import table_head, table_row
from benchmarks.speed.commands import idid, race, vipsthumbnail
from benchmarks.speed.timing import medians, photograph
from idid_cli import downsample, running
from idid_cli.core import pinv_cache

COUNT, BATCH = 600, 20
VIEWER = "torch-bilinear"
NEW_FOLDER = "$(mktemp -d XXXXXX)"


def images(count: int) -> list[np.ndarray]:
    """From 420×300 to 640×420."""
    whole = photograph(640, 420)
    sizes = np.random.default_rng(0).integers((420, 300), (641, 421), (count, 2))
    return [whole[:height, :width].copy() for width, height in sizes]


def folder() -> None:
    os.mkdir("unlike"), os.mkdir("unlike-thumbnails")
    for number, image in enumerate(images(COUNT)):
        Image.fromarray(image).save(f"unlike/{number}.jpg", quality=92)
    table_head(f"{COUNT} JPEGs, `--for {VIEWER} --fit 256`", "idid, s", "peer", "ratio")
    command = f"downsample unlike --for {VIEWER} --fit 256"
    peers = vipsthumbnail("unlike", NEW_FOLDER, "256")
    race("to a new folder", idid(f"{command} -o {NEW_FOLDER}"), peers, 7)
    race("with `--range local`", idid(f"{command} -o {NEW_FOLDER} --range local"), peers, 3)
    peers = vipsthumbnail("unlike", "unlike-thumbnails", "256")
    race("over earlier results", idid(f"{command} -o unlike-out --overwrite"), peers, 7)


def race_arrays(count: int, side: int, *names: str, is_cold: bool = False, **options: str) -> None:
    """`is_cold` stands for a data set in which not even one side recurs."""

    def ours(batch: list[np.ndarray], interpolator: str) -> None:
        with running(threads=1):
            for image in batch:
                if is_cold:
                    pinv_cache.forget()
                downsample(image, interpolator, short_side=side, **options)

    def pillow(picture: Image.Image) -> Image.Image:
        size = round(picture.width * side / picture.height), side
        return picture.resize(size, Image.Resampling.BICUBIC)

    def seconds_for(batch: list[np.ndarray], interpolator: str) -> dict[str, float]:
        pictures = [Image.fromarray(image) for image in batch]
        runners = {
            "idid": partial(ours, batch, interpolator),
            "arrays": lambda: [np.asarray(pillow(Image.fromarray(image))).size for image in batch],
            "alone": lambda: [pillow(picture).size for picture in pictures],
        }
        return medians(runners, 1)

    sources = images(count)
    for name in names:
        # One pass, since a second would find its inverses kept.
        pinv_cache.forget()
        seconds = Counter()
        for at in range(0, count, BATCH):
            seconds.update(seconds_for(sources[at : at + BATCH], name))
        notes = [f'`{key}="{value}"`' for key, value in options.items()] + ["cold"] * is_cold
        ratios = (f"{seconds['idid'] / seconds[peer]:.2f}" for peer in ("arrays", "alone"))
        each = f"{1000 * seconds['idid'] / count:.1f}"
        table_row(", ".join([f"`{name}`", *notes]), count, side, each, *ratios)


def arrays() -> None:
    peers = "÷ Pillow, array to array", "÷ its `resize` alone"
    table_head("arrays, one thread", "count", "short side", "ms each", *peers)
    race_arrays(COUNT, 224, VIEWER, "bicubic", "mitchell", "lanczos3", "cubic-spline")
    race_arrays(COUNT, 224, VIEWER, is_cold=True)
    race_arrays(COUNT, 224, VIEWER, range="local")
    # Factors below 1.25 and smoothing kernels need the guard against clipping.
    race_arrays(COUNT, 288, "bicubic", VIEWER)
    race_arrays(2 * BATCH, 224, "bell", "bspline")


def run() -> None:
    folder()
    arrays()
