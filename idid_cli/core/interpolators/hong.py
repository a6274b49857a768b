"""The directional interpolation of Hong, Paik, Kim and Lee, reconstructed from the survey's words.

1. Low DCT coefficients of a block give one of five edge types. The block slides with the pixel, so
   there are no borders between blocks at which a seam could show.
2. The cubic B-spline transform sharpens the small image by as much as the next two steps blur it.
3. New pixels are bilinear along the edge, and across it a mix of bilinear and zero-order.
4. One of five Gaussians, drawn out along the edge, smooths the result.

The survey gives no numbers. training/hong.py fits them.
"""

import math
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from idid_cli.core.geometry import Axis
from idid_cli.core.interpolators.base import Interpolator, from_doubling
from idid_cli.core.kernels import BILINEAR
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.linear.operators import Offset, Operator, separable, stencil
from idid_cli.core.names import Method
from idid_cli.core.samples import Array

BLOCK = 3
"""Small pixels. On the training pictures 5 scores 0.02 dB less."""
SPLINE_REACH = 8
"""The transform's taps are below 1e-4 from here on."""
SMOOTH, HORIZONTAL, FALLING, VERTICAL, RISING = range(5)
NEIGHBOURS: list[Offset] = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]


class Fitted(NamedTuple):
    """The defaults are fitted. Widths are standard deviations in large pixels, for one pass."""

    least_edge: float = 4.0
    """The amplitude of the first cosines, in 8-bit levels, below which a block is smooth."""
    diagonal_from: float = 0.1
    """The ratio of the weaker first cosine to the stronger, from which an edge is diagonal."""
    zero_order: float = 0.08
    """Its share across an edge."""
    follows_diagonal: float = 0.07
    """How far a pixel between four samples leaves out the two that lie off a diagonal edge."""
    smooth_width: float = 0.87
    straight_along: float = 0.93
    straight_across: float = 0.73
    diagonal_along: float = 0.9
    diagonal_across: float = 0.67


@lru_cache(maxsize=32)
def doubled_filter(taps: tuple[float, ...], size: int) -> Banded:
    """A filter on the small image, and then bilinear doubling."""
    starts = np.arange(size) - len(taps) // 2
    matrix = Banded.with_edges(starts, np.tile(taps, (size, 1)), size, "clamp")
    return BILINEAR.enlarging(Axis.on_grid(2 * size, size, Fraction(2), "corner", "clamp")) @ matrix


def cosine(guide: Array, down: int, across: int) -> Array:
    """At each large pixel, the amplitude of one DCT-II basis function in the block around it."""
    matrices = []
    for frequency, size in zip((down, across), guide.shape, strict=True):
        taps = np.cos(np.pi * frequency * (np.arange(BLOCK) + 0.5) / BLOCK)
        matrices.append(doubled_filter(tuple(taps / np.square(taps).sum()), size))
    # Rounded, or noise in the last digit would decide ties, and differently on each processor.
    return np.asarray(np.rint(64 * resample_planes(guide[None], *matrices)[0]) / 64)


def edge_types(down: Array, across: Array, fitted: Fitted) -> Array:
    """From the first cosine in each direction."""
    weaker, stronger = np.minimum(abs(down), abs(across)), np.maximum(abs(down), abs(across))
    straight = np.where(abs(down) > abs(across), HORIZONTAL, VERTICAL)
    diagonal = np.where(down * across < 0, FALLING, RISING)
    edge = np.where(weaker > fitted.diagonal_from * stronger, diagonal, straight)
    return np.where(np.hypot(down, across) < fitted.least_edge, SMOOTH, edge)


def spline_transform(shape: tuple[int, ...]) -> Operator:
    """The inverse of the filter (1, 4, 1) / 6, followed by bilinear doubling."""
    taps = (math.sqrt(3) - 2) ** abs(np.arange(-SPLINE_REACH, SPLINE_REACH + 1))
    return separable(*(doubled_filter(tuple(taps / taps.sum()), size) for size in shape))


def steering(types: Array, leanings: tuple[Array, Array], fitted: Fitted) -> Operator:
    """Turn bilinear pixels into ones that follow the edge, by mixing in the samples beside them.

    A leaning is positive where a pixel is more like the sample after it than the one before.
    """
    weights: dict[Offset, Array] = {
        offset: np.zeros(types.shape, np.float32) for offset in NEIGHBOURS
    }
    crossings = ((1, 0), np.s_[1::2, ::2], VERTICAL), ((0, 1), np.s_[::2, 1::2], HORIZONTAL)
    for ((row, column), between, parallel), leaning in zip(crossings, leanings, strict=True):
        share = fitted.zero_order * ((types[between] != SMOOTH) & (types[between] != parallel))
        weights[row, column][between] = share * (leaning[between] > 0)
        weights[-row, -column][between] = share * (leaning[between] < 0)
    middle = np.s_[1::2, 1::2]
    for kind, column in (FALLING, 1), (RISING, -1):
        share = fitted.follows_diagonal / 2 * (types[middle] == kind)
        weights[1, column][middle] = weights[-1, -column][middle] = share
    weights[0, 0] = 1 - np.sum(list(weights.values()), axis=0)
    return stencil(weights)


def gaussians(fitted: Fitted) -> Array:
    """(edge types, neighbours)."""
    rows, columns = np.transpose(NEIGHBOURS)
    straight = fitted.straight_along, fitted.straight_across
    diagonal = fitted.diagonal_along, fitted.diagonal_across
    table = []
    for kind, (along, across) in enumerate([(fitted.smooth_width,) * 2, *[straight, diagonal] * 2]):
        angle = (kind - HORIZONTAL) * math.pi / 4
        u = (columns * math.cos(angle) + rows * math.sin(angle)) / along
        v = (rows * math.cos(angle) - columns * math.sin(angle)) / across
        table.append(np.exp(-(u**2 + v**2) / 2))
    return np.asarray(table / np.sum(table, axis=1, keepdims=True), np.float32)


def doubling(fitted: Fitted, small: Array) -> Operator:
    guide = small.mean(axis=0)
    down, across = cosine(guide, 1, 0), cosine(guide, 0, 1)
    types = edge_types(down, across, fitted)
    # The second cosine says on which side of the edge's middle a pixel lies.
    leanings = down * cosine(guide, 2, 0), across * cosine(guide, 0, 2)
    smoothing = stencil(dict(zip(NEIGHBOURS, gaussians(fitted).T[:, types], strict=True)))
    # Twice, as three pixels are too few for the width that the B-spline needs.
    return smoothing @ smoothing @ steering(types, leanings, fitted) @ spline_transform(guide.shape)


METHODS: list[Method[Interpolator]] = [
    Method(
        "hong",
        "A B-spline, steered by one of five edge types",
        lambda name: from_doubling(name, partial(doubling, Fitted()), adaptive=True),
    )
]
