"""What every solver is given."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from idid_cli.core import patches
from idid_cli.core.enlarge import enlarge
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.engine import resample
from idid_cli.core.metrics import ImagePair, mean_squared_error
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array, Coding
from idid_cli.core.solvers.fill import bleed_colour


@dataclass(frozen=True)
class Task:
    large: Array
    """(height, width, channels), as stored."""
    recipe: Recipe
    alpha: bool
    weights: Array | None = None

    @property
    def coding(self) -> Coding:
        """Linear solvers fit the encoded, premultiplied samples: that is where error is judged."""
        return Coding(self.large.dtype, self.alpha)

    def filtered(self, matrix: AxisMatrix) -> Array:
        columns, rows = (axis_matrix(matrix, axis) for axis in self.recipe.geometry)
        if rows.is_identity() and columns.is_identity():
            return self.large.copy()
        return self.finished(resample(self.large, rows, columns, self.coding))

    def conventional(self) -> Array:
        return self.filtered(LANCZOS3.shrinking)

    def finished(self, small: Array) -> Array:
        straight = self.alpha and not self.recipe.interpolator.premultiplies
        return bleed_colour(small) if straight else small

    def round_trip(self, small: Array) -> ImagePair:
        """The real one, rounding and clipping included."""
        return ImagePair(
            self.large, enlarge(small, self.recipe, self.alpha), self.alpha, self.alpha
        )

    def best(self, candidates: Iterable[Array]) -> Array:
        return min(candidates, key=lambda c: mean_squared_error(self.round_trip(c), self.weights))

    def errors(self, small: Array) -> Array:
        """Over all channels and, for RGB, in luma: the learned pair trades one for the other."""
        pair, is_rgb = self.round_trip(small), self.large.shape[2] - self.alpha == 3
        return np.array(
            [mean_squared_error(pair, self.weights, luma) for luma in sorted({False, is_rgb})]
        )

    def in_patches(self, work: Callable[[patches.Patch], Array], stage: str) -> Array:
        parts = patches.cover(self.recipe.geometry)
        return patches.assemble(work, parts, self.large, stage, large=False)
