"""One codec on one image set at several rates, as JSON: `measure.py SET CODEC FOLDER`."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from io import BytesIO
from pathlib import Path

import numpy as np
from scoring import compress, images_of, opened, psnr, saved, seen

RATES = 0.25, 0.4, 0.8, 1.5
OURS = {
    "default": ("--format jpeg", RATES),
    "psnr": ("--format jpeg --tune psnr", RATES),
    "idid-webp": ("--format webp", (0.25, 0.8)),
    "idid-avif": ("--format avif", (0.25,)),
}
# SSIMULACRA2 takes longer than most of the encoders.
EYE_RATES = {
    "default": (0.25, 0.8, 1.5),
    "jpeg": (0.25, 0.8, 1.5),
    "idid-webp": (),
    "idid-avif": (),
}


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


PEERS = {
    "jpeg": partial(saved, kind="JPEG", optimize=True),
    "mozjpeg": mozjpeg,
    "webp": partial(saved, kind="WEBP"),
    "avif": partial(saved, kind="AVIF", max_threads=1),
}


def best_within(encode: Callable[[int], bytes], budget: int, quality: int) -> int:
    """The highest quality that fits, or -1. The search starts at `quality`."""
    low, high = -1, 100
    while high - low > 1:
        size = len(encode(quality))
        low, high = (quality, high) if size <= budget else (low, quality)
        quality = min(max(quality + round(22 * math.log(budget / size)), low + 1), high - 1)
    return low


def by_peer(name: str, codec: str, folder: Path) -> Iterator[tuple[Path, float, Path]]:
    for path in images_of(name):
        image, quality = opened(path), 30
        encode = cache(lambda quality, image=image: PEERS[codec](image, quality=quality))
        for bpp in RATES:
            budget = int(bpp * image.shape[0] * image.shape[1] / 8)
            if (quality := best_within(encode, budget, min(quality + 12, 99))) >= 0:
                (output := folder / f"{bpp}/{path.stem}.{codec}").parent.mkdir(
                    parents=True, exist_ok=True
                )
                output.write_bytes(encode(quality))
                yield path, bpp, output


def by_idid(name: str, codec: str, folder: Path) -> Iterator[tuple[Path, float, Path]]:
    flags, rates = OURS[codec]
    for bpp in rates:
        options = "-o", f"{folder}/{bpp}/", "--bpp", bpp, "--for", "browser", *flags.split()
        for row in compress(*images_of(name), *options):
            yield Path(row["image"]), bpp, Path(row["output"])


def ssimulacra2(path: Path, shown: np.ndarray) -> float:
    from ssimulacra2 import compute_ssimulacra2

    return float(compute_ssimulacra2(path, BytesIO(saved(shown, "BMP"))))


def main(name: str, codec: str, folder: str) -> None:
    rows = []
    for path, bpp, output in (by_idid if codec in OURS else by_peer)(name, codec, Path(folder)):
        image, data = opened(path), output.read_bytes()
        used = 8 * len(data) / (bpp * image.shape[0] * image.shape[1])
        if used > 1:
            raise SystemExit(f"{output} is over its budget")
        row = {"image": path.stem, "bpp": bpp, "file": str(output), "used": used}
        row["psnr"] = psnr(image, data)
        if bpp in EYE_RATES.get(codec, (0.8,)):
            row["ssimulacra2"] = ssimulacra2(path, seen(image, data))
        rows.append(row)
    json.dump(rows, sys.stdout, indent=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
