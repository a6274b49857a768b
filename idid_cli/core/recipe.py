"""The recipe: all that is needed to enlarge a small image the way it was shrunk for."""

import re
import zlib
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from idid_cli.core.geometry import (
    LARGEST_SHIFT,
    LONGEST_SIDE,
    Align,
    Axis,
    Edge,
    Geometry,
    Ratios,
    Size,
    checked_factors,
    rational,
    size_ratios,
)
from idid_cli.core.grids import ANY_FACTOR, shared_align
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.samples import Array, Coding
from idid_cli.errors import IdidError, OptionError

VERSION = 1
NUMBER = r"-?\d{1,10}(?:\.\d{1,20})?(?:e-\d{1,3})?"
RATIO = r"[1-9]\d{0,18}(?:/[1-9]\d{0,18})?"
SIDE = r"[1-9]\d{0,17}"
SYNTAX = re.compile(
    rf"v{VERSION} (?P<name>[!-~]{{1,200}}) (?P<align>\w+) (?P<edge>\w+)"
    rf" (?P<small>{SIDE}x{SIDE})>(?P<large>{SIDE}x{SIDE})"
    rf"(?: factor=(?P<factors>{RATIO},{RATIO}))?(?: shift=(?P<shift>{NUMBER},{NUMBER}))?"
    r"(?P<linear> linear)?(?: crc=(?P<checksum>[0-9a-f]{8}))?",
    re.ASCII,
)


def pixel_checksum(pixels: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<")).data)


def check_shift(shift: tuple[float, float]) -> None:
    if len(shift) != 2 or not all(abs(part) <= LARGEST_SHIFT for part in shift):
        raise OptionError(f"a shift is X,Y in small pixels, each at most {LARGEST_SHIFT} from 0")


@dataclass(frozen=True)
class Recipe:
    interpolator: Interpolator
    small: Size
    large: Size
    factors: Ratios
    """As asked for. With an odd size they differ from the ratios of the sizes."""
    align: Align
    edge: Edge
    shift: tuple[float, float] = (0, 0)
    linear: bool = False
    checksum: int | None = None
    """Of the small image's pixels, for interpolators that need them untouched."""

    @property
    def spacing(self) -> Ratios:
        """Large pixels for each small one. The center grid stretches to fit, where it can."""
        if self.align == "center" and self.interpolator.factors is ANY_FACTOR:
            return size_ratios(self.large, self.small)
        return self.factors

    @property
    def geometry(self) -> Geometry:
        if max(self.large) > LONGEST_SIDE:
            raise IdidError(f"{self.large} has a side of more than {LONGEST_SIDE:,} pixels")
        axes = []
        for large, small, factor, shift in zip(
            self.large, self.small, self.spacing, self.shift, strict=True
        ):
            axis = self.interpolator.placed(
                Axis.on_grid(large, small, factor, self.align, self.edge)
            )
            axes.append(replace(axis, origin=axis.origin + rational(shift)))
        return Geometry(*axes)

    def coding(self, image: Array, alpha: bool) -> Coding:
        """How the enlarging program treats the samples."""
        linear = self.linear or self.interpolator.linear_light
        return Coding(image.dtype, alpha, self.interpolator.premultiplies, linear)

    def __str__(self) -> str:
        name, sizes = self.interpolator.name, f"{self.small}>{self.large}"
        words = [f"v{VERSION}", name, self.align, self.edge, sizes]
        if self.spacing != size_ratios(self.large, self.small):
            words.append("factor={},{}".format(*self.factors))
        if any(self.shift):
            words.append("shift={},{}".format(*map(float, self.shift)))
        if self.linear:
            words.append("linear")
        if self.checksum is not None:
            words.append(f"crc={self.checksum:08x}")
        return " ".join(words)

    @classmethod
    def parse(cls, text: str) -> "Recipe":
        """Read `str(recipe)` back. The text is untrusted: anything else raises IdidError."""
        version = re.match(r"v([0-9]{1,9}) ", text)
        if version and int(version[1]) > VERSION:
            raise IdidError(f"the recipe has version {version[1]}, which needs a newer idid")
        match = SYNTAX.fullmatch(text)
        if not match:
            raise IdidError("the recipe is damaged")
        try:
            return cls._from_fields(match.groupdict())
        except IdidError as error:
            raise IdidError(f"the recipe is damaged: {error}") from None

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> "Recipe":
        small, large = (Size(*map(int, fields[key].split("x"))) for key in ("small", "large"))
        factors = size_ratios(large, small)
        if fields["factors"]:
            horizontal, vertical = map(Fraction, fields["factors"].split(","))
            factors = checked_factors((float(horizontal), float(vertical)))
        if any(abs(n / f - m) >= 1 for n, m, f in zip(large, small, factors, strict=True)):
            raise IdidError("its factor does not fit its sizes")
        x, y = map(float, (fields["shift"] or "0,0").split(","))
        check_shift((x, y))
        interpolator = find_interpolator(fields["name"])
        interpolator.check_factors(factors)
        interpolator.check_edge(fields["edge"], (x, y))
        shared_align([] if interpolator.lends_kernel else [interpolator], fields["align"])
        checksum = int(fields["checksum"], 16) if fields["checksum"] else None
        grid = fields["align"], fields["edge"]
        return cls(
            interpolator, small, large, factors, *grid, (x, y), bool(fields["linear"]), checksum
        )
