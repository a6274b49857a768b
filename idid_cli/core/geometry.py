"""Sizes, grids and edge rules: where each large pixel sits in the small image."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, OptionError

Align = Literal["center", "corner"]
Edge = Literal["clamp", "mirror", "wrap", "renorm", "zero"]
ALIGNS: tuple[Align, ...] = get_args(Align)
EDGES: tuple[Edge, ...] = get_args(Edge)
HALF = Fraction(1, 2)
LARGEST_FACTOR = 100_000
LARGEST_SHIFT = 2
LONGEST_SIDE = 10_000_000
"""Each pixel along a side has its own weights, so a thin enough image costs more than its area."""

Factor = float | tuple[float, float]
"""One factor, or (horizontal, vertical)."""
WantedSize = tuple[int | None, int | None]
"""(width, height); a missing side keeps the aspect ratio."""
Ratios = tuple[Fraction, Fraction]


class Size(NamedTuple):
    width: int
    height: int

    @classmethod
    def of(cls, image: Array) -> "Size":
        return cls(image.shape[1], image.shape[0])

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    def fits_in(self, other: "Size") -> bool:
        return self.width <= other.width and self.height <= other.height


@dataclass(frozen=True)
class Axis:
    """Large pixel `i` sits at `origin + i * step` of the small image."""

    large: int
    small: int
    step: Fraction
    origin: Fraction
    align: Align
    edge: Edge

    @classmethod
    def on_grid(cls, large: int, small: int, factor: Fraction, align: Align, edge: Edge) -> "Axis":
        step = 1 / factor
        origin = (step - 1) / 2 if align == "center" else Fraction(0)
        return cls(large, small, step, origin, align, edge)


class Geometry(NamedTuple):
    columns: Axis
    rows: Axis

    @property
    def large(self) -> Size:
        return Size(self.columns.large, self.rows.large)

    @property
    def small(self) -> Size:
        return Size(self.columns.small, self.rows.small)


def positions(origin: Fraction, step: Fraction, count: int) -> tuple[Array, Array]:
    """Whole and fractional parts of `origin + i * step`.

    Integer arithmetic makes the fractions repeat exactly, so equal blocks are found equal.
    """
    rest = origin % Fraction(1, step.denominator)
    first = int((origin - rest) * step.denominator)
    whole, numerator = np.divmod(first + np.arange(count) * step.numerator, step.denominator)
    return whole, numerator / step.denominator + float(rest)


def rational(value: float) -> Fraction:
    return Fraction(float(value)).limit_denominator(10**6)


def round_half_up(value: Fraction) -> int:
    return max(1, math.floor(value + HALF))


def checked_factors(factor: Factor) -> Ratios:
    horizontal, vertical = factor if isinstance(factor, tuple | list) else (factor, factor)
    for value in (horizontal, vertical):
        if not 1 <= value <= LARGEST_FACTOR:
            raise OptionError(
                f"a factor is a number from 1 up to {LARGEST_FACTOR:,}, not {value:g}"
            )
    return rational(horizontal), rational(vertical)


def check_size(size: WantedSize) -> None:
    sides = [side for side in size if side is not None]
    if len(size) != 2 or not sides or any(side < 1 or side != int(side) for side in sides):
        raise OptionError("a size is a width, a height or both, each a whole number from 1 up")


def complete_size(size: WantedSize, like: Size) -> Size:
    width, height = size
    aspect = Fraction(like.width, like.height)
    return Size(
        int(width or round_half_up((height or 0) * aspect)),
        int(height or round_half_up((width or 0) / aspect)),
    )


def shrunk_size(large: Size, factors: Ratios, align: Align) -> Size:
    rounding = round_half_up if align == "center" else math.ceil
    return Size(*(rounding(side / factor) for side, factor in zip(large, factors, strict=True)))


def enlarged_size(small: Size, factors: Ratios) -> Size:
    return Size(*(round_half_up(side * f) for side, f in zip(small, factors, strict=True)))


def size_ratios(large: Size, small: Size) -> Ratios:
    if not small.fits_in(large):
        raise IdidError(f"the small image ({small}) would be larger than the large one ({large})")
    return Fraction(large.width, small.width), Fraction(large.height, small.height)


def implied_factors(large: Size, small: Size, align: Align) -> Ratios:
    """The factors that two sizes suggest: a whole number where one explains both sides."""
    ratios = size_ratios(large, small)
    for whole in (math.floor(max(ratios)), math.ceil(max(ratios))):
        factors = Fraction(whole), Fraction(whole)
        if shrunk_size(large, factors, align) == small:
            return factors
    return ratios
