"""One codec on one image set, as rows for `idid summarize`: `measure.py SET CODEC FOLDER`."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.compress.scoring import compress, images_of, opened, program, saved, scores

RATES = 0.25, 0.5, 1, 1.6
OURS = {
    "eye": ("--format jpeg", RATES, 1),
    "fast": ("--format jpeg --effort fast", (0.5, 1), 1),
    "psnr": ("--format jpeg --tune psnr", (0.5, 1), 1),
    "our-webp": ("--format webp", (0.25, 1), 4),
    "our-avif": ("--format avif", (0.25, 1), 4),
}
"""The flags, the rates, and every how many pictures. The last two take long."""


def mozjpeg(image: np.ndarray, quality: int) -> bytes:
    """The defaults of mozjpeg's cjpeg. pyvips' binary wheel is built with it."""
    import pyvips

    save = pyvips.Image.new_from_array(image[:16, :16]).jpegsave_buffer
    if save(quant_table=3) == save():
        raise SystemExit("this libvips is not built with mozjpeg; install pyvips[binary]")
    return pyvips.Image.new_from_array(image).jpegsave_buffer(
        Q=max(quality, 1),
        optimize_coding=True,
        trellis_quant=True,
        overshoot_deringing=True,
        optimize_scans=True,
        interlace=True,
        quant_table=3,
        subsample_mode="on",
        keep="none",
    )


def jpegli(image: np.ndarray, quality: int) -> bytes:
    import pyjpegli

    return pyjpegli.encode(image.tobytes(), image.shape[1], image.shape[0], max(quality, 1))


def cwebp(image: np.ndarray, quality: int) -> bytes:
    """WebP as those who care for it make it."""
    command = program("cwebp", "webp"), "-quiet", "-m", "6", "-sharp_yuv", "-q", str(quality)
    return subprocess.run(
        [*command, "-o", "-", "--", "-"], input=saved(image, "PPM"), capture_output=True, check=True
    ).stdout


PEERS = {
    "jpeg": partial(saved, kind="JPEG", optimize=True),
    "mozjpeg": mozjpeg,
    "jpegli": jpegli,
    "webp": partial(saved, kind="WEBP"),
    "cwebp": cwebp,
    "avif": partial(saved, kind="AVIF", max_threads=1),
}


def best_within(encode: Callable[[int], bytes], budget: float, quality: int) -> int:
    """The highest quality that fits, or -1. The search starts at `quality`."""
    low, high = -1, 100
    while high - low > 1:
        size = len(encode(quality))
        low, high = (quality, high) if size <= budget else (low, quality)
        quality = min(max(quality + round(22 * math.log(budget / size)), low + 1), high - 1)
    return low


def by_peer(name: str, codec: str) -> Iterator[dict]:
    """A peer cannot hit a size, so its scores are interpolated between the two files around it."""
    for path in images_of(name):
        image, quality = opened(path), 10
        encode = cache(lambda quality, image=image: PEERS[codec](image, quality=quality))
        for bpp in RATES:
            budget = bpp * image.shape[0] * image.shape[1] / 8
            if (quality := best_within(encode, budget, min(quality + 15, 99))) < 0:
                continue
            files = encode(quality), encode(quality + 1)
            sizes, both = np.log(list(map(len, files))), [scores(image, data) for data in files]
            between = {
                key: np.interp(math.log(budget), sizes, [own[key] for own in both])
                for key in both[0]
            }
            yield {"image": path.stem, "format": codec, "goal": f"bpp {bpp}", "bpp": bpp, **between}


def by_idid(name: str, codec: str, folder: Path) -> Iterator[dict]:
    flags, rates, stride = OURS[codec]
    for bpp in rates:
        options = "-o", f"{folder}/{bpp}/", "--bpp", bpp, "--for", "browser", *flags.split()
        for row in compress(*images_of(name)[::stride], *options):
            if row["bpp"] > bpp:
                raise SystemExit(f"{row['output']} is over its budget")
            source, data = Path(row["image"]), Path(row["output"]).read_bytes()
            own = {key: row[key] for key in ("goal", "bpp", "factor", "output")}
            yield {"image": source.stem, "format": codec, **own, **scores(opened(source), data)}


if __name__ == "__main__":
    name, codec, folder = sys.argv[1:]
    rows = by_idid(name, codec, Path(folder)) if codec in OURS else by_peer(name, codec)
    json.dump(list(rows), sys.stdout, indent=0)
