"""Enlarge a small image as a recipe says."""

from idid_cli.core import patches
from idid_cli.core.interpolators.base import Filtering, Separable
from idid_cli.core.interpolators.learned import Learned
from idid_cli.core.linear.engine import resample
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array


def is_identity(recipe: Recipe) -> bool:
    interpolator = recipe.interpolator
    return (
        recipe.small == recipe.large
        and isinstance(interpolator, Separable)
        and all(interpolator.along(axis).is_identity() for axis in recipe.geometry)
    )


def enlarge(small: Array, recipe: Recipe, alpha: bool) -> Array:
    interpolator, geometry, coding = (
        recipe.interpolator,
        recipe.geometry,
        recipe.coding(small, alpha),
    )
    if is_identity(recipe):
        return small.copy()
    if isinstance(interpolator, Learned):
        return interpolator.enlarge(small, geometry, alpha)
    if isinstance(interpolator, Separable):
        rows, columns = interpolator.along(geometry.rows), interpolator.along(geometry.columns)
        return resample(small, rows, columns, coding)
    assert isinstance(interpolator, Filtering)
    operator = interpolator.operator

    def work(patch: patches.Patch) -> Array:
        planes = coding.to_planes(small[patch.small])
        return coding.from_planes(operator(planes, patch.geometry).apply(planes))

    return patches.assemble(work, patches.cover(geometry), small, "enlarging", large=True)
