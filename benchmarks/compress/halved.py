"""At 2×, what IDID gains over a Lanczos shrink that takes the same bytes."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.compress.measure import best_within
from benchmarks.compress.scoring import compress, images_of, opened, psnr, saved
from benchmarks.sets import table_head, table_row
from idid_cli import downsample

QUALITY = 75


def gains(path: Path, folder: Path) -> dict[str, float]:
    image = opened(path)
    ours = downsample(image, "browser", factor=2)
    lanczos = np.asarray(Image.fromarray(image).resize(ours.shape[1::-1], Image.Resampling.LANCZOS))
    found = {}
    for kind in ("JPEG", "WebP"):
        theirs = saved(lanczos, kind, quality=QUALITY)
        encode = partial(lambda kind, quality: saved(ours, kind, quality=quality), kind)
        own = encode(best_within(encode, len(theirs), QUALITY))
        found[f"`downsample`, saved as {kind} in the same way"] = psnr(image, own) - psnr(
            image, theirs
        )
    theirs = saved(lanczos, "JPEG", quality=QUALITY)
    flags, output = "--factor 2 --tune psnr", folder / "halved.jpg"
    compress(path, "-o", output, "--for", "browser", "--max-bytes", len(theirs), *flags.split())
    found[f"`compress {flags}`"] = psnr(image, output.read_bytes()) - psnr(image, theirs)
    return found


if __name__ == "__main__":
    rows = [gains(path, Path(sys.argv[1])) for path in images_of("kodak")]
    table_head("IDID, in the bytes of the Lanczos file", "mean gain, dB", "least")
    for name in rows[0]:
        own = [row[name] for row in rows]
        table_row(name, f"{np.mean(own):+.2f}", f"{min(own):+.2f}")
