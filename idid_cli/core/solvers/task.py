"""What every solver is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from idid_cli.core import patches
from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import Geometry
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.labels import owners
from idid_cli.core.linear.engine import resample
from idid_cli.core.linear.operators import shifted
from idid_cli.core.metrics import ImagePair, mean_squared_error
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.samples import Array, Coding

if TYPE_CHECKING:
    from idid_cli.core.interpolators.base import Interpolator


def leeway(least: Array, most: Array) -> tuple[Array, Array]:
    """What planes span within a pixel of each place, and as much again on either side."""

    def around(planes: Array) -> list[Array]:
        padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
        return [shifted(padded, 1, (row - 1, column - 1)) for row, column in np.ndindex(3, 3)]

    least, most = reduce(np.minimum, around(least)), reduce(np.maximum, around(most))
    return 2 * least - most, 2 * most - least


@dataclass(frozen=True)
class Task:
    large: Array
    """(height, width, channels), as stored."""
    interpolator: "Interpolator"
    geometry: Geometry
    viewer: Coding
    """How the enlarging program treats the samples."""
    weights: Array | None = None
    bounds: tuple[float, float] | None = None
    """For the small image's colour samples, in their own units. The sample type can hold both."""
    slack: float = 1
    """How much more of a filter's tails may be dropped, where `large` is itself approximate."""

    @property
    def alpha(self) -> bool:
        return self.viewer.alpha

    @property
    def alpha_varies(self) -> bool:
        return self.alpha and bool((self.large[..., -1] != self.large[0, 0, -1]).any())

    @property
    def coding(self) -> Coding:
        """Linear solvers fit the encoded, premultiplied samples: that is where error is judged."""
        return Coding(self.large.dtype, self.alpha)

    def within(self, patch: patches.Patch) -> "Task":
        weights = None if self.weights is None else self.weights[patch.large]
        return replace(
            self, large=self.large[patch.large], geometry=patch.geometry, weights=weights
        )

    def filtered(self, matrix: AxisMatrix) -> Array:
        """A conventional shrink, in the light that the viewer filters in."""
        columns, rows = (axis_matrix(matrix, axis) for axis in self.geometry)
        if rows.is_identity() and columns.is_identity():
            return self.bounded(self.large.copy())
        coding = replace(self.viewer, premultiply=True)
        return self.finished(resample(self.large, rows, columns, coding))

    def conventional(self) -> Array:
        return self.filtered(LANCZOS3.shrinking)

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """With `bounds`, the lowest and highest for each small colour sample.

        Held up from below, a solve would ring upward instead: bright dots around a sun. So each
        sample also stays near the large pixels around it.
        """
        assert self.bounds
        colour = bleed_colour(self.large)[..., :-1] if self.alpha else self.large
        least, most = colour, colour
        for index, axis in enumerate(reversed(self.geometry)):
            firsts = np.searchsorted(owners(axis), np.arange(axis.small)).clip(0, axis.large - 1)
            least = np.minimum.reduceat(least, firsts, index)
            most = np.maximum.reduceat(most, firsts, index)
        near = leeway(*(np.moveaxis(side, 2, 0).astype(float) for side in (least, most)))
        low, high = (
            np.moveaxis(side.clip(*self.bounds), 0, 2).astype(colour.dtype) for side in near
        )
        return low, high

    def bounded(self, small: Array) -> Array:
        if self.bounds:
            colour = small[..., : small.shape[2] - self.alpha]
            colour.clip(*self.limits, out=colour)
        return small

    def finished(self, small: Array) -> Array:
        straight = self.alpha and not self.viewer.premultiply
        return self.bounded(bleed_colour(small) if straight else small)

    def round_trip(self, small: Array) -> ImagePair:
        """The real one, rounding and clipping included."""
        restored = self.interpolator.enlarge(small, self.geometry, self.viewer)
        return ImagePair(self.large, restored, self.alpha, self.alpha)

    def best(self, candidates: Sequence[Array]) -> Array:
        if len(candidates) == 1:
            return candidates[0]
        return min(candidates, key=lambda c: mean_squared_error(self.round_trip(c), self.weights))

    def errors(self, small: Array) -> Array:
        """Over all channels and, for RGB, in luma: the learned pair trades one for the other."""
        pair, is_rgb = self.round_trip(small), self.large.shape[2] - self.alpha == 3
        return np.array(
            [mean_squared_error(pair, self.weights, luma) for luma in sorted({False, is_rgb})]
        )

    def in_runs(self, solve: Callable[["Task"], Array]) -> Array:
        """`solve` on the whole task, or piece by piece along a very long strip."""
        if (
            max(self.geometry.large) <= patches.LONG_SIDE
            or self.geometry.rows.window_start is not None
        ):
            return solve(self)
        parts = patches.cover(self.geometry, side=patches.RUN)
        return patches.assemble(
            lambda patch: solve(self.within(patch)), parts, self.large, "solving", large=False
        )

    def in_patches(self, work: Callable[[patches.Patch], Array], stage: str) -> Array:
        parts = patches.cover(self.geometry)
        return patches.assemble(work, parts, self.large, stage, large=False)
