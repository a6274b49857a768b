"""Array to array, 4000×3000 RGB at 8 bits, bicubic."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from PIL import Image

from benchmarks.sets import table_head, table_row
from benchmarks.speed.timing import medians, photograph
from idid_cli import downsample, running, upsample
from idid_cli.core import pinv_cache

ROUNDS = 11


def vips(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    import pyvips

    height, width, bands = image.shape
    source = pyvips.Image.new_from_memory(image.data, width, height, bands, "uchar")
    return source.resize(size[0] / width, vscale=size[1] / height, kernel="cubic").numpy()


def descale(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    import vapoursynth as vs

    def filled(n, f):
        frame = f.copy()
        for channel in range(3):
            np.asarray(frame[channel])[...] = image[..., channel]
        return frame

    blank = vs.core.std.BlankClip(
        width=image.shape[1], height=len(image), format=vs.RGB24, length=1
    )
    clip = blank.std.ModifyFrame(blank, filled).resize.Point(format=vs.RGBS)
    frame = clip.descale.Debicubic(*size, b=0, c=0.5).resize.Point(format=vs.RGB24).get_frame(0)
    return np.dstack([np.asarray(frame[channel]) for channel in range(3)])


def one_thread(resize) -> None:
    with running(threads=1):
        resize()


def cold(resize) -> None:
    pinv_cache.forget()
    resize()


def run() -> None:
    peers = {}
    for name, module, peer in (("libvips", "pyvips", vips), ("descale", "vapoursynth", descale)):
        if find_spec(module):
            peers[name] = peer
        else:
            print(f"skipped {name}: {module} is not installed (vapoursynth needs Python 3.12)")
    large = photograph(4000, 3000)
    cases = [
        (downsample, large, size)
        for size in ((2000, 1500), (2667, 2000), (1000, 750), (1777, 1333))
    ]
    cases.append((upsample, downsample(large), (4000, 3000)))
    table_head(
        "to", "idid, ms", "cold", "one thread", *(f"÷ {name}" for name in ("Pillow", *peers))
    )
    for resize, image, size in cases:
        ours = partial(resize, image, size=size)
        runners = {"cold": partial(cold, ours), "warm": ours, "one": partial(one_thread, ours)}
        runners["Pillow"] = partial(Image.fromarray(image).resize, size, Image.Resampling.BICUBIC)
        for name, peer in peers.items():
            if resize is downsample or peer is vips:
                runners[name] = partial(peer, image, size)
        seconds = medians(runners, ROUNDS)
        table_row(
            "{}×{}".format(*size) + " (enlarging)" * (resize is upsample),
            *(f"{1000 * seconds[name]:.0f}" for name in ("warm", "cold", "one")),
            *(
                f"{seconds['warm'] / seconds[n]:.2f}" if n in seconds else "-"
                for n in ("Pillow", *peers)
            ),
        )
