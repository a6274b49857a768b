"""IDID for a decoder's enlargement of chroma. libjpeg, libwebp and libavif all use bilinear."""

from fractions import Fraction

import numpy as np

from idid_cli.core.compress.jpeg.blocks import FROM_RGB, Plane, planes_of
from idid_cli.core.geometry import Axis, Size
from idid_cli.core.kernels import BILINEAR, BOX
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.pinv_cache import axis_matrix, pseudo_inverse, tolerance_for
from idid_cli.core.samples import Array

DOUBLING = BILINEAR.enlarging


def axes(luma: Plane, chroma: Plane) -> list[Axis]:
    """Rows, then columns."""
    sides = zip(luma.size, chroma.size, map(Fraction, luma.sampling), strict=True)
    return [Axis.on_grid(*side, "center", "clamp") for side in sides][::-1]


def enlarging(luma: Plane, chroma: Plane) -> list[Banded]:
    return [axis_matrix(DOUBLING, axis) for axis in axes(luma, chroma)]


def shrunk(planes: Array, luma: Plane, chroma: Plane) -> Array:
    tolerance = tolerance_for(np.dtype(np.uint8))
    inverses = [pseudo_inverse(DOUBLING, axis, tolerance) for axis in axes(luma, chroma)]
    return resample_planes(planes, *inverses)


def for_averaging(pixels: Array, strength: float) -> Array:
    """RGB or RGBA whose chroma, once an encoder has averaged it over 2×2, is the IDID shrink."""
    size = Size.of(pixels)
    luma, chroma, _ = planes_of(size, "420")
    colours = np.moveaxis(pixels[..., :3], 2, 0).astype(np.float32)
    colours -= np.tensordot(FROM_RGB[0], colours, 1)
    averaged = resample_planes(colours, *map(BOX.shrinking, axes(luma, chroma)))
    change = np.moveaxis(strength * (shrunk(colours, luma, chroma) - averaged), 0, 2)
    change = change.repeat(2, axis=0).repeat(2, axis=1)[: size.height, : size.width]
    change += pixels[..., :3]
    result = pixels.copy()
    result[..., :3] = np.rint(change, change).clip(0, np.iinfo(pixels.dtype).max, change)
    return result
