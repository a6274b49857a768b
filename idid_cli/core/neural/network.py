"""A small residual network in NumPy, forward and backward.

A 3×3 convolution, residual blocks (convolution, ReLU, convolution), and a last 3×3 convolution.
Features are (height, channels, width) with a one-pixel border. Three neighbouring rows are then one
matrix in memory, so a convolution is a few matrix products on views.
"""

import math
from collections.abc import Mapping
from itertools import product
from typing import Literal

import numpy as np

from idid_cli.core.geometry import Geometry
from idid_cli.core.linear.engine import windows
from idid_cli.core.linear.operators import fold_border
from idid_cli.core.patches import Patch, cut_axis
from idid_cli.core.samples import Array

ROWS = 8
"""Rows in one batch of products, so that their partial sums stay in cache."""
PATCH_SIDE = 280
"""Pixels that a network takes in. Much longer rows leave BLAS's fast path for small matrices."""

# Polynomials are evaluated at 0, ±1, ±2 and infinity, multiplied there, and interpolated.
TAPS_TO_POINTS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)
ROWS_TO_POINTS = np.array(
    [
        [4, 0, -5, 0, 1, 0],
        [0, -4, -4, 1, 1, 0],
        [0, 4, -4, -1, 1, 0],
        [0, -2, -1, 2, 1, 0],
        [0, 2, -1, -2, 1, 0],
        [0, 4, 0, -5, 0, 1],
    ],
    np.float32,
)
POINTS_TO_ROWS = np.array(
    [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]], np.float32
)


def network_patches(geometry: Geometry, overlap: int, growth: int = 1) -> list[Patch]:
    """`growth` is how many times larger than the small image the last network's input is."""
    rows, columns = (
        cut_axis(axis, overlap, math.ceil(PATCH_SIDE / growth / axis.step))
        for axis in (geometry.rows, geometry.columns)
    )
    return [Patch(*cuts) for cuts in product(rows, columns)]


def convolve(padded: Array, kernel: Array) -> Array:
    """`kernel` is (outputs, 3, 3, inputs). The result has a border of zeros."""
    height, inputs, width = padded.shape
    out = np.empty((height, len(kernel), width), padded.dtype)
    # With few channels the transforms cost more than they save.
    fast = (height - 2) // 4 * 4 if min(inputs, len(kernel)) >= 16 else 0
    if fast:
        by_winograd(padded[: fast + 2], kernel, out[1 : fast + 1])
    if fast < height - 2:
        directly(padded[fast:], kernel, out[fast + 1 : -1])
    out[0] = out[-1] = out[..., 0] = out[..., -1] = 0
    return out


def directly(padded: Array, kernel: Array, out: Array) -> None:
    _, inputs, width = padded.shape
    matrices = kernel.transpose(2, 0, 1, 3).reshape(3, len(kernel), 3 * inputs)
    stack = windows(padded.reshape(-1, width), (len(out), 3 * inputs, width), padded[0].nbytes)
    for top in range(0, len(out), ROWS):
        rows = stack[top : top + ROWS]
        total = matrices[0] @ rows[..., :-2]
        total += matrices[1] @ rows[..., 1:-1]
        total += matrices[2] @ rows[..., 2:]
        out[top : top + ROWS, :, 1:-1] = total


def by_winograd(padded: Array, kernel: Array, out: Array) -> None:
    """Four rows from six products, not twelve: F(4, 3) of Lavin and Gray (2016), down the rows."""
    _, inputs, width = padded.shape
    matrices = (TAPS_TO_POINTS @ kernel.reshape(len(kernel), 3, -1)).swapaxes(0, 1)
    matrices = np.ascontiguousarray(matrices, padded.dtype)
    shape = len(out) // 4, 6, inputs * width
    bands = windows(padded.reshape(len(padded), -1), shape, 4 * padded[0].nbytes)
    results = out.reshape(len(bands), 4, -1)
    count = min(max(1, PATCH_SIDE // width), len(bands))
    scratch = np.zeros((count, 6, 3, inputs * width), padded.dtype)
    for first in range(0, len(bands), count):
        points = scratch[: len(bands) - first]
        np.matmul(ROWS_TO_POINTS, bands[first : first + count], out=points[:, :, 1])
        # The neighbours to the left and right. What wraps round lands in the border.
        points[:, :, 0, 1:], points[:, :, 2, :-1] = points[:, :, 1, :-1], points[:, :, 1, 1:]
        products = matrices @ points.reshape(-1, 6, 3 * inputs, width)
        products = products.reshape(len(points), 6, -1)
        np.matmul(POINTS_TO_ROWS, products, out=results[first : first + count])


def convolve_back(padded: Array, kernel: Array) -> Array:
    return convolve(padded, kernel[:, ::-1, ::-1].swapaxes(0, 3))


def with_bias(features: Array, bias: Array) -> Array:
    # A whole row with zeros at its ends keeps the sum contiguous, which is much faster.
    row = np.zeros(features.shape[1:], features.dtype)
    row[:, 1:-1] = bias[:, None]
    features[1:-1] += row
    return features


def bordered(planes: Array, mode: Literal["constant", "edge"] = "constant") -> Array:
    return np.ascontiguousarray(np.pad(planes.swapaxes(0, 1), ((1, 1), (0, 0), (1, 1)), mode))


class Network:
    """Maps planes with white at 1 to planes of corrections."""

    def __init__(self, arrays: Mapping[str, Array], prefix: str) -> None:
        self.bias = arrays[f"{prefix}_bias"]
        self.head, self.body, self.tail = (
            arrays[f"{prefix}_{part}"].reshape(*arrays[f"{prefix}_{part}"].shape[:-1], 3, 3, -1)
            for part in ("head", "body", "tail")
        )

    @property
    def reach(self) -> int:
        return len(self.body) + 2

    def __call__(self, planes: Array, gates: list[Array] | None = None) -> Array:
        x = with_bias(convolve(bordered(planes - 0.5, "edge"), self.head), self.bias[0])
        for first in range(0, len(self.body), 2):
            hidden = with_bias(convolve(x, self.body[first]), self.bias[first + 1])
            np.maximum(hidden, 0, out=hidden)
            if gates is not None:
                gates.append(hidden > 0)
            x += with_bias(convolve(hidden, self.body[first + 1]), self.bias[first + 2])
        return convolve(x, self.tail)[1:-1, :, 1:-1].swapaxes(0, 1)

    def back(self, slope: Array, gates: list[Array]) -> Array:
        """From a gradient on the output to that on the input, given the gates of that call."""
        g = convolve_back(bordered(slope), self.tail)
        for block, gate in reversed(list(enumerate(gates))):
            hidden = convolve_back(g, self.body[2 * block + 1])
            hidden *= gate
            g += convolve_back(hidden, self.body[2 * block])
        # The input's border repeats its edge, so that is where the border's gradient belongs.
        wider = convolve_back(bordered(g.swapaxes(0, 1)), self.head)[1:-1, :, 1:-1]
        return fold_border(wider.swapaxes(0, 1))
