"""What `--range local` gains and costs: `scores.py [gains] [thumbnails] [costs]`."""

import sys
import tempfile
import time
from contextlib import chdir

import numpy as np
from PIL import Image

from benchmarks.sets import kodak, table_head, table_row
from benchmarks.speed.commands import metered, write
from idid_cli import compare, downsample, downsample_with_recipe, running, upsample

METHODS = {
    "Lanczos": {"method": "lanczos3"},
    "box": {"method": "box"},
    "IDID": {},
    "local": {"range": "local"},
}


def overshoot(small: np.ndarray, image: np.ndarray) -> int:
    """The furthest that a sample lies outside its cell, in 8-bit levels, for a whole factor."""
    factor = len(image) // len(small)
    cells = np.stack([image[y::factor, x::factor] for y, x in np.ndindex(factor, factor)])
    return int(np.abs(small.astype(int) - small.clip(cells.min(0), cells.max(0))).max())


def gains() -> None:
    table_head("Kodak", "method", "dB over Lanczos", "worst image", "largest overshoot")
    images = kodak()
    for viewer, factor in ("bilinear", 2), ("bicubic", 2), ("bilinear", 4):
        scores = {}
        for name, options in METHODS.items():
            psnrs, overshoots = [], []
            for image in images:
                small, recipe = downsample_with_recipe(image, viewer, factor=factor, **options)
                error = upsample(small, recipe=recipe).astype(np.float32) - image
                psnrs.append(10 * np.log10(255**2 / np.square(error).mean()))
                overshoots.append(overshoot(small, image))
            gain = (scores.setdefault(name, np.array(psnrs))) - scores["Lanczos"]
            title = f"{viewer}, {factor}×"
            table_row(title, name, f"{gain.mean():+.2f}", f"{gain.min():+.2f}", max(overshoots))


def thumbnails() -> None:
    """At its own size a thumbnail has no original, so Pillow's Lanczos stands for one."""
    table_head("a quarter of Kodak's size", "SSIMULACRA2", "worst image", "sharpness")
    images = kodak()
    usual = [
        np.asarray(Image.fromarray(i).resize((i.shape[1] // 4, len(i) // 4), Image.LANCZOS))
        for i in images
    ]
    for viewer in "bicubic", "browser":
        for name in ("IDID", "local") if viewer == "browser" else ("box", "IDID", "local"):
            smalls = [downsample(image, viewer, factor=4, **METHODS[name]) for image in images]
            pairs = list(zip(usual, smalls, strict=True))
            scores = [compare(*pair, ssimulacra2=True).ssimulacra2 for pair in pairs]
            sharpness = np.mean([mean_step(ours) / mean_step(theirs) for theirs, ours in pairs])
            title = name if name == "box" else f"{name} for {viewer}"
            table_row(title, f"{np.mean(scores):.0f}", f"{min(scores):.0f}", f"{sharpness:.2f}×")


def mean_step(image: np.ndarray) -> float:
    return float(np.abs(np.diff(image.astype(int), axis=1)).mean())


def costs() -> None:
    table_head("local, as a ratio to plain IDID", "time", "memory")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        source = write("large.jpg", 4000, 3000)
        for flags in "", "--for browser", "--fit 1600", "--fit 400":
            command = f"downsample {source} -o small.jpg {flags}"
            turns = [[metered(command), metered(f"{command} --range local")] for _ in range(5)]
            plain, local = np.median(turns, axis=0)
            table_row(f"12 MP JPEG {flags}".strip(), *(f"{r:.2f}" for r in local / plain))
    image, seconds = kodak()[0], np.zeros(2)
    with running(threads=1):
        for height, width in np.random.default_rng(0).integers((300, 420), (420, 640), (60, 2)):
            # Each has a size of its own, or the second would find the first's matrices.
            for turn, bounds in enumerate((None, "local")):
                crop, started = image[: height + turn, : width + turn].copy(), time.process_time()
                downsample(crop, "torch-bilinear", short_side=224, range=bounds)
                seconds[turn] += time.process_time() - started
    table_row("arrays of many sizes, `short_side=224`", f"{seconds[1] / seconds[0]:.2f}", "-")


if __name__ == "__main__":
    for section in gains, thumbnails, costs:
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            section()
