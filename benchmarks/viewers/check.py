"""Run the real viewers on the Kodak set: the model's mismatch, and IDID's gain over Lanczos."""

import argparse

import numpy as np
from PIL import Image

from benchmarks.sets import kodak, table_head, table_row
from benchmarks.viewers.programs import BROWSERS, PROGRAMS, pillow
from idid_cli import compare, downsample, upsample
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.samples import to_encoded, to_linear

FACTORS = 2, 1.5, 3
LARGEST_MISMATCH = 1.0
BATCH = 4


def least_gain(name: str) -> float:
    """What each viewer must gain at 2×. The softer its kernel, the more there is to win."""
    if name in BROWSERS or "linear" in name:
        return 1.2
    return 1.0 if name == "imagemagick" else 0.4


def baseline(name: str, image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Pillow's Lanczos shrink, in the light that the viewer filters in."""
    if not find_interpolator(name).linear_light:
        return pillow(Image.Resampling.LANCZOS, image, size)
    planes = to_linear(np.moveaxis(image, 2, 0) / np.float32(255))
    light = np.dstack([Image.fromarray(p).resize(size, Image.Resampling.LANCZOS) for p in planes])
    return np.rint(255 * to_encoded(light.clip(0, 1))).astype(np.uint8)


def measure(name: str, images: list[np.ndarray], factor: float) -> np.ndarray:
    """The mean mismatch and the mean gain."""
    found = []
    for size in {image.shape[1::-1] for image in images}:
        alike = [image for image in images if image.shape[1::-1] == size]
        for at in range(0, len(alike), BATCH):
            found += measure_alike(name, alike[at : at + BATCH], size, factor)
    return np.mean(found, axis=0)


def measure_alike(
    name: str, images: list[np.ndarray], size: tuple[int, int], factor: float
) -> list:
    ours = [downsample(image, name, factor=factor) for image in images]
    lanczos = [baseline(name, image, ours[0].shape[1::-1]) for image in images]
    shown = PROGRAMS[name].shown(ours + lanczos, size)
    return [
        (
            np.abs(large.astype(int) - upsample(small, name, size=size)).mean(),
            compare(image, large).psnr - compare(image, plain).psnr,
        )
        for image, small, large, plain in zip(
            images, ours, shown[: len(ours)], shown[len(ours) :], strict=True
        )
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PROGRAMS))
    images, failed = kodak(), []
    table_head("viewer", *(f"{factor}×: mismatch, gain" for factor in FACTORS), "program")
    for name in parser.parse_args().names:
        if reason := PROGRAMS[name].missing():
            table_row(name, *"-" * len(FACTORS), f"skipped: {reason}")
            continue
        means = [measure(name, images, factor) for factor in FACTORS]
        table_row(
            name, *("{:.2f}, {:+.2f} dB".format(*mean) for mean in means), PROGRAMS[name].version()
        )
        if max(mean[0] for mean in means) > LARGEST_MISMATCH or means[0][1] < least_gain(name):
            failed.append(name)
    if failed:
        raise SystemExit(f"the model or the gain falls short for {', '.join(failed)}")


if __name__ == "__main__":
    main()
