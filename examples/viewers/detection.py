"""How often `detect` finds the size that Pillow, OpenCV and ffmpeg enlarged Kodak images from."""

import argparse
import io

import numpy as np
from PIL import Image

from idid_cli import roundtrip
from idid_cli.core.detect import Detection, detect
from sets import kodak, table_head, table_row
from viewers.programs import PROGRAMS

FITS_FROM = 45
"""A kernel fits if a round trip with it scores this many dB."""


def detected(image: np.ndarray, quality: int | None = None) -> Detection | None:
    if quality:
        buffer = io.BytesIO()
        Image.fromarray(image).save(buffer, "JPEG", quality=quality)
        image = np.asarray(Image.open(buffer))
    return detect(image, alpha=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    images, rng = kodak(), np.random.default_rng(options.seed)
    names = [
        n
        for n in PROGRAMS
        if n.startswith(("pillow", "opencv", "ffmpeg")) and not PROGRAMS[n].missing()
    ]
    exact = fitting = after_jpeg = 0
    for case in range(options.cases):
        # Cropped at random, so that the answer is not always the same.
        image = images[case % len(images)][rng.integers(100) :, rng.integers(100) :]
        native, factor = image.shape[1::-1], rng.uniform(1.2, 3)
        size = round(native[0] * factor), round(native[1] * factor)
        large = PROGRAMS[rng.choice(names)].enlarge(np.ascontiguousarray(image), size)
        if (found := detected(large)) and found.size == native:
            exact += 1
            fitting += roundtrip(large, found.kernel, size=native).psnr >= FITS_FROM
        after_jpeg += bool((found := detected(large, 90)) and found.size == native)
    table_head("", "lossless", "JPEG 90")
    table_row(f"exact size, of {options.cases}", exact, after_jpeg)
    table_row(f"and the kernel round-trips at {FITS_FROM} dB or more", fitting, "-")
    flagged = (sum(bool(detected(image, quality)) for image in images) for quality in (None, 90))
    table_row(f"originals flagged, of {len(images)}", *flagged)


if __name__ == "__main__":
    main()
