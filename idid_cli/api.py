"""The operations on arrays.

An image is (height, width) or (height, width, channels), of integers or of floats with white at 1,
or a Pillow image. Results are arrays, and keep the shape's form and the sample type. Floats are
never clipped. `alpha` says whether the last channel is opacity; left out, it is for 8-bit and
16-bit images with 2 or 4 channels.
"""

from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from idid_cli.arguments import Given, ImageLike, check_keywords, checked_weights, warn
from idid_cli.core import detect as detection
from idid_cli.core import labels as classes
from idid_cli.core import metrics
from idid_cli.core.enlarge import enlarge
from idid_cli.core.geometry import Align, Edge, Factor, WantedSize
from idid_cli.core.interpolators import InterpolatorLike
from idid_cli.core.kernels import Kernel
from idid_cli.core.options import (
    AlphaUse,
    Bounds,
    Layout,
    Solver,
    check_switch,
    whole_number,
    wrong_type,
)
from idid_cli.core.planning import EnlargeRequest, ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array
from idid_cli.core.shrink import Shrunk, shrink
from idid_cli.errors import OptionError
from idid_cli.settings import from_options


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
    method: str | Kernel
    strength: float
    refine: bool
    solver: Solver
    block_size: int
    iterations: int
    tolerance: float
    range: Bounds | None
    keep_brightness: bool
    mask: Array | None
    alpha: bool | AlphaUse | None
    channel_axis: int | None


def _shrink(
    image: ImageLike,
    interpolator: InterpolatorLike | None,
    labels: bool,
    options: ShrinkOptions,
    *,
    fall_back: bool = True,
) -> tuple[Given, Shrunk]:
    check_keywords(options, ShrinkOptions.__optional_keys__)
    given = Given.of(image, options.get("alpha"), options.get("channel_axis"), labels)
    given.warn_of_gaps()
    settings = {**options, "alpha": given.alpha_use, "labels": labels}
    request = ShrinkRequest.of(options.get("method", "idid"), interpolator, settings)
    mask = checked_weights(options.get("mask"))
    for flag, reason in request.idle_options(mask is not None).items():
        warn(f"{flag} does nothing {reason}")
    return given, shrink(given.pixels, request, given.alpha, warn, mask=mask, fall_back=fall_back)


def downsample(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    labels: bool = False,
    **options: Unpack[ShrinkOptions],
) -> Array:
    """The small image that `interpolator` enlarges closest to `image`. By default bicubic, 2×."""
    given, shrunk = _shrink(image, interpolator, labels, options, fall_back=False)
    return given.shaped(shrunk.pixels)


def downsample_with_recipe(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    labels: bool = False,
    **options: Unpack[ShrinkOptions],
) -> tuple[Array, Recipe]:
    """The same, with the recipe for `upsample`. Only here can a network give way to Lanczos."""
    given, shrunk = _shrink(image, interpolator, labels, options)
    return given.shaped(shrunk.pixels), shrunk.recipe


def upsample(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    recipe: Recipe | None = None,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: bool = False,
    **options: Unpack[GeometryOptions],
) -> Array:
    """Enlarge as `recipe` says, or else 2× with bicubic. Other arguments override either."""
    check_keywords(options, GeometryOptions.__optional_keys__)
    if not isinstance(recipe, Recipe | None):
        raise wrong_type("recipe", recipe, "a Recipe, as from Recipe.parse")
    given = Given.of(image, alpha, channel_axis, labels or bool(recipe and recipe.labels))
    given.warn_of_gaps()
    layout = from_options(Layout, {**options, "alpha": given.alpha_use, "labels": labels})
    request = EnlargeRequest(interpolator, layout)
    chosen = request.plan(given.pixels, given.alpha, recipe, warn, past_is_known=bool(recipe))
    return given.shaped(enlarge(given.pixels, chosen, given.alpha))


@overload
def roundtrip(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    labels: Literal[False] = False,
    **options: Unpack[ShrinkOptions],
) -> metrics.Scores: ...
@overload
def roundtrip(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    crop: int = 0,
    labels: Literal[True],
    **options: Unpack[ShrinkOptions],
) -> classes.LabelScores: ...
def roundtrip(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    labels: bool = False,
    **options: Unpack[ShrinkOptions],
) -> metrics.Scores | classes.LabelScores:
    """Shrink, round to the image's sample type, enlarge again, and score the result."""
    check_switch("keep_brightness", options.get("keep_brightness"))
    if interpolator is None and options.get("keep_brightness"):
        # It is the enlargement that is scored, so that is what must keep its brightness.
        interpolator = ShrinkRequest(
            options.get("method", "idid"), layout=Layout(labels=labels)
        ).interpolator
    given, (small, recipe, kept) = _shrink(image, interpolator, labels, options)
    restored = enlarge(small, recipe, given.alpha)
    pair = metrics.ImagePair(given.pixels[kept.region], restored, given.opacity, given.opacity)
    return _scores(pair, [], luma, ssimulacra2, crop, labels)


@overload
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: Literal[False] = False,
) -> metrics.Scores: ...
@overload
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    crop: int = 0,
    channel_axis: int | None = None,
    labels: Literal[True],
) -> classes.LabelScores: ...
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: bool = False,
) -> metrics.Scores | classes.LabelScores:
    """Score `test` against `reference`. Depths may differ, and grey may meet RGB.

    Pixels that a masked array, or a TIFF's no-data value, marks in either image are not scored.
    """
    a, b = (Given.of(image, alpha, channel_axis, labels) for image in (reference, test))
    pair = metrics.ImagePair(a.pixels, b.pixels, a.opacity, b.opacity)
    gaps = [given.gaps for given in (a, b) if given.gaps is not None]
    return _scores(pair, gaps, luma, ssimulacra2, crop, labels)


def detect(
    image: ImageLike,
    *more_frames: ImageLike,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
) -> detection.Detection | None:
    """What `image` was enlarged from, and how; or None. Frames of one film are pooled."""
    frames = [Given.of(frame, alpha, channel_axis, False) for frame in (image, *more_frames)]
    return detection.detect(*(frame.pixels for frame in frames), alpha=frames[0].opacity)


def _scores(
    pair: metrics.ImagePair,
    gaps: list[Array],
    luma: bool,
    ssimulacra2: bool,
    crop: Any,
    labels: bool,
) -> metrics.Scores | classes.LabelScores:
    check_switch("luma", luma)
    check_switch("ssimulacra2", ssimulacra2)
    if labels and ssimulacra2:
        raise OptionError("labels have no ssimulacra2")
    margin = whole_number("crop", crop)
    pair = pair.cropped(margin)
    images: Any = pair.reference, pair.test
    if not gaps:
        return classes.score([images]) if labels else metrics.score(pair, luma, ssimulacra2)
    missing = np.any(gaps, axis=0)[margin:, margin:][: len(pair.test), : pair.test.shape[1]]
    metrics.check_comparable([pair := pair.without(missing)])
    if labels:
        return classes.score([(pair.reference[~missing][:, None], pair.test[~missing][:, None])])
    return metrics.score(pair, luma, ssimulacra2)
