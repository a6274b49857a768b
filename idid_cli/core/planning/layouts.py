"""What a `Layout` means in both directions."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from idid_cli.core import geometry
from idid_cli.core.geometry import Align, Percent, Ratios, Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.needs import GridNeeds, shared_align
from idid_cli.core.options import Layout, flag_of
from idid_cli.core.recipe import Recipe
from idid_cli.errors import IdidError, OptionError, Warn

COPYING = "nearest"
"""The interpolator of labels, and of an image that keeps its size."""


def check_layout(layout: Layout, methods: Sequence[GridNeeds]) -> Align | None:
    """Refuse what is wrong for any image. Returns the grid that the methods are bound to."""
    for method in methods:
        method.check_edge(layout.edge, layout.shift)
        if layout.window:
            method.check_window()
        elif layout.goes_by_factor:
            method.check_factors(layout.factors)
        if layout.linear and not method.takes_linear_light:
            raise OptionError(f"{method.name} cannot work in linear light")
    return shared_align(methods, layout.align)


def idle_layout(layout: Layout, interpolator: Interpolator) -> dict[str, str]:
    idle = {}
    if layout.linear is False and interpolator.linear_light:
        idle["--no-linear"] = f"for {interpolator.name}, which always works in linear light"
    if layout.labels:
        names = (name for name in ("linear", "edge", "alpha") if getattr(layout, name))
        idle |= dict.fromkeys(map(flag_of, names), "with --labels")
    return idle


def limit_scale(layout: Layout, size: Size) -> Fraction:
    """What brings `size` to the edge of `fit`, or its shorter side to `short_side`."""
    if layout.short_side:
        return Fraction(layout.short_side, min(size))
    assert layout.fit
    return min(Fraction(most, side) for most, side in zip(layout.fit, size, strict=True) if most)


def stated_size(size: geometry.WantedSize | Percent, like: Size) -> Size:
    if isinstance(size, Percent):
        return geometry.scaled_size(like, geometry.rational(size.value) / 100)
    return geometry.complete_size(size, like)


def warn_of_stretching(layout: Layout, large: Size, small: Size, warn: Warn) -> None:
    if layout.size and not geometry.keeps_aspect(large, small):
        warn("--size changes its aspect ratio; --fit and --cover keep it")


def factors_between(large: Size, small: Size, align: Align, methods: Sequence[GridNeeds]) -> Ratios:
    factors = geometry.implied_factors(large, small, align)
    for method in methods:
        try:
            method.check_factors(factors)
        except OptionError as error:
            # It depends on the image's size, so it is this image that fails and not the request.
            raise IdidError(f"{error} ({small} to {large})") from None
    return factors


def with_options(recipe: Recipe, layout: Layout, alpha: bool) -> Recipe:
    recipe = replace(
        recipe, shift=layout.shift or recipe.shift, window=layout.window or recipe.window
    )
    if layout.labels or recipe.labels:
        return replace(recipe, edge="clamp", linear=False, alpha_is_data=False, labels=True)
    return replace(
        recipe,
        edge=layout.edge or recipe.edge,
        linear=recipe.linear if layout.linear is None else bool(layout.linear),
        alpha_is_data=alpha and layout.alpha == "data" if layout.alpha else recipe.alpha_is_data,
    )


def unchanged(size: Size, layout: Layout, alpha: bool) -> Recipe:
    one = Fraction(1)
    recipe = Recipe(find_interpolator(COPYING), size, size, (one, one), "center", "clamp")
    return with_options(recipe, Layout(alpha=layout.alpha, labels=layout.labels), alpha)
