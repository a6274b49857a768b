"""The recipe: all that is needed to enlarge a small image the way it was shrunk for."""

import re
import zlib
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from idid_cli.core.geometry import (
    LONGEST_SIDE,
    Align,
    Axis,
    Edge,
    Geometry,
    Ratios,
    Size,
    Window,
    check_factors_fit,
    check_shift,
    checked_factors,
    checked_window,
    rational,
    size_ratios,
)
from idid_cli.core.interpolators import find_interpolator, stored_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.needs import shared_align
from idid_cli.core.samples import Array, Coding
from idid_cli.errors import IdidError, OptionError

NEWEST_VERSION = 2
NUMBER = r"-?\d{1,10}(?:\.\d{1,20})?(?:e-\d{1,3})?"
RATIO = r"[1-9]\d{0,18}(?:/[1-9]\d{0,18})?"
SIDE = r"[1-9]\d{0,17}"
SYNTAX = re.compile(
    r"v(?P<version>[12]) (?P<name>[!-~]{1,200}) (?P<align>\w+) (?P<edge>\w+)"
    rf" (?P<small>{SIDE}x{SIDE})>(?P<large>{SIDE}x{SIDE})"
    rf"(?: factor=(?P<factors>{RATIO},{RATIO}))?(?: shift=(?P<shift>{NUMBER},{NUMBER}))?"
    rf"(?: window=(?P<window>{NUMBER}(?:,{NUMBER}){{3}}))?"
    r"(?P<linear> linear)?(?P<data> alpha=data)?(?P<labels> labels)?"
    r"(?: crc=(?P<checksum>[0-9a-f]{8}))?",
    re.ASCII,
)
COMPRESS_MARK = "0,0"
"""As the shift. Every release reads it and none wrote it, while they all refuse a new word."""


def pixel_checksum(pixels: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<")).data)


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
    window: Window | None = None
    alpha_is_data: bool = False
    labels: bool = False
    by_compress: bool = False
    """The picture is meant to be seen at the large size, and is small only to save bytes."""

    @property
    def version(self) -> int:
        """The lowest that has all its fields, so that earlier releases read what they can."""
        return 2 if self.window or self.alpha_is_data or self.labels else 1

    @property
    def spacing(self) -> Ratios:
        """Large pixels for each small one. The center grid stretches to fit, where it can."""
        if self.window:
            return self.window.factors(self.large)
        if self.align == "center" and self.interpolator.factors.stretches:
            return size_ratios(self.large, self.small)
        return self.factors

    @cached_property
    def geometry(self) -> Geometry:
        if max(self.large) > LONGEST_SIDE:
            raise IdidError(f"{self.large} has a side of more than {LONGEST_SIDE:,} pixels")
        starts = [start for start, _ in self.window.spans] if self.window else [None, None]
        axes = []
        for large, small, factor, shift, start in zip(
            self.large, self.small, self.spacing, self.shift, starts, strict=True
        ):
            axis = self.interpolator.placed(
                Axis.on_grid(large, small, factor, self.align, self.edge)
            )
            if shift or start is not None:
                origin = axis.origin + rational(shift) + (start or 0)
                axis = replace(axis, origin=origin, window_start=start)
            axes.append(axis)
        return Geometry(*axes)

    @property
    def changes_nothing(self) -> bool:
        if self.small != self.large or self.interpolator.matrix is None:
            return False
        return all(self.interpolator.along(axis).is_identity() for axis in self.geometry)

    def coding(self, image: Array, alpha: bool) -> Coding:
        """How the enlarging program treats the samples."""
        linear = self.linear or self.interpolator.linear_light
        opacity = alpha and not self.alpha_is_data
        premultiply = self.interpolator.premultiplies
        return Coding(image.dtype, opacity, premultiply, linear, alpha and self.alpha_is_data)

    def handed_to(self, name: str) -> "Recipe":
        """The same enlargement by another interpolator."""
        interpolator = find_interpolator(name)
        edge = interpolator.edge or (self.edge if self.interpolator.any_edge else "clamp")
        return replace(self, interpolator=interpolator, edge=edge, checksum=None)

    @property
    def states_factors(self) -> bool:
        return not self.window and self.spacing != size_ratios(self.large, self.small)

    def __str__(self) -> str:
        name, sizes = self.interpolator.stored_name, f"{self.small}>{self.large}"
        words = [f"v{self.version}", name, self.align, self.edge, sizes]
        if self.states_factors:
            words.append("factor={},{}".format(*self.factors))
        if any(self.shift):
            words.append("shift={},{}".format(*map(float, self.shift)))
        elif self.by_compress:
            words.append(f"shift={COMPRESS_MARK}")
        if self.window:
            words.append(f"window={self.window}")
        words += ["linear"] * self.linear
        words += ["alpha=data"] * self.alpha_is_data + ["labels"] * self.labels
        if self.checksum is not None:
            words.append(f"crc={self.checksum:08x}")
        return " ".join(words)

    @classmethod
    def parse(cls, text: str) -> "Recipe":
        """Read `str(recipe)` back. The text is untrusted: anything else raises IdidError."""
        if not isinstance(text, str):
            raise OptionError(f"a recipe is parsed from text, not {type(text).__name__}")
        version = re.match(r"v([0-9]{1,9}) ", text)
        if version and int(version[1]) > NEWEST_VERSION:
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
        name, align, edge = fields["name"], fields["align"], fields["edge"]
        interpolator = stored_interpolator(name)
        window = None
        if fields["window"]:
            window = checked_window(list(map(float, fields["window"].split(","))))
            window.check_over(small)
            interpolator.check_window()
            if align != "center" or fields["factors"] or max(large) > LONGEST_SIDE:
                raise IdidError("its window does not fit its grid")
            factors = window.factors(large)
        else:
            factors = size_ratios(large, small)
        if fields["factors"]:
            horizontal, vertical = map(Fraction, fields["factors"].split(","))
            factors = checked_factors((float(horizontal), float(vertical)))
            check_factors_fit(large, small, factors)
        x, y = map(float, (fields["shift"] or "0,0").split(","))
        check_shift((x, y))
        interpolator.check_factors(factors)
        interpolator.check_edge(edge, (x, y))
        shared_align([] if interpolator.lends_kernel else [interpolator], align)
        recipe = cls(
            *(interpolator, small, large, factors, align, edge, (x, y)),
            linear=bool(fields["linear"]),
            checksum=int(fields["checksum"], 16) if fields["checksum"] else None,
            window=window,
            alpha_is_data=bool(fields["data"]),
            labels=bool(fields["labels"]),
            by_compress=fields["shift"] == COMPRESS_MARK,
        )
        if recipe.version > int(fields["version"]):
            raise IdidError("it has fields of a later version")
        if recipe.labels:
            interpolator.check_labels()
        return recipe
