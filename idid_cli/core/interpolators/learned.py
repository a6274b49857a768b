"""The learned interpolator."""

import numpy as np

from idid_cli.core import patches
from idid_cli.core.geometry import Geometry
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.names import Method, Parameter
from idid_cli.core.needs import Factors
from idid_cli.core.neural.pairs import fitted, groups, pair_and_patches
from idid_cli.core.samples import Array, Coding


class Learned(Interpolator):
    def enlarge(self, small: Array, geometry: Geometry, coding: Coding) -> Array:
        colours = small.shape[2] - coding.alpha
        pair, parts = pair_and_patches(self.version, colours, geometry)
        stored = Coding(small.dtype)

        def work(patch: patches.Patch) -> Array:
            planes, (width, height) = stored.to_planes(small[patch.small]), patch.geometry.large
            large = [fitted(pair.enlarge(g), height, width) for g in groups(planes[:colours])]
            if coding.alpha:
                columns, rows = map(LANCZOS3.enlarging, patch.geometry)
                large.append(resample_planes(planes[-1:], rows, columns))
            return stored.from_planes(np.concatenate(large))

        return patches.assemble(work, parts, small, "enlarging", large=True)


def learned(name: str, weights: int) -> Interpolator:
    return Learned(
        name=name,
        version=weights,
        solver="learned",
        fallback="lanczos3",
        needs_exact_pixels=True,
        when_edited="superres",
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
