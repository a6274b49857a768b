"""The options of shrinking and enlarging, each checked on its own. `planning` applies them."""

import math
import sys
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from idid_cli.core import geometry
from idid_cli.core.geometry import Align, Edge, Factor, Percent, WantedSize
from idid_cli.errors import OptionError

DEFAULT_FACTOR = 2
Solver = Literal["exact", "blockwise"]
SOLVERS: tuple[Solver, ...] = get_args(Solver)
AlphaUse = Literal["opacity", "data"]
ALPHA_USES: tuple[AlphaUse, ...] = get_args(AlphaUse)
RangeWord = Literal["local", "input"]
RANGE_WORDS: tuple[RangeWord, ...] = get_args(RangeWord)
Bounds = tuple[float | None, float | None] | RangeWord
"""(low, high) in the samples' own units, or the range of the input, or of each cell."""
SIZE_OPTIONS = "factor", "size", "fit", "cover", "short_side"


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def wrong_type(name: str, value: object, wanted: str) -> OptionError:
    shown = repr(value) if isinstance(value, str | Real | tuple) else type(value).__name__
    return OptionError(f"{name} is {wanted}, not {shown[:60]}")


def is_number(value: object) -> bool:
    """Python's integers can be too large for a float."""
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) <= sys.float_info.max
    return isinstance(value, Real)


def number(name: str, value: Any) -> float:
    if not is_number(value):
        raise wrong_type(name, value, "a number")
    return float(value)


def whole_number(name: str, value: Any) -> int:
    if not (is_number(value) and math.isfinite(value) and value == int(value)):
        raise wrong_type(name, value, "a whole number")
    return int(value)


def numbers(name: str, value: Any, count: int, *, gaps: bool = False) -> Any:
    """Lists and arrays become tuples. With `gaps`, None may stand for a number."""
    parts = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(parts, tuple | list) or len(parts) != count:
        raise wrong_type(name, value, f"a tuple of {count} numbers")
    if not all(is_number(part) or (gaps and part is None) for part in parts):
        raise wrong_type(name, tuple(parts), f"a tuple of {count} numbers")
    return tuple(parts)


def pair_or_one(name: str, value: Any, *, gaps: bool = False) -> Any:
    if not (is_number(value) or isinstance(value, tuple | list | np.ndarray)):
        raise wrong_type(name, value, "a number or a pair of numbers")
    return numbers(name, (value, value) if is_number(value) else value, 2, gaps=gaps)


def check_switch(name: str, value: object) -> None:
    if value not in (None, True, False) if np.isscalar(value) else value is not None:
        raise wrong_type(name, value, "True or False")


def checked_mod_crop(value: Any) -> int | None:
    if value is not None and whole_number("mod_crop", value) < 1:
        raise wrong_type("mod_crop", value, "a whole number from 1 up")
    return value and int(value)


@dataclass(frozen=True)
class Layout:
    """Sizes, the grid, and what the pixels mean. Pairs are horizontal first.

    None leaves a choice to the recipe, the method or the default.
    """

    factor: Factor | None = None
    size: WantedSize | Percent | None = None
    align: Align | None = None
    edge: Edge | None = None
    shift: tuple[float, float] | None = None
    linear: bool | None = None
    fit: WantedSize | None = None
    cover: tuple[int, int] | None = None
    short_side: int | None = None
    window: geometry.Window | None = None
    region: geometry.Box | None = None
    alpha: AlphaUse | None = None
    labels: bool = False
    mod_crop: int | None = None

    def __post_init__(self) -> None:
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)
        # Enlarging can take the first two together.
        given = [flag_of(name) for name in SIZE_OPTIONS if getattr(self, name) is not None]
        if len(given) > 1 and given != ["--factor", "--size"]:
            raise OptionError(f"give {given[0]} or {given[-1]}, not both")
        if self.window and (self.is_limit or self.align == "corner"):
            other = given[0] if self.is_limit else "the corner grid"
            raise OptionError(f"--window does not go with {other}")
        if self.alpha not in (None, *ALPHA_USES):
            raise wrong_type("alpha", self.alpha, "opacity or data")

    def _checked(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name in ("linear", "labels"):
            check_switch(name, getattr(self, name))
        for name in ("align", "edge"):
            if not isinstance(getattr(self, name), str | None):
                raise wrong_type(name, getattr(self, name), "a name")
        if self.factor is not None:
            geometry.checked_factors(pair := pair_or_one("factor", self.factor))
            found["factor"] = self.factor if is_number(self.factor) else pair
        if self.size is not None and not isinstance(self.size, Percent):
            found["size"] = numbers("size", self.size, 2, gaps=True)
        if self.fit is not None:
            found["fit"] = pair_or_one("fit", self.fit, gaps=True)
        if self.cover is not None:
            found["cover"] = pair_or_one("cover", self.cover)
        for name in found.keys() - {"factor"}:
            geometry.check_size(found[name])
            found[name] = tuple(side and int(side) for side in found[name])
        if self.short_side is not None:
            found["short_side"] = whole_number("short_side", self.short_side)
            geometry.check_size((found["short_side"], None))
        if self.shift is not None:
            found["shift"] = numbers("shift", self.shift, 2)
            geometry.check_shift(found["shift"])
        if self.window is not None:
            found["window"] = geometry.checked_window(numbers("window", self.window, 4))
        if self.region is not None:
            parts = [whole_number("region", part) for part in numbers("region", self.region, 4)]
            if min(parts[:2]) < 0 or min(parts[2:]) < 1:
                raise OptionError("a region is X,Y,W,H: X and Y from 0, and W and H from 1")
            found["region"] = geometry.Box(*parts)
        found["mod_crop"] = checked_mod_crop(self.mod_crop)
        return found

    @property
    def is_limit(self) -> bool:
        """Whether an image may meet it as it is."""
        return bool(self.fit or self.cover or self.short_side)

    @property
    def goes_by_factor(self) -> bool:
        return self.factor is not None or not (self.size or self.is_limit)

    @property
    def factors(self) -> geometry.Ratios:
        return geometry.checked_factors(DEFAULT_FACTOR if self.factor is None else self.factor)


@dataclass(frozen=True)
class SolverOptions:
    """How IDID is solved. The other downsamplers heed the range and the brightness alone."""

    strength: float = 1.0
    refine: bool = False
    solver: Solver = "exact"
    block_size: int = 16
    iterations: int = 2
    tolerance: float = 0.5
    range: Bounds | None = None
    keep_brightness: bool = False

    def __post_init__(self) -> None:
        for name in ("refine", "keep_brightness"):
            check_switch(name, getattr(self, name))
        for name in ("block_size", "iterations"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        for name in ("strength", "tolerance"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        if not 0 <= self.strength <= 1:
            raise OptionError(f"the strength is from 0 to 1, not {self.strength:g}")
        if not isinstance(self.solver, str) or self.solver not in SOLVERS:
            raise OptionError(f"the solver is exact or blockwise, not {self.solver!r}")
        if self.block_size < 2:
            raise OptionError(f"the block size is 2 or more, not {self.block_size}")
        if self.iterations < 1:
            raise OptionError(f"the iterations are 1 or more, not {self.iterations}")
        if not 0 <= self.tolerance < math.inf:
            raise OptionError(f"the tolerance is 0 or more, not {self.tolerance:g}")
        if isinstance(self.range, str):
            if self.range not in RANGE_WORDS:
                raise wrong_type("range", self.range, '"local", "input" or a pair of numbers')
        elif self.range is not None:
            low, high = numbers("range", self.range, 2, gaps=True)
            if not (-math.inf if low is None else low) < (math.inf if high is None else high):
                raise OptionError("a range is LOW,HIGH with LOW below HIGH; one may be left out")
            object.__setattr__(self, "range", (low, high))
