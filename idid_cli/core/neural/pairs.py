"""A shrinker and an enlarger that were trained together. Each corrects a bicubic resize.

They work on planes with white at WHITE, and on large images that are whole cells across.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from idid_cli.core.geometry import Geometry
from idid_cli.core.kernels import BICUBIC
from idid_cli.core.linear.operators import unshuffle
from idid_cli.core.neural.enlarger import Backward, Enlarger, reach, with_gradient
from idid_cli.core.neural.network import Network, network_patches
from idid_cli.core.neural.weights import shipped_weights
from idid_cli.core.patches import Patch
from idid_cli.core.samples import WHITE, Array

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
    enlarger: Enlarger

    def plain(self, large: Array) -> Array:
        small = large[:, :: self.enlarger.factor, :: self.enlarger.factor]
        return self.enlarger.bicubic(BICUBIC.shrinking, small).apply(large)

    def shrink(self, large: Array) -> Array:
        cells = unshuffle(large / WHITE, self.enlarger.factor)
        return self.plain(large) + WHITE * self.shrinker(cells)


@dataclass(frozen=True)
class Pair:
    stages: list[Stage]

    @property
    def enlargers(self) -> list[Enlarger]:
        return [stage.enlarger for stage in self.stages]

    @property
    def factor(self) -> int:
        return math.prod(enlarger.factor for enlarger in self.enlargers)

    @property
    def reach(self) -> int:
        return reach(self.enlargers)

    def shrink(self, planes: Array) -> Array:
        for stage in self.stages:
            planes = stage.shrink(planes)
        return planes

    def plain(self, planes: Array) -> Array:
        """The bicubic shrink that the small image stays close to."""
        for stage in self.stages:
            planes = stage.plain(planes)
        return planes

    def enlarge(self, planes: Array) -> Array:
        for enlarger in self.enlargers:
            planes = enlarger(planes)
        return planes

    def with_gradient(self, planes: Array) -> tuple[Array, Backward]:
        return with_gradient(self.enlargers, planes)


@cache
def load_stage(version: int, name: str) -> Stage:
    arrays = shipped_weights(version, name)
    return Stage(Network(arrays, "shrinker"), Enlarger(Network(arrays, "enlarger")))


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


def pair_and_patches(version: int, channels: int, geometry: Geometry) -> tuple[Pair, list[Patch]]:
    """The overlap is all that the networks can see, so the patches join exactly."""
    pair = load_pair(version, channels, geometry.rows.step.denominator)
    return pair, network_patches(geometry, pair.reach)
