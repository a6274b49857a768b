"""The learned enlarger for ordinary images."""

import math
from fractions import Fraction

import numpy as np

from idid_cli.core import patches
from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import HALF, Axis, Geometry, Region
from idid_cli.core.interpolators.base import Interpolator, from_kernel
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.names import Method, Parameter
from idid_cli.core.neural.doubler import (
    after_doubling,
    channel_groups,
    doublings,
    load_doubler,
    rest,
)
from idid_cli.core.neural.network import network_patches
from idid_cli.core.samples import Array, Coding

BETWEEN = Coding(np.dtype(np.float32))
"""One doubling hands its result to the next unrounded."""


class SuperRes(Interpolator):
    @property
    def reach(self) -> int:
        return load_doubler(self.version, 3).network.reach

    def reached(self, geometry: Geometry) -> tuple[Region, Geometry]:
        # Each further doubling sees half as far, so all of them and the kernel stay within this.
        margin, spans = 2 * self.reach, []
        for axis in geometry:
            first, last = (math.floor(axis.origin + at * axis.step) for at in (0, axis.large))
            spans.append(slice(max(first - margin, 0), min(last + margin, axis.small)))
        return geometry.narrowed(*spans)

    def enlarge(self, small: Array, geometry: Geometry, coding: Coding) -> Array:
        if not doublings(geometry):
            return small.copy()
        region, geometry = self.reached(geometry)
        small = small[region]
        groups, stored = channel_groups(small.shape[2], coding.alpha), Coding(small.dtype)
        # The network would take whatever lies under transparent pixels for an edge.
        image = bleed_colour(small) if coding.alpha else small
        # Whole images pass between the doublings, so that their overlaps do not add up.
        for _ in range(doublings(geometry) - 1):
            twice = (
                Axis.on_grid(2 * a.small, a.small, Fraction(2), a.align, a.edge) for a in geometry
            )
            image = self.double(image, Geometry(*twice), groups, BETWEEN, "doubling")
            geometry = after_doubling(geometry)
        return self.double(image, geometry, groups, stored, "enlarging")

    def double(
        self, image: Array, geometry: Geometry, groups: list[slice], result: Coding, stage: str
    ) -> Array:
        """The network once, and then the kernel."""

        def work(patch: patches.Patch) -> Array:
            planes = Coding(image.dtype).to_planes(image[patch.small])
            parts = [planes[group] for group in groups]
            doubled = np.concatenate([load_doubler(self.version, len(p))(p) for p in parts])
            return result.from_planes(rest(after_doubling(patch.geometry)).apply(doubled))

        # The overlap is all that the network and the kernel can see, so the patches join exactly.
        overlap = self.reach
        if any(axis.step != HALF or axis.window_start for axis in geometry):
            overlap += int(LANCZOS3.support)
        parts = [patch for patch in network_patches(geometry, overlap) if min(patch.geometry.large)]
        like = np.empty((0, 0, image.shape[2]), result.dtype)
        return patches.assemble(work, parts, like, stage, large=True)


def superres(name: str, weights: int) -> Interpolator:
    stand_in = from_kernel("lanczos3", LANCZOS3)
    return SuperRes(
        name=name,
        version=weights,
        solver="superres",
        fallback=stand_in.name,
        stand_in=stand_in,
        align="center",
        edge="renorm",
        any_edge=False,
        takes_linear_light=False,
        takes_window=True,
        premultiplies=False,
    )


METHODS = [
    Method(
        "superres",
        "A network for ordinary images, clean or lossy",
        superres,
        {"weights": Parameter(1, 1, 1)},
    )
]
