"""From what the user asks for to a complete recipe."""

from collections.abc import Sequence
from dataclasses import dataclass

from idid_cli.core import geometry
from idid_cli.core.geometry import Align, Edge, Factor, Size, WantedSize
from idid_cli.core.grids import GridNeeds, shared_align
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.recipe import Recipe, check_shift
from idid_cli.errors import IdidError, OptionError

DEFAULT_FACTOR = 2


@dataclass(frozen=True)
class Layout:
    """The geometry options. None leaves a choice to the recipe, the method or the default."""

    factor: Factor | None = None
    size: WantedSize | None = None
    align: Align | None = None
    edge: Edge | None = None
    shift: tuple[float, float] | None = None
    linear: bool | None = None

    def __post_init__(self) -> None:
        if self.factor is not None and self.size is not None:
            raise OptionError("give a factor or a size, not both")
        if self.size is not None:
            geometry.check_size(self.size)
        if self.shift is not None:
            check_shift(self.shift)

    @property
    def factors(self) -> geometry.Ratios:
        return geometry.checked_factors(DEFAULT_FACTOR if self.factor is None else self.factor)

    def check(self, users: Sequence[GridNeeds]) -> Align | None:
        """Refuse what is wrong for any image. Returns the grid that the methods are bound to."""
        for user in users:
            user.check_edge(self.edge, self.shift)
            if self.size is None:
                user.check_factors(self.factors)
            if self.linear and not user.takes_linear_light:
                raise OptionError(f"{user.name} cannot work in linear light")
        return shared_align(users, self.align)

    def for_shrinking(
        self, large: Size, interpolator: Interpolator, partners: Sequence[GridNeeds] = ()
    ) -> Recipe:
        users = [interpolator, *partners]
        align = self.check(users) or "center"
        if self.size is None:
            factors = self.factors
            small = geometry.shrunk_size(large, factors, align)
        else:
            small = geometry.complete_size(self.size, large)
            if not small.fits_in(large):
                raise IdidError(f"{small} is larger than the image ({large}); use upsample")
            factors = factors_between(large, small, align, users)
        edge = self.edge or interpolator.edge or "clamp"
        shift = self.shift or (0, 0)
        return Recipe(interpolator, small, large, factors, align, edge, shift, bool(self.linear))

    def for_enlarging(
        self, small: Size, interpolator: Interpolator, stored: Recipe | None
    ) -> Recipe:
        """Options override the stored recipe, and so does a new interpolator's own grid."""
        align, edge = self.check([interpolator]), self.edge or interpolator.edge
        shift, linear = self.shift, self.linear
        if stored:
            same = stored.interpolator.name == interpolator.name
            align = self.align or (stored.align if same else align or stored.align)
            edge = self.edge or (stored.edge if same else edge or stored.edge)
            shift = shift or (stored.shift if interpolator.any_edge else None)
            linear = stored.linear if linear is None else linear
        align = align or "center"
        if self.size is not None:
            large = geometry.complete_size(self.size, small)
            if not small.fits_in(large):
                raise IdidError(f"{large} is smaller than the image ({small}); use downsample")
            factors = factors_between(large, small, align, [interpolator])
        elif stored and self.factor is None:
            large, factors = stored.large, stored.spacing
            if not interpolator.factors.allows(*factors):
                factors = factors_between(large, small, align, [interpolator])
        else:
            large, factors = geometry.enlarged_size(small, self.factors), self.factors
        grid = align, edge or "clamp", shift or (0, 0)
        return Recipe(interpolator, small, large, factors, *grid, bool(linear))


def factors_between(
    large: Size, small: Size, align: Align, users: Sequence[GridNeeds]
) -> geometry.Ratios:
    factors = geometry.implied_factors(large, small, align)
    for user in users:
        try:
            user.check_factors(factors)
        except OptionError as error:
            # It depends on the image's size, so it is this image that fails and not the request.
            raise IdidError(f"{error} ({small} to {large})") from None
    return factors
