"""A data set in which hardly two images have the same size, so that little can be planned once."""

import os
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.sets import table_head, table_row
from benchmarks.speed.commands import idid, race, vipsthumbnail
from benchmarks.speed.timing import medians, photograph
from idid_cli import downsample, running

FILES, ARRAYS, SHORT_SIDE = 600, 80, 224
VIEWER = "torch-bilinear"
OTHERS = "bicubic", "lanczos3", "mitchell", "cubic-spline", "bell", "bspline"


def images(count: int) -> list[np.ndarray]:
    """From 420×300 to 640×420."""
    whole = photograph(640, 420)
    sizes = np.random.default_rng(0).integers((420, 300), (641, 421), (count, 2))
    return [whole[:height, :width].copy() for width, height in sizes]


def folder() -> None:
    os.mkdir("unlike"), os.mkdir("unlike-thumbnails")
    for number, image in enumerate(images(FILES)):
        Image.fromarray(image).save(f"unlike/{number}.jpg", quality=92)
    peers = vipsthumbnail("unlike", "unlike-thumbnails", "256")
    table_head(f"{FILES} JPEGs, `--for {VIEWER} --fit 256`", "idid, s", "peer", "ratio")
    command = f"downsample unlike -o unlike-out --overwrite --for {VIEWER} --fit 256"
    race("plain", idid(command), peers, 5)
    race("`--range local`", idid(f"{command} --range local"), peers, 3)


def arrays() -> None:
    sources = images(ARRAYS)
    pictures = [Image.fromarray(image) for image in sources]
    sizes = [(round(p.width * SHORT_SIDE / p.height), SHORT_SIDE) for p in pictures]

    def ours(interpolator: str, **options: str) -> None:
        with running(threads=1):
            for image in sources:
                downsample(image, interpolator, short_side=SHORT_SIDE, **options)

    def pillow() -> None:
        for picture, size in zip(pictures, sizes, strict=True):
            picture.resize(size, Image.Resampling.BICUBIC)

    def pillow_on_arrays() -> None:
        for image, size in zip(sources, sizes, strict=True):
            np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BICUBIC))

    runners = {f"`{name}`": partial(ours, name) for name in (VIEWER, *OTHERS)}
    runners[f'`{VIEWER}`, `range="local"`'] = partial(ours, VIEWER, range="local")
    peers = {"Pillow, array to array": pillow_on_arrays, "its `resize` alone": pillow}
    seconds = medians(peers | runners, 3)
    table_head(
        f"arrays, `short_side={SHORT_SIDE}`, one thread", "ms each", *(f"÷ {p}" for p in peers)
    )
    for name in runners:
        ratios = (f"{seconds[name] / seconds[peer]:.2f}" for peer in peers)
        table_row(name, f"{1000 * seconds[name] / ARRAYS:.1f}", *ratios)


def run() -> None:
    folder()
    arrays()
