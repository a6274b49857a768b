"""Sizes, grids and edge rules: where each large pixel sits in the small image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
"""Beyond any real image, so that a slip of the keyboard is an error."""
LARGEST_SHIFT = 2
"""Small pixels. A shift describes a grid; a window moves the picture further."""
LARGEST_OVERHANG = 16
"""Small pixels by which a window may reach past the small image."""
LONGEST_SIDE = 10_000_000
"""Each pixel along a side has its own weights, so a thin enough image costs more than its area."""

Factor = float | tuple[float, float]
"""One factor, or (horizontal, vertical)."""
WantedSize = tuple[int | None, int | None]
"""(width, height); a missing side keeps the aspect ratio."""
Ratios = tuple[Fraction, Fraction]
Region = tuple[slice, slice]
"""Rows, then columns."""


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


class Box(NamedTuple):
    """Whole pixels of an image."""

    left: int
    top: int
    width: int
    height: int

    @property
    def size(self) -> Size:
        return Size(self.width, self.height)

    @property
    def region(self) -> Region:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def centred(self, size: Size) -> "Box":
        spare_width, spare_height = self.width - size.width, self.height - size.height
        return Box(self.left + spare_width // 2, self.top + spare_height // 2, *size)


class Window(NamedTuple):
    """What the large image shows of the small one, in fractional small pixels."""

    left: float
    top: float
    width: float
    height: float

    def __str__(self) -> str:
        return ",".join(str(float(part)).removesuffix(".0") for part in self)

    @property
    def spans(self) -> tuple[tuple[Fraction, Fraction], ...]:
        """Start and length, across and then down."""
        left, top, width, height = map(rational, self)
        return (left, width), (top, height)

    def factors(self, large: Size) -> Ratios:
        # Positions are counted in 64-bit integers, which the exact fractions could overflow.
        across, down = (
            1 / (length / side).limit_denominator(10**9)
            for side, (_, length) in zip(large, self.spans, strict=True)
        )
        if min(across, down) < 1:
            raise IdidError(f"the window ({self}) has more pixels than the large image ({large})")
        return across, down

    def check_over(self, small: Size) -> None:
        for side, (start, length) in zip(small, self.spans, strict=True):
            overhang = max(-start, start + length - side)
            if overhang > LARGEST_OVERHANG or start >= side or start + length <= 0:
                raise IdidError(f"the window ({self}) lies outside the small image ({small})")


@dataclass(frozen=True)
class Percent:
    value: float


@dataclass(frozen=True)
class Axis:
    """Large pixel `i` sits at `origin + i * step` of the small image."""

    large: int
    small: int
    step: Fraction
    origin: Fraction
    align: Align
    edge: Edge
    window_start: Fraction | None = None
    """With a window, where the large image begins, from the small image's edge."""

    def __hash__(self) -> int:
        # An axis is the key of many caches, and fractions are slow to hash.
        return hash((self.large, self.small, self.step.numerator, self.origin.numerator))

    @classmethod
    def on_grid(cls, large: int, small: int, factor: Fraction, align: Align, edge: Edge) -> "Axis":
        across, per = factor.as_integer_ratio()
        origin = Fraction(per - across if align == "center" else 0, 2 * across)
        return cls(large, small, Fraction(per, across), origin, align, edge)

    def part(self, small: slice, large: slice) -> "Axis":
        """The same grid, seen from these pixels of each image."""
        moved = large.start * self.step - small.start
        return replace(
            self,
            large=large.stop - large.start,
            small=small.stop - small.start,
            origin=self.origin + moved,
            window_start=None if self.window_start is None else self.window_start + moved,
        )


class Geometry(NamedTuple):
    columns: Axis
    rows: Axis

    @property
    def large(self) -> Size:
        return Size(self.columns.large, self.rows.large)

    @property
    def small(self) -> Size:
        return Size(self.columns.small, self.rows.small)

    def narrowed(self, columns: slice, rows: slice) -> tuple[Region, "Geometry"]:
        """These small pixels as a region, and the whole large image as seen from them."""
        across = self.columns.part(columns, slice(0, self.columns.large))
        return (rows, columns), Geometry(across, self.rows.part(rows, slice(0, self.rows.large)))


def positions(origin: Fraction, step: Fraction, count: int) -> tuple[Array, Array]:
    """Whole and fractional parts of `origin + i * step`.

    Integer arithmetic makes the fractions repeat exactly, so equal blocks are found equal.
    """
    first, rest = divmod(origin.numerator * step.denominator, origin.denominator)
    numerators = np.arange(count) * step.numerator + first
    whole = numerators // step.denominator
    numerators -= whole * step.denominator
    return whole, numerators / step.denominator + rest / (origin.denominator * step.denominator)


def rational(value: float) -> Fraction:
    return Fraction(float(value)).limit_denominator(10**6)


def round_half_up(value: Fraction) -> int:
    return max(1, (2 * value.numerator + value.denominator) // (2 * value.denominator))


def checked_factors(factor: Factor) -> Ratios:
    horizontal, vertical = factor if isinstance(factor, tuple | list) else (factor, factor)
    for value in (horizontal, vertical):
        if not 1 <= value <= LARGEST_FACTOR:
            hint = (
                f"; for {100 * value:g}% of the size, give {1 / value:g}" if 0 < value < 1 else ""
            )
            raise OptionError(
                f"a factor is a number from 1 up to {LARGEST_FACTOR:,}, not {value:g}{hint}"
            )
    return rational(horizontal), rational(vertical)


def check_size(size: WantedSize) -> None:
    sides = [side for side in size if side is not None]
    if len(size) != 2 or not sides or not all(1 <= s < math.inf and s == int(s) for s in sides):
        raise OptionError("a size is a width, a height or both, each a whole number from 1 up")


def check_shift(shift: tuple[float, float]) -> None:
    if len(shift) != 2 or not all(abs(part) <= LARGEST_SHIFT for part in shift):
        raise OptionError(f"a shift is X,Y in small pixels, each at most {LARGEST_SHIFT} from 0")


def checked_window(window: Sequence[float]) -> Window:
    if len(window) != 4 or not all(abs(part) <= LONGEST_SIDE for part in window):
        raise OptionError("a window is X,Y,W,H in small pixels")
    if min(window[2:]) < 0.01:
        raise OptionError("a window's width and height are at least 0.01")
    # So that its text is short, and reads back the same.
    return Window(*(round(float(part), 6) for part in window))


def complete_size(size: WantedSize, like: Size) -> Size:
    width, height = size
    aspect = Fraction(like.width, like.height)
    return Size(
        int(width or round_half_up((height or 0) * aspect)),
        int(height or round_half_up((width or 0) / aspect)),
    )


def scaled_size(size: Size, scale: Fraction) -> Size:
    return Size(*(round_half_up(side * scale) for side in size))


def keeps_aspect(large: Size, small: Size) -> bool:
    """Whether one factor, rounded either way, explains both sides."""
    return (small.width - 1) * large.height < (small.height + 1) * large.width and (
        small.height - 1
    ) * large.width < (small.width + 1) * large.height


def shrunk_size(large: Size, factors: Ratios, align: Align) -> Size:
    rounding = round_half_up if align == "center" else math.ceil
    return Size(*(rounding(side / factor) for side, factor in zip(large, factors, strict=True)))


def size_ratios(large: Size, small: Size) -> Ratios:
    if not small.fits_in(large):
        raise IdidError(f"the small image ({small}) would be larger than the large one ({large})")
    return Fraction(large.width, small.width), Fraction(large.height, small.height)


def check_factors_fit(large: Size, small: Size, factors: Ratios) -> None:
    if any(abs(n / f - m) >= 1 for n, m, f in zip(large, small, factors, strict=True)):
        raise IdidError(f"the factor does not fit the sizes ({small} to {large})")


def implied_factors(large: Size, small: Size, align: Align) -> Ratios:
    """The factors that two sizes suggest: a whole number where one explains both sides."""
    ratios = size_ratios(large, small)
    most = max(ratios)
    for whole in (math.floor(most), math.ceil(most)):
        # Most sizes are far from that, and fractions are slow.
        if abs(large.width - whole * small.width) < whole:
            factors = Fraction(whole), Fraction(whole)
            if shrunk_size(large, factors, align) == small:
                return factors
    return ratios
