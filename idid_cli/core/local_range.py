"""`--range local`: what the large pixels that a small one covers allow it to be."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from idid_cli.core.cells import cell_extreme, cell_range
from idid_cli.core.fill import filled_pixels
from idid_cli.core.geometry import Geometry
from idid_cli.core.hues import remove_new_hues
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array, limits


@dataclass(frozen=True)
class LocalRange:
    large: Array
    recipe: Recipe
    alpha: bool
    """Whether the last channel is opacity. The colour of clear pixels does not count."""
    ignored: Array | None
    """Which samples, or pixels, do not count either: no-data, and what a mask leaves out."""

    @cached_property
    def geometry(self) -> Geometry:
        """A program's own offset moves no cell, or those of an atlas would mix."""
        unmoved = replace(self.recipe.interpolator, origin=None)
        return replace(self.recipe, interpolator=unmoved).geometry

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The lowest and the highest small image.

        A cell in which nothing counts takes its range from the cells around it.
        """
        large, ignored, geometry = self.large, self.ignored, self.geometry
        if self.alpha and (clear := large[..., -1] <= 0).any():
            hidden = np.dstack([clear] * (large.shape[2] - 1) + [np.zeros_like(clear)])
            ignored = hidden if ignored is None else hidden | ignored
        if ignored is None:
            return cell_range(large, geometry)
        lowest, highest = map(large.dtype.type, limits(large.dtype))
        least = cell_extreme(np.minimum, np.where(ignored, highest, large), geometry)
        most = cell_extreme(np.maximum, np.where(ignored, lowest, large), geometry)
        for low, high in zip(np.moveaxis(least, 2, 0), np.moveaxis(most, 2, 0), strict=True):
            if (empty := low > high).any():
                for end in low, high:
                    filled = filled_pixels(np.where(empty, 0, end)[..., None], ~empty)
                    np.copyto(end, filled[..., 0], where=empty)
        return least, most

    def remove_new_hues(self, small: Array) -> None:
        counted = self.large[..., -1] > 0 if self.alpha else None
        if self.ignored is not None:
            counted = ~self.ignored.any(axis=2) & (True if counted is None else counted)
        remove_new_hues(small, self.large, self.geometry, self.ends, counted)
