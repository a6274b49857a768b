"""`idid downsample` for arrays."""

from typing import TypedDict, Unpack

from idid_cli.api.arguments import Given, ImageLike, check_keywords, checked_method, checked_weights
from idid_cli.api.messages import naming_keywords, warn
from idid_cli.core.downsamplers import DownsamplerLike
from idid_cli.core.geometry import Align, Edge, Factor, WantedSize
from idid_cli.core.interpolators import InterpolatorLike
from idid_cli.core.options import AlphaUse, Bounds, Solver
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array
from idid_cli.core.shrink import Shrunk, shrink
from idid_cli.features.hints import blends


class GeometryOptions(TypedDict, total=False):
    """Pairs are horizontal first: `size` is (width, height), and either may be None."""

    factor: Factor | None
    size: WantedSize | None
    fit: int | WantedSize | None
    short_side: int | None
    align: Align | None
    edge: Edge | None
    shift: tuple[float, float] | None
    window: tuple[float, float, float, float] | None
    linear: bool | None


class ShrinkOptions(GeometryOptions, total=False):
    """`mask` holds a weight for each large pixel; zero ignores it."""

    cover: int | tuple[int, int] | None
    region: tuple[int, int, int, int] | None
    mod_crop: int | None
    method: DownsamplerLike
    strength: float
    refine: bool
    solver: Solver
    block_size: int
    iterations: int
    tolerance: float
    range: Bounds | None
    keep_brightness: bool
    mask: Array | None
    nodata: float | None
    alpha: bool | AlphaUse | None
    channel_axis: int | None


def shrink_given(
    image: ImageLike,
    interpolator: InterpolatorLike | None,
    labels: bool,
    options: ShrinkOptions,
    *,
    fall_back: bool = True,
) -> tuple[Given, Shrunk]:
    check_keywords(options, ShrinkOptions.__optional_keys__)
    given = Given.of(
        image, options.get("alpha"), options.get("channel_axis"), labels, options.get("nodata")
    )
    given.warn_of_gaps()
    settings = {**options, "alpha": given.alpha_use, "labels": labels}
    method, interpolator = map(checked_method, (options.get("method", "idid"), interpolator))
    request = ShrinkRequest.of(method, interpolator, settings)
    mask = checked_weights(options.get("mask"))
    for flag, reason in request.idle_options(mask is not None).items():
        warn(f"{flag} does nothing {reason}")
    large, nodata = given.pixels, given.nodata
    shrunk = shrink(
        large, request, given.alpha, warn, mask=mask, nodata=nodata, fall_back=fall_back
    )
    if blends(request) and shrunk.recipe.small != shrunk.recipe.large:
        given.hint(None if request.solving.range else shrunk.pixels)
    return given, shrunk


@naming_keywords
def downsample(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    labels: bool = False,
    **options: Unpack[ShrinkOptions],
) -> Array:
    """The small image that `interpolator` enlarges closest to `image`. By default bicubic, 2×."""
    given, shrunk = shrink_given(image, interpolator, labels, options, fall_back=False)
    return given.shaped(shrunk.pixels)


@naming_keywords
def downsample_with_recipe(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    labels: bool = False,
    **options: Unpack[ShrinkOptions],
) -> tuple[Array, Recipe]:
    """The same, with the recipe for `upsample`. Only here can a network give way to Lanczos."""
    given, shrunk = shrink_given(image, interpolator, labels, options)
    return given.shaped(shrunk.pixels), shrunk.recipe
