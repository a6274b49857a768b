"""From a request to shrink, and an image's size, to a plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, NamedTuple

from idid_cli.core import geometry
from idid_cli.core.downsamplers import Downsampler, DownsamplerLike, find_downsampler
from idid_cli.core.geometry import Align, Box, Percent, Size
from idid_cli.core.interpolators import DEFAULT, InterpolatorLike, find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import NEAREST
from idid_cli.core.needs import GridNeeds, shared_align, short_name
from idid_cli.core.options import Layout, SolverOptions, flag_of
from idid_cli.core.planning.layouts import (
    COPYING,
    check_layout,
    factors_between,
    idle_layout,
    limit_scale,
    stated_size,
    unchanged,
    warn_of_stretching,
    with_options,
)
from idid_cli.core.recipe import Recipe
from idid_cli.errors import IdidError, OptionError, Warn
from idid_cli.keywords import from_options

FOR_ANY_METHOD = "range", "keep_brightness"
"""The solver's options that a conventional filter heeds too."""


class ShrinkPlan(NamedTuple):
    """Every decision that can be made without the pixels. `core.shrink` carries it out."""

    kept: Box
    recipe: Recipe
    """The one that is stored."""
    downsampler: Downsampler
    target: Recipe
    """What IDID solves for. `idid-for-NAME` makes it differ from the stored one."""
    solving: SolverOptions
    copies: bool
    """Whether the image meets the size as it is, and is not resampled."""
    viewer_is_named: bool


@dataclass(frozen=True)
class ShrinkRequest:
    method: DownsamplerLike = "idid"
    enlarged_by: InterpolatorLike | None = None
    layout: Layout = field(default_factory=Layout)
    solving: SolverOptions = field(default_factory=SolverOptions)

    @classmethod
    def of(
        cls,
        method: DownsamplerLike,
        enlarged_by: InterpolatorLike | None,
        options: Mapping[str, Any],
    ) -> "ShrinkRequest":
        layout, solving = from_options(Layout, options), from_options(SolverOptions, options)
        return cls(method, enlarged_by, layout, solving)

    def __post_init__(self) -> None:
        layout, solving, target = self.layout, self.solving, self.target
        if layout.factor is not None and layout.size is not None:
            raise OptionError("give a factor or a size, not both")
        if isinstance(layout.size, Percent) and layout.size.value > 100:
            raise OptionError(f"{layout.size.value:g}% is larger than the image; use upsample")
        if layout.labels:
            target.check_labels()
            self.interpolator.check_labels()
            if not self.is_idid and self.downsampler.matrix != NEAREST.shrinking:
                name = self.downsampler.name
                raise OptionError(f"labels are shrunk by idid or nearest; {name} would mix classes")
        check_layout(layout, self.methods)
        if self.is_idid and target.needs_exact_pixels:
            if solving.strength < 1 or solving.solver != "exact" or solving.range:
                raise OptionError(
                    f"{short_name(target)} takes no strength, no range and no blockwise solver"
                )
        elif self.is_idid and target.solver and solving.solver != "exact":
            raise OptionError(f"{short_name(target)} has no blockwise solver")

    @property
    def downsampler(self) -> Downsampler:
        return find_downsampler(self.method)

    @property
    def is_idid(self) -> bool:
        return self.downsampler.is_idid

    @property
    def interpolator(self) -> Interpolator:
        """The one that the recipe names."""
        default = self.downsampler.target or (COPYING if self.layout.labels else DEFAULT)
        return find_interpolator(default if self.enlarged_by is None else self.enlarged_by)

    @property
    def target(self) -> Interpolator:
        """The one that IDID solves for."""
        return self.downsampler.target or self.interpolator

    @property
    def solves_for_its_interpolator(self) -> bool:
        return self.is_idid and self.target.name == self.interpolator.name

    @property
    def methods(self) -> list[GridNeeds]:
        return [self.interpolator, self.downsampler, self.target]

    def plan(self, size: Size, alpha: bool, warn: Warn) -> tuple[Box, Recipe]:
        """The part of an image that is kept, and the recipe for that part."""
        layout, interpolator = self.layout, self.interpolator
        align = shared_align(self.methods, layout.align) or "center"
        kept, small = sizes(layout, size, align, warn)
        large = kept.size
        if layout.is_limit and small == large:
            return kept, unchanged(large, layout, alpha)
        if layout.window:
            layout.window.check_over(small)
            factors = layout.window.factors(large)
        elif layout.goes_by_factor:
            factors = layout.factors
        elif small.fits_in(large):
            factors = factors_between(large, small, align, self.methods)
            warn_of_stretching(layout, large, small, warn)
        else:
            raise IdidError(
                f"{small} is larger than the image ({large}); use upsample, or --fit to leave it"
            )
        recipe = Recipe(interpolator, small, large, factors, align, interpolator.edge or "clamp")
        return kept, with_options(recipe, layout, alpha)

    def full_plan(self, size: Size, alpha: bool, warn: Warn) -> ShrinkPlan:
        """The same, and how to get there."""
        kept, recipe = self.plan(size, alpha, warn)
        target = recipe
        if fixed := self.downsampler.target:
            edge = self.layout.edge or fixed.edge or recipe.edge
            target = replace(recipe, interpolator=fixed, edge=edge)
        copies = self.layout.is_limit and recipe.small == recipe.large
        named = self.enlarged_by is not None
        return ShrinkPlan(kept, recipe, self.downsampler, target, self.solving, copies, named)

    def idle_options(self, masked: bool) -> dict[str, str]:
        """The options that were given and do nothing, each with the reason."""
        solving, target = self.solving, self.target
        given = [f.name for f in fields(solving) if getattr(solving, f.name) != f.default]
        given += ["mask"] * masked
        if self.layout.labels:
            idle = dict.fromkeys(given, "with --labels")
        elif not self.is_idid:
            reason = f"with the method {self.downsampler.name}"
            idle = {name: reason for name in given if name not in FOR_ANY_METHOD}
        elif solving.strength == 0:
            heeded = "strength", "mask", *FOR_ANY_METHOD
            idle = {name: "at --strength 0" for name in given if name not in heeded}
        else:
            idle = {}
            if solving.solver != "blockwise":
                idle["block_size"] = "without --solver blockwise"
            if not target.refines:
                idle["refine"] = f"for {short_name(target)}; give more --iterations"
            if not target.adaptive:
                reason = f"for {short_name(target)}, whose IDID is not iterated"
                idle |= {"iterations": reason, "tolerance": reason}
        found = {flag_of(name): reason for name, reason in idle.items() if name in given}
        return found | idle_layout(self.layout, self.interpolator)


def mod_cropped(box: Box, multiple: int | None) -> Box:
    """Less what lies at the right and the bottom beyond a multiple of `multiple` pixels."""
    if multiple is None:
        return box
    if min(box.size) < multiple:
        raise IdidError(f"--mod-crop {multiple} leaves nothing of {box.size}")
    return Box(box.left, box.top, *(side - side % multiple for side in box.size))


def sizes(layout: Layout, size: Size, align: Align, warn: Warn) -> tuple[Box, Size]:
    """The part of the image that is kept, and the size that it becomes."""
    kept = layout.region or Box(0, 0, *size)
    if kept.left + kept.width > size.width or kept.top + kept.height > size.height:
        raise IdidError(f"the region {','.join(map(str, kept))} leaves the image ({size})")
    kept = mod_cropped(kept, layout.mod_crop)
    large = kept.size
    if layout.cover:
        small = Size(*map(min, large, layout.cover))
        if small != layout.cover:
            warn(
                f"it is too small to fill --cover {Size(*layout.cover)} and becomes {small}; for "
                f"the full size, enlarge it first with `upsample --short-side {max(layout.cover)}`"
            )
        scale = min(geometry.size_ratios(large, small))
        kept = kept.centred(geometry.scaled_size(small, scale))
    elif layout.is_limit:
        small = geometry.scaled_size(large, min(Fraction(1), limit_scale(layout, large)))
    elif layout.size:
        small = stated_size(layout.size, large)
    elif layout.window and layout.factor is None:
        small = Size(*(max(1, math.ceil(at + length)) for at, length in layout.window.spans))
    else:
        small = geometry.shrunk_size(large, layout.factors, align)
    return kept, small
