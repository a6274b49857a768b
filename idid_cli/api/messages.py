"""Errors and warnings as a caller of the API reads them.

The code below the API speaks of `--kind normal`. Here that becomes `kind="normal"`.
"""

import os
import re
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from idid_cli.errors import IdidError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
SWITCHES = "labels", "linear", "refine", "keep_brightness", "luma", "ssimulacra2", "strip"
ENLARGER_WORDS = "for", "with", "up"
CHOICES = {
    "alpha": "data|opacity",
    "codec": r"rgba|bc\d",
    "dds_header": "dx10|legacy",
    "format": "jpeg|webp|avif|png",
    "interpolator": r"[\w-]+",
    "kind": "colour|data|normal",
    "method": r"idid|nearest|box|lanczos\d",
    "range": "input|local|none",
    "solver": "exact|blockwise",
}
"""The words that are a flag's value when they follow it. Any other goes on with the sentence."""
NUMBER = r"-?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|nan|inf)"
NUMBERS = rf"{NUMBER}(?:[x,]{NUMBER})*"
FLAG = re.compile(rf"(?<![^\s(`])--([a-z][a-z\d-]*)(?: ({NUMBERS}|[a-z][\w-]*)\b)?")
COMMAND = re.compile(r"`(?:idid )?([a-z]+) (--[^`]+)`")


def as_keyword(found: re.Match[str]) -> str:
    name, value = found[1].replace("-", "_"), found[2] or ""
    name = "interpolator" if name in ENLARGER_WORDS else name
    if (switch := name.removeprefix("no_")) in SWITCHES:
        return f"{switch}={switch == name} {value}".rstrip()
    if re.fullmatch(NUMBERS, value):
        parts = re.split("[x,]", value)
        return f"{name}={value}" if len(parts) == 1 else f"{name}=({', '.join(parts)})"
    if name in CHOICES and re.fullmatch(CHOICES[name], value):
        return f'{name}="{value}"'
    return f"`{name}` {value}".rstrip()


def in_keywords(message: str) -> str:
    def as_call(found: re.Match[str]) -> str:
        arguments = (as_keyword(flag).strip("`") for flag in FLAG.finditer(found[2]))
        return f"{found[1]}({', '.join(arguments)})"

    return FLAG.sub(as_keyword, COMMAND.sub(as_call, message))


def naming_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Every public function wears this, so that its errors name keywords and not flags."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        try:
            return function(*args, **kwargs)
        except IdidError as error:
            error.args = (in_keywords(str(error)),)
            raise

    return call


def warn(message: str) -> None:
    """At the line that called us, however deep we are."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(PACKAGE_FOLDER):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(f"image: {in_keywords(message)}", stacklevel=depth)
