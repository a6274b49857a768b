"""Filter one original into the levels of a chain."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from idid_cli.core.brightness import averaging
from idid_cli.core.fill import filled
from idid_cli.core.geometry import Axis, Edge, Geometry, Size
from idid_cli.core.kernels import Kernel
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.samples import Array, Coding, peak

FLOATS = Coding(np.dtype(np.float32))
WORD = np.dtype(np.uint16)
VISIBLE_COVERAGE = 0.5 / 255
"""A texel with less takes its colour from those around it."""


def level_sizes(top: Size) -> list[Size]:
    """Sides are halved and rounded down, as in Direct3D, OpenGL and Vulkan."""
    return [Size(*(max(1, side >> n) for side in top)) for n in range(max(top).bit_length())]


def texture_axis(large: int, small: int, edge: Edge) -> Axis:
    """A clamping sampler shows nothing that a mirroring one does not, up to the texture's edge.
    Mirroring keeps the mean, where clamping would fill the last levels with the border's colour.
    """
    return Axis.on_grid(
        large, small, Fraction(large, small), "center", "wrap" if edge == "wrap" else "mirror"
    )


@lru_cache(maxsize=64)
def level_matrix(kernel: Kernel, axis: Axis, positive: bool) -> Banded:
    """With `positive`, the kernel's negative lobes are left out."""
    if positive:
        function = kernel.function
        kernel = replace(kernel, function=lambda x: np.maximum(function(x), 0))
    matrix = kernel.shrinking(axis)
    if matrix.taps <= axis.large:
        return matrix
    # In the last levels the kernel goes round a repeating texture several times.
    rows, shape = np.arange(axis.small)[:, None], (axis.small, axis.large)
    return Banded.from_entries(rows, matrix.columns % axis.large, matrix.weights, shape)


def texture_geometry(large: Size, small: Size, edge: Edge) -> Geometry:
    return Geometry(*(texture_axis(*sides, edge) for sides in zip(large, small, strict=True)))


def filtered(image: Array, size: Size, kernel: Kernel, edge: Edge, coding: Coding) -> Array:
    """Floats with white at 1 and straight alpha, not yet clipped."""

    def premultiplied(positive: bool) -> Array:
        geometry = texture_geometry(Size.of(image), size, edge)
        columns, rows = (level_matrix(kernel, axis, positive) for axis in geometry)
        values = resample(image, rows, columns, coding, FLOATS)
        values /= peak(image.dtype)
        return values

    level = premultiplied(positive=False)
    if coding.alpha:
        level[..., :-1] = straight_colour(level, premultiplied(positive=True))
    return level


def stored(level: Array, coding: Coding) -> Array:
    """The samples for what `filtered` gave, which it overwrites."""
    pixels = np.empty(level.shape, coding.dtype)
    level *= peak(coding.dtype)
    replace(coding, premultiply=False).store(level, pixels)
    return pixels


def area_means(image: Array, size: Size, edge: Edge, alpha: bool) -> Array:
    """The mean light over each texel of this size, in 16-bit sRGB."""
    columns, rows = map(averaging, texture_geometry(Size.of(image), size, edge))
    coding = Coding(image.dtype, alpha, linear=True)
    light = resample(image, rows, columns, coding, FLOATS)
    light *= peak(WORD) / peak(image.dtype)
    means = np.empty(light.shape, WORD)
    replace(coding, dtype=WORD).store(light, means)
    return means


def straight_colour(sharp: Array, smooth: Array) -> Array:
    """From two premultiplied levels, of which `smooth` was filtered without negative lobes.

    Where those lobes cancel the coverage, dividing `sharp` by it would give any colour, and a GPU
    would blend that into the edge. So there the colour gives way to `smooth`'s, and then to that of
    the nearest visible texels.
    """
    coverage, around = sharp[..., -1:], np.maximum(smooth[..., -1:], 1e-12)
    planes = np.moveaxis(smooth[..., :-1] / around, 2, 0)
    base = np.moveaxis(filled(planes, np.minimum(around[..., 0] / VISIBLE_COVERAGE, 1)), 0, 2)
    trust = np.maximum(coverage, 0) / np.square(np.maximum(coverage, around.clip(VISIBLE_COVERAGE)))
    return np.asarray(base + (sharp[..., :-1] - base * coverage) * trust)
