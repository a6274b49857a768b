"""A shrinker and an enlarger that were trained together. Each corrects a bicubic resize."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from idid_cli.core import tiles
from idid_cli.core.banded import Banded
from idid_cli.core.engine import resample_planes
from idid_cli.core.geometry import Axis, Geometry
from idid_cli.core.grids import Factors
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import BICUBIC, LANCZOS3
from idid_cli.core.names import Method, Parameter
from idid_cli.core.network import Network
from idid_cli.core.operators import Operator, cropping, separable, shuffle, unshuffle
from idid_cli.core.pinv_cache import axis_matrix
from idid_cli.core.samples import LEVELS, Array, Coding
from idid_cli.core.weights import FOLDER, read_weights

PAIRS = {(3, 2): "colour-2x", (1, 2): "grey-2x", (3, 4): "colour-4x", (1, 4): "grey-4x"}
"""By colour channels and factor."""
TILE_SIDE = 280
"""Small pixels. Rows much longer than this leave BLAS's fast path for small matrices."""


@dataclass(frozen=True)
class Pair:
    """Works on planes with white at LEVELS."""

    shrinker: Network
    enlarger: Network
    factor: int

    def whole_cells(self, geometry: Geometry) -> list[Axis]:
        """Rows and columns, with the large image a whole number of small pixels across."""
        axes = geometry.rows, geometry.columns
        return [replace(axis, large=axis.small * self.factor) for axis in axes]

    def fitting(self, geometry: Geometry) -> Operator:
        """From whole cells to the true size, which may be a pixel more or a few less."""
        source = tuple(axis.large for axis in self.whole_cells(geometry))
        target = geometry.rows.large, geometry.columns.large
        if source[0] >= target[0] and source[1] >= target[1]:
            return cropping(source, target)
        return separable(*map(Banded.selection, map(np.arange, target), source))

    def shrink(self, large: Array, geometry: Geometry) -> tuple[Array, Array]:
        """The small image, and the bicubic shrink that it stays close to."""
        axes = self.whole_cells(geometry)
        large = large[:, : axes[0].large, : axes[1].large]
        missing = [(0, axis.large - have) for axis, have in zip(axes, large.shape[1:], strict=True)]
        large = np.pad(large, [(0, 0), *missing], "edge")
        plain = resample_planes(large, *(axis_matrix(BICUBIC.shrinking, axis) for axis in axes))
        return plain + LEVELS * self.shrinker(unshuffle(large / LEVELS, self.factor)), plain

    def bicubic(self, geometry: Geometry) -> Operator:
        return separable(*(axis_matrix(BICUBIC.enlarging, a) for a in self.whole_cells(geometry)))

    def combined(self, small: Array, detail: Array, geometry: Geometry) -> Array:
        large = self.bicubic(geometry).apply(small) + shuffle(LEVELS * detail, self.factor)
        return self.fitting(geometry).apply(large)

    def enlarge(self, small: Array, geometry: Geometry) -> Array:
        return self.combined(small, self.enlarger(small / LEVELS), geometry)

    def with_gradient(
        self, small: Array, geometry: Geometry
    ) -> tuple[Array, Callable[[Array], Array]]:
        detail, through_network = self.enlarger.with_gradient(small / LEVELS)

        def back(slope: Array) -> Array:
            slope = self.fitting(geometry).adjoint(slope)
            direct = self.bicubic(geometry).adjoint(slope)
            return np.asarray(direct + through_network(unshuffle(slope, self.factor)))

        return self.combined(small, detail, geometry), back

    def tiles(self, geometry: Geometry) -> list[tiles.Tile]:
        """The halo is all that the networks can see, so the tiles join exactly."""
        return tiles.tiles(geometry, self.enlarger.reach, TILE_SIDE * self.factor)


@cache
def load_pair(version: int, channels: int, factor: int) -> Pair:
    name = f"v{version}-{PAIRS[channels, factor]}.npz"
    with open(os.path.join(FOLDER, name), "rb") as file:
        arrays = read_weights(file)
    return Pair(Network(arrays, "shrinker"), Network(arrays, "enlarger"), factor)


@dataclass(frozen=True, eq=False, kw_only=True)
class Learned(Interpolator):
    version: int

    def pair(self, channels: int, geometry: Geometry) -> Pair:
        """Anything but RGB goes through the grey pair, a channel at a time."""
        return load_pair(self.version, 3 if channels == 3 else 1, geometry.rows.step.denominator)

    def enlarge(self, small: Array, geometry: Geometry, alpha: bool) -> Array:
        colours = small.shape[2] - alpha
        pair, coding = self.pair(colours, geometry), Coding(small.dtype)

        def work(tile: tiles.Tile) -> Array:
            planes = coding.to_planes(small[tile.small])
            parts = [pair.enlarge(group, tile.geometry) for group in groups(planes[:colours])]
            if alpha:
                columns, rows = map(LANCZOS3.enlarging, tile.geometry)
                parts.append(resample_planes(planes[-1:], rows, columns))
            return coding.from_planes(np.concatenate(parts))

        return tiles.assemble(work, pair.tiles(geometry), small, "enlarging", large=True)


def groups(planes: Array) -> list[Array]:
    return [planes] if len(planes) == 3 else list(planes[:, None])


def learned(name: str, weights: int) -> Interpolator:
    return Learned(
        name=name,
        version=weights,
        factors=Factors("2 or 4", lambda x, y: x == y and x in (2, 4)),
        align="center",
        edge="renorm",
        any_edge=False,
        takes_linear_light=False,
        premultiplies=False,
    )


METHODS = [
    Method(
        "learned",
        "A network trained with its own shrinker",
        learned,
        {"weights": Parameter(1, 1, 1)},
    )
]
