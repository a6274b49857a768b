"""A grid of small pixels under one axis of an image, and least squares on it."""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from idid_cli.core.geometry import Axis
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.samples import Array

RIDGE = 1e-7
"""Keeps the factorisation defined where a small pixel does not show. Far below any weight."""
MARGIN = 2
"""Small pixels past each end of a line. They stand for those that a crop cut off."""
ROUNDING = 1.2
"""Pixels by which a native side can miss the frame's shape. Video's sides are rounded to even."""
FARTHEST_TURN = 0.2
"""Small pixels by which a fit may move a grid at once: more than the coarse pass is off by."""


class Interval(NamedTuple):
    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start


class Grid(NamedTuple):
    """Large pixel `i` sits at `origin + i * step` of the small image."""

    step: float
    origin: float

    @classmethod
    def whole(cls, large: int, small: int) -> "Grid":
        return cls(small / large, (small / large - 1) / 2)

    def at(self, pixel: float) -> float:
        return self.origin + pixel * self.step

    def moved(self, pixels: int) -> "Grid":
        """For lines that begin this much later."""
        return Grid(self.step, self.at(pixels))

    def turned(self, step: float, length: int) -> "Grid":
        """With another step, and the middle of the line kept in place."""
        return Grid(step, self.origin + (self.step - step) * (length - 1) / 2)

    def distance(self, other: "Grid", length: int) -> float:
        """How far apart they get, in small pixels, whichever pixel each calls the first."""
        gaps = [self.at(pixel) - other.at(pixel) for pixel in (0, length - 1)]
        return max(abs(gap - round(gaps[0])) for gap in gaps)

    def reversed(self, length: int) -> "Grid":
        return Grid(self.step, -self.at(length - 1))

    def through(self, jumps: Array, length: int) -> "Grid":
        """The nearby grid whose cells end closest to every jump."""
        borders, grid = np.floor(self.origin + jumps * self.step) + 0.5, self
        for reach in (FARTHEST_TURN, FARTHEST_TURN / 50):
            steps = grid.step + np.linspace(-reach, reach, 101) / length
            origins = borders - steps[:, None] * jumps
            best = np.ptp(origins, axis=1).argmin()
            grid = Grid(float(steps[best]), float(origins[best].min() + origins[best].max()) / 2)
        return grid

    def axis(self, large: int, small: int) -> Axis:
        step = Fraction(self.step).limit_denominator(10**9)
        return Axis(large, small, step, Fraction(self.origin), "center", "clamp")

    def open_axis(self, large: int, margin: int = MARGIN) -> Axis:
        grid = Grid(self.step, (self.origin + 0.5) % 1 - 0.5 + margin)
        return grid.axis(large, math.floor(grid.at(large - 1) + 0.5) + 1 + margin)


UNCHANGED = Grid(1, 0)


def keeps_shape(across: Grid, down: Grid, width: int, height: int) -> bool:
    """Whether both have one factor, but for the rounding of sides."""
    return abs(across.step - down.step) < ROUNDING / width + ROUNDING / height


class Enlargement:
    """A kernel on an axis. It acts on the columns of an array."""

    def __init__(self, kernel: str, axis: Axis) -> None:
        from scipy import sparse

        weights_on = find_interpolator(kernel).matrix
        assert weights_on
        band = weights_on(axis)
        self.weights, self.columns = band.weights, band.columns % axis.small
        rows = np.arange(axis.large + 1) * band.taps
        entries = self.weights.ravel(), self.columns.ravel(), rows
        self.matrix = sparse.csr_array(entries, shape=(axis.large, axis.small))

    def __call__(self, small: Array) -> Array:
        return np.asarray(self.matrix @ small)

    @cached_property
    def factor(self) -> Array:
        # Each grid is tried once, so one banded factorisation beats building the block inverse.
        from scipy import linalg

        taps, count = self.weights.shape[1], self.matrix.shape[1]
        diagonals = np.empty((min(taps, count), count))
        for offset, diagonal in enumerate(diagonals):
            products = self.weights[:, : taps - offset] * self.weights[:, offset:]
            columns = self.columns[:, : taps - offset]
            diagonal[:] = np.bincount(columns.ravel(), products.ravel(), count)
        diagonals[0] += RIDGE
        return np.asarray(linalg.cholesky_banded(diagonals, lower=True))

    def undo(self, large: Array) -> Array:
        from scipy import linalg

        right_side = self.matrix.T @ large
        return np.asarray(
            linalg.cho_solve_banded((self.factor, True), right_side, check_finite=False)
        )

    def residual(self, large: Array) -> Array:
        return np.asarray(large - self(self.undo(large)))
