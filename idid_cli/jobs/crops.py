"""The pictures of a report."""

from typing import NamedTuple

import numpy as np

from idid_cli.core.error_maps import heat_map, telling_places
from idid_cli.core.metrics import ImagePair, error_map, seen
from idid_cli.core.samples import Array, with_depth

SIDE, COUNT = 64, 2


class Excerpt(NamedTuple):
    """A place in the image, and three PNG files of it."""

    top: int
    left: int
    original: bytes
    restored: bytes
    error: bytes


def as_png(pixels: Array, alpha: bool = False) -> bytes:
    from idid_cli.files.codecs.png_pixels import encode_pixels

    planes = seen(pixels, alpha, background=1)
    shown = np.moveaxis(planes[: 3 if len(planes) >= 3 else 1], 0, 2)
    return encode_pixels(with_depth(shown, np.dtype(np.uint8)))


def telling_crops(pairs: list[ImagePair], margin: int) -> list[list[Excerpt]]:
    """For each result, crops of the same places. `margin` is what was cut from the images."""
    errors = list(map(error_map, pairs))
    places = telling_places(errors, SIDE, COUNT)

    def crop(pair: ImagePair, error: Array, top: int, left: int) -> Excerpt:
        region = slice(top, top + SIDE), slice(left, left + SIDE)
        original = as_png(pair.reference[region], pair.reference_alpha)
        restored = as_png(pair.test[region], pair.test_alpha)
        return Excerpt(
            top + margin, left + margin, original, restored, as_png(heat_map(error[region]))
        )

    return [
        [crop(*result, *place) for place in places] for result in zip(pairs, errors, strict=True)
    ]
