"""Pixel replication with a fitted nonlinear correction: the survey's "2X Int.", reconstructed.

Each new pixel is its source plus a weighted sum of the differences to the five other pixels of a
six-pixel mask. Every weight is an affine function of how alike each pair in the mask is.
training/carrato.py fits the coefficients.
"""

import os
from functools import cache
from itertools import combinations

import numpy as np

from idid_cli.core.interpolators.base import Interpolator, from_doubling
from idid_cli.core.linear.operators import (
    IDENTITY,
    Offset,
    Operator,
    interleaving,
    shifted,
    stencil,
)
from idid_cli.core.names import Method
from idid_cli.core.neural.weights import FOLDER
from idid_cli.core.samples import Array

MASKS: tuple[tuple[Offset, ...], ...] = (
    ((0, 0), (0, 1), (-1, 0), (-1, 1), (1, 0), (1, 1)),
    ((0, 0), (1, 0), (0, -1), (1, -1), (0, 1), (1, 1)),
    ((0, 0), (0, 1), (1, 0), (1, 1), (-1, 0), (0, -1)),
)
"""For the pixel to the right, the one below and the diagonal one. The source comes first."""
HALF_ALIKE = 24.0
"""Two pixels this many 8-bit levels apart count as half alike."""


def masked(plane: Array, mask: tuple[Offset, ...]) -> list[Array]:
    padded = np.pad(plane, 1, "edge")
    return [shifted(padded, 1, offset) for offset in mask]


def likeness(pixels: list[Array]) -> Array:
    pairs = [1 / (1 + np.abs(a - b) / HALF_ALIKE) for a, b in combinations(pixels, 2)]
    return np.stack([np.ones_like(pixels[0]), *pairs])


@cache
def coefficients() -> Array:
    table = np.loadtxt(os.path.join(FOLDER, "carrato.txt"), np.float32)
    return table.reshape(len(MASKS), len(MASKS[0]) - 1, -1)


def doubling(small: Array) -> Operator:
    guide, phases = small.mean(axis=0), [IDENTITY]
    for mask, table in zip(MASKS, coefficients(), strict=True):
        weights = np.tensordot(table, likeness(masked(guide, mask)), 1)
        phases.append(stencil(dict(zip(mask, [1 - weights.sum(axis=0), *weights], strict=True))))
    return interleaving(phases)


METHODS: list[Method[Interpolator]] = [
    Method(
        "carrato",
        "Replication with a fitted nonlinear correction",
        lambda name: from_doubling(name, doubling, adaptive=True),
    )
]
