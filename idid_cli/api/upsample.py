"""`idid upsample` for arrays."""

from dataclasses import replace
from typing import Unpack

from idid_cli.api.arguments import Given, ImageLike, check_keywords, checked_method
from idid_cli.api.downsample import GeometryOptions
from idid_cli.api.messages import naming_keywords, warn
from idid_cli.core.enlarge import enlarge
from idid_cli.core.interpolators import UNKNOWN_KERNEL, InterpolatorLike, find_interpolator
from idid_cli.core.options import AlphaUse, Layout, wrong_type
from idid_cli.core.planning import EnlargeRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array
from idid_cli.features.hints import blends
from idid_cli.keywords import from_options


@naming_keywords
def upsample(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    recipe: Recipe | None = None,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: bool = False,
    nodata: float | None = None,
    **options: Unpack[GeometryOptions],
) -> Array:
    """Enlarge as `recipe` says, or else 2× with bicubic. Other arguments override either."""
    check_keywords(options, GeometryOptions.__optional_keys__)
    if not isinstance(recipe, Recipe | None):
        raise wrong_type("recipe", recipe, "a Recipe, as from Recipe.parse")
    given = Given.of(image, alpha, channel_axis, labels or bool(recipe and recipe.labels), nodata)
    given.warn_of_gaps()
    layout = from_options(Layout, {**options, "alpha": given.alpha_use, "labels": labels})
    request = EnlargeRequest(checked_method(interpolator), layout)
    if recipe and interpolator is None and recipe.interpolator.name == UNKNOWN_KERNEL.name:
        kernel = checked_method(recipe.interpolator.kernel)
        recipe = replace(recipe, interpolator=find_interpolator(kernel or recipe.interpolator))
    chosen = request.plan(given.pixels, given.alpha, recipe, warn, past_is_known=bool(recipe))
    if blends(chosen):
        given.hint()
    return given.shaped(enlarge(given.pixels, chosen, given.alpha, given.nodata))
