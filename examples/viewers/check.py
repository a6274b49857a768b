"""Run the real viewers on the Kodak set: the model's mismatch, and IDID's gain over Lanczos."""

import argparse

import numpy as np
from PIL import Image

from idid_cli import compare, downsample, upsample
from sets import kodak, table_head, table_row
from viewers.programs import PROGRAMS

FACTORS = 2, 1.5, 3
LARGEST_MISMATCH = 1.0


def least_gain(name: str) -> float:
    """What each viewer must gain at 2×. The softer its kernel, the more there is to win."""
    if name == "chromium" or name.endswith("linear"):
        return 1.2
    return 1.0 if name == "imagemagick" else 0.4


def measure(name: str, image: np.ndarray, factor: float) -> tuple[float, float]:
    size, ours = image.shape[1::-1], downsample(image, name, factor=factor)
    lanczos = np.asarray(Image.fromarray(image).resize(ours.shape[1::-1], Image.Resampling.LANCZOS))
    shown, baseline = (PROGRAMS[name].enlarge(small, size) for small in (ours, lanczos))
    mismatch = np.abs(shown.astype(int) - upsample(ours, name, size=size)).mean()
    return mismatch, compare(image, shown).psnr - compare(image, baseline).psnr


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PROGRAMS))
    images, failed = kodak(), []
    table_head("viewer", *(f"{factor}×: mismatch, gain" for factor in FACTORS), "program")
    for name in parser.parse_args().names:
        if reason := PROGRAMS[name].missing():
            table_row(name, *"-" * len(FACTORS), f"skipped: {reason}")
            continue
        means = [np.mean([measure(name, image, f) for image in images], axis=0) for f in FACTORS]
        table_row(
            name, *("{:.2f}, {:+.2f} dB".format(*mean) for mean in means), PROGRAMS[name].version()
        )
        if max(mean[0] for mean in means) > LARGEST_MISMATCH or means[0][1] < least_gain(name):
            failed.append(name)
    if failed:
        raise SystemExit(f"the model or the gain falls short for {', '.join(failed)}")


if __name__ == "__main__":
    main()
