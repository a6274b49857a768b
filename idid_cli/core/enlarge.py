"""Enlarge a small image as a recipe says."""

from idid_cli.core import labels
from idid_cli.core.nodata import Gaps
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array


def enlarge(small: Array, recipe: Recipe, alpha: bool, nodata: float | None = None) -> Array:
    geometry = recipe.geometry
    if recipe.labels:
        return labels.enlarge(small, geometry)
    if recipe.changes_nothing:
        return small.copy()
    coding = recipe.coding(small, alpha)
    if gaps := Gaps.find(small, nodata, coding.alpha):
        large = enlarge(gaps.filled(small), recipe, alpha)
        return gaps.restored(large, labels.enlarge(gaps.missing, geometry))
    return recipe.interpolator.enlarge(small, geometry, coding)
