"""The four operations on arrays.

An image is (height, width) or (height, width, channels), of uint8, uint16 or float with white at 1.
Results keep the shape's form and the sample type. Floats are never clipped. `alpha` says whether
the last channel is opacity; left out, it is for integer images with 2 or 4 channels.
"""

import warnings
from typing import TypedDict, Unpack

import numpy as np

from idid_cli.core import metrics
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.enlarge import enlarge
from idid_cli.core.geometry import Align, Edge, Factor, WantedSize
from idid_cli.core.interpolators import DEFAULT, InterpolatorLike, find_interpolator
from idid_cli.core.kernels import Kernel
from idid_cli.core.layout import Layout
from idid_cli.core.recipe import Recipe
from idid_cli.core.restore import choose_recipe
from idid_cli.core.samples import Array, as_channels, has_alpha
from idid_cli.core.shrink import Shrinking, Solver, SolverOptions
from idid_cli.settings import from_options


class GeometryOptions(TypedDict, total=False):
    """Pairs are horizontal first: `size` is (width, height), and either may be None."""

    factor: Factor | None
    size: WantedSize | None
    align: Align | None
    edge: Edge | None
    shift: tuple[float, float] | None
    linear: bool | None


class ShrinkOptions(GeometryOptions, total=False):
    """`mask` holds a weight for each large pixel; zero ignores it."""

    method: str | Kernel
    strength: float
    refine: bool
    solver: Solver
    block_size: int
    iterations: int
    tolerance: float
    mask: Array | None
    alpha: bool | None


def _shrink(
    image: Array, interpolator: InterpolatorLike, options: ShrinkOptions, *, fall_back: bool
) -> tuple[Array, Recipe]:
    if unknown := options.keys() - ShrinkOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    method = find_downsampler(options.get("method", "idid"))
    settings = from_options(Layout, options), from_options(SolverOptions, options)
    shrinking = Shrinking(method, find_interpolator(interpolator), *settings)
    pixels = as_channels(image)
    alpha = has_alpha(pixels, options.get("alpha"))
    small, recipe = shrinking(pixels, alpha, options.get("mask"), fall_back=fall_back)
    return _shaped_like(image, small), recipe


def _shaped_like(image: Array, result: Array) -> Array:
    return result[..., 0] if np.ndim(image) == 2 else result


def downsample(
    image: Array, interpolator: InterpolatorLike = DEFAULT, **options: Unpack[ShrinkOptions]
) -> Array:
    """The small image that `interpolator` enlarges closest to `image`, by default at 2×."""
    return _shrink(image, interpolator, options, fall_back=False)[0]


def downsample_with_recipe(
    image: Array, interpolator: InterpolatorLike = DEFAULT, **options: Unpack[ShrinkOptions]
) -> tuple[Array, Recipe]:
    """The same, with the recipe for `upsample`. Only here can `learned` give way to Lanczos."""
    return _shrink(image, interpolator, options, fall_back=True)


def upsample(
    image: Array,
    interpolator: InterpolatorLike | None = None,
    *,
    recipe: Recipe | None = None,
    alpha: bool | None = None,
    **options: Unpack[GeometryOptions],
) -> Array:
    """Enlarge as `recipe` says, or else 2× with bicubic. Other arguments override either."""
    pixels = as_channels(image)
    wanted = None if interpolator is None else find_interpolator(interpolator)
    problems: list[str] = []
    chosen = choose_recipe(pixels, recipe, wanted, Layout(**options), problems.append)
    # Without a recipe nothing is known of the array's past, so there is nothing to warn of.
    for problem in problems if recipe else ():
        warnings.warn(f"image: {problem}", stacklevel=2)
    return _shaped_like(image, enlarge(pixels, chosen, has_alpha(pixels, alpha)))


def roundtrip(
    image: Array,
    interpolator: InterpolatorLike = DEFAULT,
    *,
    luma: bool = False,
    crop: int = 0,
    **options: Unpack[ShrinkOptions],
) -> metrics.Scores:
    """Shrink, round to the image's sample type, enlarge again, and score the result."""
    small, recipe = downsample_with_recipe(image, interpolator, **options)
    restored = upsample(small, recipe=recipe, alpha=options.get("alpha"))
    return compare(image, restored, luma=luma, crop=crop, alpha=options.get("alpha"))


def compare(
    reference: Array, test: Array, *, luma: bool = False, crop: int = 0, alpha: bool | None = None
) -> metrics.Scores:
    """Score `test` against `reference`. Depths may differ, and grey may meet RGB."""
    a, b = as_channels(reference), as_channels(test)
    pair = metrics.ImagePair(a, b, has_alpha(a, alpha), has_alpha(b, alpha))
    return metrics.score(pair.cropped(crop), luma)
