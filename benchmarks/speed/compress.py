"""`compress` as a whole process, beside one plain encode of the same picture by each peer."""

import io
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.sets import table_head, table_row
from benchmarks.speed.commands import metered, write
from benchmarks.speed.timing import medians

SIZES = (768, 512), (1600, 1200), (4000, 3000)
GOALS = "--bpp 0.25", "--bpp 0.8", "--min-ssimulacra2 70"


def peers(image: Image.Image) -> None:
    import pyjpegli

    def by_pillow(kind: str) -> None:
        image.save(io.BytesIO(), kind)

    encoders = {
        "jpegli": partial(pyjpegli.encode, np.asarray(image).tobytes(), *image.size),
        "WebP": partial(by_pillow, "WEBP"),
        "AVIF": partial(by_pillow, "AVIF"),
    }
    table_head("one encode of {}×{}, at its default quality".format(*image.size), "s")
    for name, seconds in medians(encoders, 3).items():
        table_row(name, f"{seconds:.2f}")


def run() -> None:
    table_head("`compress --for browser`", "goal", "s", "peak MB", "fast: s", "peak MB")
    for width, height in SIZES:
        source = write(f"compress-{width}.png", width, height)
        for goal in GOALS:
            cells = []
            for effort in "normal", "fast":
                flags = f"-o small.jpg --for browser {goal} --effort {effort}"
                seconds, peak = metered(f"compress {source} {flags}")
                cells += f"{seconds:.1f}", f"{peak:.0f}"
            table_row(f"{width}×{height}", f"`{goal}`", *cells)
    peers(Image.open(f"compress-{SIZES[1][0]}.png"))
