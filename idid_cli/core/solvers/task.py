"""What every solver is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from idid_cli.core import patches
from idid_cli.core.geometry import Geometry
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.engine import resample
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array, Coding


@dataclass(frozen=True)
class Task:
    large: Array
    """(height, width, channels), as stored."""
    interpolator: Interpolator
    geometry: Geometry
    viewer: Coding
    """How the enlarging program treats the samples."""
    weights: Array | None = None
    bounds: tuple[float, float] | None = None
    """For the small image's colour samples, in their own units. The sample type can hold both."""
    slack: float = 1
    """How much more of a filter's tails may be dropped, where `large` is itself approximate."""
    cells: tuple[Array, Array] | None = None
    """For `--range local`, the lowest and the highest small image, alpha included."""

    @classmethod
    def of(
        cls,
        large: Array,
        recipe: Recipe,
        alpha: bool,
        weights: Array | None = None,
        bounds: tuple[float, float] | None = None,
        cells: tuple[Array, Array] | None = None,
    ) -> "Task":
        viewer = recipe.coding(large, alpha)
        return cls(
            large, recipe.interpolator, recipe.geometry, viewer, weights, bounds, cells=cells
        )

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
        part = replace(self, large=self.large[patch.large], weights=weights)
        return part.for_small(patch.small, patch.geometry)

    def for_small(self, index: Any, geometry: Geometry) -> "Task":
        """The task of finding only these small pixels."""
        cells = self.cells and (self.cells[0][index], self.cells[1][index])
        return replace(self, geometry=geometry, cells=cells)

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
        """With `bounds`, the lowest and highest for each small colour sample."""
        from idid_cli.core.solvers.limits import leeway_limits

        assert self.bounds
        return leeway_limits(self.large, self.geometry, self.alpha, self.bounds)

    def bounded(self, small: Array) -> Array:
        if self.bounds:
            colour = small[..., : small.shape[2] - self.alpha]
            colour.clip(*self.limits, out=colour)
        if self.cells:
            np.minimum(np.maximum(small, self.cells[0], out=small), self.cells[1], out=small)
        return small

    def finished(self, small: Array) -> Array:
        if self.alpha and not self.viewer.premultiply:
            from idid_cli.core.fill import bleed_colour

            small = bleed_colour(small)
        return self.bounded(small)

    def errors(self, small: Array, *, with_luma: bool = True) -> Array:
        """Of the real round trip, rounding and clipping included.

        Over all channels and, for RGB, in luma too: the networks trade one for the other.
        """
        from idid_cli.core.metrics import ImagePair, mean_squared_error

        restored = self.interpolator.enlarge(small, self.geometry, self.viewer)
        pair = ImagePair(self.large, restored, self.alpha, self.alpha)
        lumas = sorted({False, with_luma and self.large.shape[2] - self.alpha == 3})
        return np.array([mean_squared_error(pair, self.weights, luma) for luma in lumas])

    def best(self, candidates: Sequence[Array]) -> Array:
        if len(candidates) == 1:
            return candidates[0]
        return min(candidates, key=lambda small: self.errors(small, with_luma=False).item())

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
