"""The learned interpolator."""

from dataclasses import dataclass

import numpy as np

from idid_cli.core import patches
from idid_cli.core.geometry import Geometry
from idid_cli.core.grids import Factors
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.names import Method, Parameter
from idid_cli.core.neural.pairs import Pair, fitted, groups, load_pair
from idid_cli.core.samples import Array, Coding

PATCH_SIDE = 280
"""Small pixels. Rows much longer than this leave BLAS's fast path for small matrices."""


def pair_patches(pair: Pair, geometry: Geometry) -> list[patches.Patch]:
    """The halo is all that the networks can see, so the patches join exactly."""
    return patches.cover(geometry, pair.reach, PATCH_SIDE * pair.factor)


@dataclass(frozen=True, eq=False, kw_only=True)
class Learned(Interpolator):
    version: int

    def pair(self, channels: int, geometry: Geometry) -> Pair:
        return load_pair(self.version, channels, geometry.rows.step.denominator)

    def enlarge(self, small: Array, geometry: Geometry, alpha: bool) -> Array:
        colours = small.shape[2] - alpha
        pair, coding = self.pair(colours, geometry), Coding(small.dtype)

        def work(patch: patches.Patch) -> Array:
            planes, (width, height) = coding.to_planes(small[patch.small]), patch.geometry.large
            parts = [fitted(pair.enlarge(g), height, width) for g in groups(planes[:colours])]
            if alpha:
                columns, rows = map(LANCZOS3.enlarging, patch.geometry)
                parts.append(resample_planes(planes[-1:], rows, columns))
            return coding.from_planes(np.concatenate(parts))

        return patches.assemble(work, pair_patches(pair, geometry), small, "enlarging", large=True)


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
