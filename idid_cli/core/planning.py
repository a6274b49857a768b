"""From options to a recipe. The API and the commands both come this way, and nothing else decides
sizes, grids or edges.

A request refuses what is wrong for any image when it is made. It holds methods by name, so that it
can be sent to another process.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

from idid_cli.core import geometry
from idid_cli.core.downsamplers import Downsampler, find_downsampler
from idid_cli.core.geometry import Align, Box, Percent, Ratios, Size
from idid_cli.core.interpolators import DEFAULT, InterpolatorLike, find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import NEAREST, Kernel
from idid_cli.core.needs import GridNeeds, shared_align
from idid_cli.core.options import Layout, SolverOptions, flag_of
from idid_cli.core.recipe import Recipe, pixel_checksum
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, OptionError, Warn, keep_quiet
from idid_cli.settings import from_options

COPYING = "nearest"
"""The interpolator of labels, and of an image that keeps its size."""


@dataclass(frozen=True)
class ShrinkRequest:
    method: str | Kernel = "idid"
    enlarged_by: InterpolatorLike | None = None
    layout: Layout = field(default_factory=Layout)
    solving: SolverOptions = field(default_factory=SolverOptions)

    @classmethod
    def of(
        cls, method: str | Kernel, enlarged_by: InterpolatorLike | None, options: Mapping[str, Any]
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
            if self.downsampler.matrix not in (None, NEAREST.shrinking):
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
        return self.downsampler.matrix is None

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
        kept = layout.region or Box(0, 0, *size)
        if kept.left + kept.width > size.width or kept.top + kept.height > size.height:
            raise IdidError(f"the region {','.join(map(str, kept))} leaves the image ({size})")
        large = kept.size
        if layout.cover:
            small = Size(*map(min, large, layout.cover))
            scale = min(geometry.size_ratios(large, small))
            kept = kept.centred(large := geometry.scaled_size(small, scale))
        elif layout.is_limit:
            small = geometry.scaled_size(large, min(Fraction(1), limit_scale(layout, large)))
        elif layout.size:
            small = stated_size(layout.size, large)
        elif layout.window and layout.factor is None:
            small = Size(*(max(1, math.ceil(at + length)) for at, length in layout.window.spans))
        else:
            small = geometry.shrunk_size(large, layout.factors, align)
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

    def solved_for(self, recipe: Recipe) -> Recipe:
        """The recipe that IDID sees, which `idid-for-NAME` makes differ from the stored one."""
        if not self.downsampler.target:
            return recipe
        edge = self.layout.edge or self.target.edge or recipe.edge
        return replace(recipe, interpolator=self.target, edge=edge)

    def idle_options(self, masked: bool) -> dict[str, str]:
        """The options that were given and do nothing, each with the reason."""
        solving, target = self.solving, self.target
        given = [f.name for f in fields(solving) if getattr(solving, f.name) != f.default]
        given += ["mask"] * masked
        if self.layout.labels:
            idle = dict.fromkeys(given, "with --labels")
        elif not self.is_idid:
            idle = dict.fromkeys(given, f"with the method {self.downsampler.name}")
            idle.pop("range", None)
            idle.pop("keep_brightness", None)
        elif solving.strength == 0:
            heeded = "strength", "range", "mask", "keep_brightness"
            idle = {name: "at --strength 0" for name in given if name not in heeded}
        else:
            idle = {}
            if solving.solver != "blockwise":
                idle["block_size"] = "without --solver blockwise"
            if not target.adaptive:
                reason = f"for {short_name(target)}, whose IDID is not iterated"
                idle |= {"iterations": reason, "tolerance": reason}
        found = {flag_of(name): reason for name, reason in idle.items() if name in given}
        return found | idle_layout(self.layout, self.interpolator)


@dataclass(frozen=True)
class EnlargeRequest:
    """Options override a stored recipe, and so does a new interpolator's own grid."""

    enlarged_by: InterpolatorLike | None = None
    layout: Layout = field(default_factory=Layout)

    def __post_init__(self) -> None:
        layout = self.layout
        if layout.cover or layout.region:
            raise OptionError("--cover and --region are for shrinking")
        if isinstance(layout.size, Percent) and layout.size.value < 100:
            raise OptionError(f"{layout.size.value:g}% is smaller than the image; use downsample")
        if layout.window and layout.factor is not None and layout.size is not None:
            raise OptionError("with --window, give a factor or a size, not both")
        if self.enlarged_by is not None:
            self.bound_align(find_interpolator(self.enlarged_by), layout.labels)

    def bound_align(self, interpolator: Interpolator, labels: bool) -> Align | None:
        if labels:
            interpolator.check_labels()
        # A viewer follows a downsampler to the corner grid, and flags must be able to say so.
        lent = interpolator.lends_kernel and self.layout.align == "corner"
        return check_layout(
            self.layout, [replace(interpolator, align=None) if lent else interpolator]
        )

    def plan(
        self,
        pixels: Array,
        alpha: bool,
        stored: Recipe | None,
        warn: Warn,
        past_is_known: bool = True,
    ) -> Recipe:
        """A file without a recipe was not made by us. Of an array without one, nothing is known."""
        layout, small = self.layout, Size.of(pixels)
        if stored and stored.small != small:
            warn(f"its recipe is for a {stored.small} image, not {small}, and is ignored")
            stored = None
        interpolator, stored = self.trusted(pixels, stored, warn if past_is_known else keep_quiet)
        for flag, reason in idle_layout(layout, interpolator).items():
            warn(f"{flag} does nothing {reason}")
        align, edge = self.bound_align(interpolator, layout.labels), interpolator.edge
        if stored:
            same = stored.interpolator.name == interpolator.name
            align = layout.align or (stored.align if same else align or stored.align)
            edge = stored.edge if same else edge or stored.edge
        align = "center" if layout.window else align or "center"
        window = layout.window or (stored.window if stored else None)
        if window:
            interpolator.check_window()
            window.check_over(small)
            if align != "center":
                raise OptionError("a window does not go with the corner grid")
        large = self.large_size(small, window, stored)
        if layout.is_limit and not window and (large == small or not small.fits_in(large)):
            return unchanged(small, layout, alpha)
        if window:
            factors = window.factors(large)
        else:
            factors = self.factors(small, large, align, interpolator, stored)
            if not (layout.goes_by_factor or (stored and stored.large == large)):
                warn_of_stretching(layout, large, small, warn)
        recipe = Recipe(interpolator, small, large, factors, align, edge or "clamp", window=window)
        if stored:
            recipe = replace(
                recipe,
                shift=stored.shift if interpolator.any_edge else (0, 0),
                linear=stored.linear and interpolator.takes_linear_light,
                alpha_is_data=stored.alpha_is_data,
                labels=stored.labels,
            )
        recipe = with_options(recipe, layout, alpha)
        if recipe.labels:
            interpolator.check_labels()
        return recipe

    def trusted(
        self, pixels: Array, stored: Recipe | None, warn: Warn
    ) -> tuple[Interpolator, Recipe | None]:
        """The interpolator, and the recipe as far as it is still true of these pixels."""
        default = COPYING if self.layout.labels else stored.interpolator if stored else DEFAULT
        chosen = find_interpolator(default if self.enlarged_by is None else self.enlarged_by)
        if not chosen.needs_exact_pixels:
            return chosen, stored
        name = short_name(chosen)
        checksum = stored.checksum if stored and stored.interpolator.name == chosen.name else None
        if checksum == pixel_checksum(pixels):
            return chosen, stored
        if stored is None or self.enlarged_by is not None:
            warn(f"it is not an untouched result of `downsample --for {name}`; expect artefacts")
            return chosen, stored
        if checksum is None:
            warn(f"it was not shrunk by {name}'s own IDID; using {chosen.when_edited}")
        else:
            cause = f"it was re-encoded or edited after it was shrunk for {name}"
            warn(f"{cause}; using {chosen.when_edited}")
        handed = handed_to(chosen.when_edited, stored)
        if handed.spacing != stored.spacing and handed.interpolator.takes_window:
            # An odd side ends in half a cell, which a kernel would stretch to a whole one.
            width, height = (
                float(n / f) for n, f in zip(stored.large, stored.spacing, strict=True)
            )
            handed = replace(handed, window=geometry.Window(0, 0, width, height))
        return handed.interpolator, handed

    def large_size(
        self, small: Size, window: geometry.Window | None, stored: Recipe | None
    ) -> Size:
        layout = self.layout
        shown = [length for _, length in window.spans] if window else list(map(Fraction, small))
        if layout.goes_by_factor and layout.size is None:
            if stored and layout.factor is None:
                return stored.large
            sides = (side * factor for side, factor in zip(shown, layout.factors, strict=True))
            return Size(*map(geometry.round_half_up, sides))
        if layout.size is None:
            # The original's aspect ratio is exact, where the small image's is rounded.
            like = stored.large if stored else small
            return geometry.scaled_size(like, limit_scale(layout, like))
        if stored and not isinstance(layout.size, Percent):
            sides_given = zip(layout.size, stored.large, strict=True)
            if all(asked in (None, original) for asked, original in sides_given):
                return stored.large
        return stated_size(layout.size, Size(*map(geometry.round_half_up, shown)))

    def factors(
        self,
        small: Size,
        large: Size,
        align: Align,
        interpolator: Interpolator,
        stored: Recipe | None,
    ) -> Ratios:
        if not small.fits_in(large):
            raise IdidError(f"{large} is smaller than the image ({small}); use downsample")
        if self.layout.factor is not None or (self.layout.goes_by_factor and not stored):
            geometry.check_factors_fit(large, small, self.layout.factors)
            return self.layout.factors
        if stored and large == stored.large and interpolator.factors.allows(*stored.spacing):
            return stored.spacing
        return factors_between(large, small, align, [interpolator])


def short_name(method: GridNeeds) -> str:
    return method.name.partition(":")[0]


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


def handed_to(name: str, recipe: Recipe) -> Recipe:
    """The same enlargement by another interpolator."""
    interpolator = find_interpolator(name)
    edge = interpolator.edge or (recipe.edge if recipe.interpolator.any_edge else "clamp")
    return replace(recipe, interpolator=interpolator, edge=edge, checksum=None)


def flags_for(recipe: Recipe) -> str:
    """What `upsample` must be told where the recipe is lost."""
    flags = [f"--with {recipe.interpolator.name}", f"--size {recipe.large}"]
    if not recipe.window and (recipe.states_factors or recipe.align == "corner"):
        flags.append("--factor " + "x".join(dict.fromkeys(map(str, recipe.spacing))))
    if recipe.align != (recipe.interpolator.align or "center"):
        flags.append(f"--align {recipe.align}")
    if recipe.edge != (recipe.interpolator.edge or "clamp"):
        flags.append(f"--edge {recipe.edge}")
    if any(recipe.shift):
        flags.append("--shift {},{}".format(*recipe.shift))
    if recipe.window:
        flags.append(f"--window {recipe.window}")
    flags += ["--linear"] * recipe.linear + ["--labels"] * recipe.labels
    return " ".join(flags + ["--alpha data"] * recipe.alpha_is_data)
