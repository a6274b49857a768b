"""What a method asks of the grid, and the grid that several methods can share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from idid_cli.core.geometry import ALIGNS, EDGES, Align, Edge, Ratios
from idid_cli.errors import OptionError


class Factors(NamedTuple):
    words: str
    allows: Callable[[Fraction, Fraction], bool]
    stretches: bool = False
    """Whether, on the center grid, the spacing can be the ratio of any two sizes."""


ANY_FACTOR = Factors("any", lambda x, y: True, stretches=True)
WHOLE_FACTORS = Factors("whole numbers", lambda x, y: x.denominator == y.denominator == 1)
DOUBLINGS = Factors("2, 4 or 8", lambda x, y: x == y and x in (2, 4, 8))


@dataclass(frozen=True, eq=False, kw_only=True)
class GridNeeds:
    name: str
    factors: Factors = ANY_FACTOR
    align: Align | None = None
    """The only grid that the method has."""
    lends_kernel: bool = False
    """Whether it still follows a partner that exists on the other grid alone."""
    edge: Edge | None = None
    any_edge: bool = True
    """False where `edge` is part of the method; then it takes no shift either."""
    takes_linear_light: bool = True
    takes_window: bool = True
    refines: bool = True
    """Whether --refine can do anything for it."""

    @property
    def stored_name(self) -> str:
        """What a recipe calls it."""
        return self.name

    def check_factors(self, factors: Ratios) -> None:
        if not self.factors.allows(*factors):
            given = "x".join(dict.fromkeys(f"{float(factor):g}" for factor in factors))
            raise OptionError(f"{self.name} takes the factors {self.factors.words}, not {given}")

    def check_edge(self, edge: Edge | None, shift: tuple[float, float] | None) -> None:
        if edge is not None and edge not in EDGES:
            raise OptionError(f"the edge rule is one of {', '.join(EDGES)}, not {edge!r}")
        if not self.any_edge and edge not in (None, self.edge):
            raise OptionError(f"{self.name} has the edge rule {self.edge} only, not {edge}")
        if not self.any_edge and shift and any(shift):
            raise OptionError(f"{self.name} cannot be shifted")

    def check_window(self) -> None:
        if not (self.takes_window and self.factors.stretches and self.align != "corner"):
            raise OptionError(f"{self.name} cannot take a window; kernels and viewers can")


def short_name(method: GridNeeds) -> str:
    """Without its parameters."""
    return re.sub(r"(:\w+=[^:]*)+$", "", method.name)


def shared_align(users: Sequence[GridNeeds], asked: Align | None) -> Align | None:
    """The grid for all of `users`, or None if any will do."""
    if asked is not None and asked not in ALIGNS:
        raise OptionError(f"the grid is center or corner, not {asked!r}")
    bound = sorted((user for user in users if user.align), key=lambda user: user.lends_kernel)
    align = asked or (bound[0].align if bound else None)
    for user in bound:
        if user.align != align and (asked or not user.lends_kernel):
            partner = "" if asked else f" as {bound[0].name} does"
            raise OptionError(f"{user.name} needs the {user.align} grid, not {align}{partner}")
    return align
