"""A shrinker and an enlarger that were trained together. Each corrects a bicubic resize.

They work on planes with white at LEVELS, and on large images that are whole cells across.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from idid_cli.core.geometry import Axis
from idid_cli.core.kernels import BICUBIC
from idid_cli.core.linear.operators import Operator, separable, shuffle, unshuffle
from idid_cli.core.neural.network import Network
from idid_cli.core.neural.weights import FOLDER, read_weights
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.samples import LEVELS, Array

STAGES = {
    (3, 2): ["colour-2x"],
    (3, 4): ["colour-4x"],
    (1, 2): ["grey-2x"],
    (1, 4): ["grey-2x", "grey-2x"],
}
"""By channels and factor. At 4×, colour scores better with a pair of its own, and grey without."""


@dataclass(frozen=True)
class Stage:
    shrinker: Network
    enlarger: Network

    @property
    def factor(self) -> int:
        return math.isqrt(len(self.enlarger.tail) // len(self.shrinker.tail))

    def bicubic(self, matrix: AxisMatrix, small: Array) -> Operator:
        factor = self.factor
        axes = (
            Axis.on_grid(m * factor, m, Fraction(factor), "center", "renorm")
            for m in small.shape[1:]
        )
        return separable(*(axis_matrix(matrix, axis) for axis in axes))

    def shrink(self, large: Array) -> Array:
        cells = unshuffle(large / LEVELS, self.factor)
        return self.bicubic(BICUBIC.shrinking, cells).apply(large) + LEVELS * self.shrinker(cells)

    def enlarge(self, small: Array, gates: list[Array] | None = None) -> Array:
        detail = shuffle(LEVELS * self.enlarger(small / LEVELS, gates), self.factor)
        return self.bicubic(BICUBIC.enlarging, small).apply(small) + detail

    def back(self, slope: Array, gates: list[Array]) -> Array:
        through_network = self.enlarger.back(unshuffle(slope, self.factor), gates)
        return self.bicubic(BICUBIC.enlarging, through_network).adjoint(slope) + through_network


@dataclass(frozen=True)
class Pair:
    stages: list[Stage]

    @property
    def factor(self) -> int:
        return math.prod(stage.factor for stage in self.stages)

    @property
    def reach(self) -> int:
        """The small pixels that an output can depend on, in each direction."""
        return sum(math.ceil(s.enlarger.reach / 2**index) for index, s in enumerate(self.stages))

    def shrink(self, planes: Array) -> Array:
        for stage in self.stages:
            planes = stage.shrink(planes)
        return planes

    def plain(self, planes: Array) -> Array:
        """The bicubic shrink that the small image stays close to."""
        for stage in self.stages:
            small = planes[:, :: stage.factor, :: stage.factor]
            planes = stage.bicubic(BICUBIC.shrinking, small).apply(planes)
        return planes

    def enlarge(self, planes: Array) -> Array:
        for stage in self.stages:
            planes = stage.enlarge(planes)
        return planes

    def with_gradient(self, planes: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The enlargement, and the map from a gradient on it to the gradient on `planes`."""
        records: list[tuple[Stage, list[Array]]] = [(stage, []) for stage in self.stages]
        for stage, gates in records:
            planes = stage.enlarge(planes, gates)

        def back(slope: Array) -> Array:
            for stage, gates in reversed(records):
                slope = stage.back(slope, gates)
            return slope

        return planes, back


@cache
def load_stage(version: int, name: str) -> Stage:
    with open(os.path.join(FOLDER, f"v{version}-{name}.npz"), "rb") as file:
        arrays = read_weights(file)
    return Stage(Network(arrays, "shrinker"), Network(arrays, "enlarger"))


def load_pair(version: int, channels: int, factor: int) -> Pair:
    """Anything but RGB goes through the grey pair, a channel at a time."""
    return Pair([load_stage(version, name) for name in STAGES[3 if channels == 3 else 1, factor]])


def groups(planes: Array) -> list[Array]:
    return [planes] if len(planes) == 3 else list(planes[:, None])


def fitted(planes: Array, height: int, width: int) -> Array:
    """Cut, or continue the last row and column, to this size."""
    planes = planes[:, :height, :width]
    missing = (0, 0), (0, height - planes.shape[1]), (0, width - planes.shape[2])
    return np.pad(planes, missing, "edge") if planes.shape[1:] != (height, width) else planes
