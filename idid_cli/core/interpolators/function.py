"""A user's function of an image and a size, of which nothing else is known."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from idid_cli.core.geometry import Axis, Geometry, Size
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.patches import LONG_SIDE
from idid_cli.core.samples import Array, Coding
from idid_cli.errors import IdidError

LONGEST_CAUSE, LONGEST_STORED_NAME = 300, 180


def name_of(function: object, attribute: str = "__qualname__") -> str:
    return str(getattr(function, attribute, type(function).__name__))


def cause_of(error: BaseException) -> str:
    """One line, with the place in the user's own module that it came through last."""
    steps = [
        (module, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not (module := str(frame.f_globals.get("__name__"))).startswith("idid_cli.")
    ]
    lines = [f" in line {line}" for module, line in steps if module == steps[0][0]]
    words = " ".join(str(error).split())[:LONGEST_CAUSE]
    return f"{type(error).__name__}{''.join(lines[-1:])}{f': {words}' * bool(words)}"


def resized_by(function: Callable[..., Any], image: Array, size: Size) -> Array:
    """The function gets a copy, and grey without a channel axis, as Pillow and OpenCV want it."""
    name, channels = name_of(function), image.shape[2]
    given = np.array(image[..., 0] if channels == 1 else image, order="C")
    try:
        returned = function(given, tuple(size))
    except IdidError:
        raise
    except (Exception, SystemExit) as error:
        raise IdidError(f"{name} raised {cause_of(error)}") from error
    try:
        # A copy too, since the function may fill the same buffer again.
        result = np.asarray(returned).copy()
    except (TypeError, ValueError, RuntimeError):
        result = np.empty(())
    if not result.ndim:
        raise IdidError(f"{name} returned {type(returned).__name__}, not an array")
    wanted = size.height, size.width, *given.shape[2:]
    if result.shape not in (wanted, (size.height, size.width, channels)):
        raise IdidError(f"{name} returned the shape {result.shape}, not {wanted}")
    if result.dtype.name != image.dtype.name and not result.dtype.kind == image.dtype.kind == "f":
        raise IdidError(f"{name} returned {result.dtype.name}, not {image.dtype} as it was given")
    if result.dtype.kind == "f" and not np.isfinite(result).all():
        raise IdidError(f"{name} returned NaN or infinity")
    return np.atleast_3d(result.astype(image.dtype, copy=False))


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionInterpolator(Interpolator):
    function: Callable[..., Any] | None
    """None where it comes from a recipe, which holds its name and never its code."""
    solver: str | None = "function"
    adaptive: bool = True
    premultiplies: bool = False
    takes_linear_light: bool = False
    refines: bool = False

    @property
    def stored_name(self) -> str:
        own = name_of(self.function, "__name__") if self.function is not None else self.name
        return f"custom:{quote(own, ':<>', errors='replace')[:LONGEST_STORED_NAME]}"

    def placed(self, axis: Axis) -> Axis:
        # Longer strips are solved in runs, and a function cannot be told where one lies.
        if axis.large > LONG_SIDE:
            raise IdidError(f"{self.name} takes sides of at most {LONG_SIDE:,} pixels")
        return axis

    def enlarge(self, small: Array, geometry: Geometry, coding: Coding) -> Array:
        if self.function is None:
            raise IdidError(
                f"it was shrunk for the function {self.name}, and a recipe never runs code; "
                "name the function, or another interpolator, in --with"
            )
        return resized_by(self.function, small, geometry.large)


def from_function(function: Callable[..., Any]) -> Interpolator:
    return FunctionInterpolator(name=name_of(function), function=function)


def named_in_recipe(quoted: str) -> Interpolator:
    return FunctionInterpolator(name=unquote(quoted), function=None)
