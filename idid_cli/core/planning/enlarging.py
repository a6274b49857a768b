"""From a request to enlarge, and the recipe that the file holds, to the recipe to follow."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from idid_cli.core import geometry
from idid_cli.core.geometry import Align, Percent, Ratios, Size
from idid_cli.core.interpolators import DEFAULT, InterpolatorLike, find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.needs import short_name
from idid_cli.core.options import Layout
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
from idid_cli.core.recipe import Recipe, pixel_checksum
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, OptionError, Warn, keep_quiet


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
            same = stored.interpolator.stored_name == interpolator.stored_name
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
        handed = stored.handed_to(chosen.when_edited)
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
