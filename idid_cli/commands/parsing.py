"""Parameter types: each parses, validates and completes one kind of value."""

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, cast

import click

from idid_cli.core import downsamplers, geometry, interpolators
from idid_cli.core.names import FUNCTION_IN_FILE, Listing, parse_number
from idid_cli.core.options import RANGE_WORDS, Bounds
from idid_cli.errors import OptionError
from idid_cli.files.formats import BY_SUFFIX, FORMATS

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

# ImageMagick's marks after a size.
MARKS = {
    ">": "--fit {}",
    "<": "`idid upsample --fit {}`",
    "^": "--cover {}, or --short-side to keep the overhang",
    "!": "--size {}",
}


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A value from a function that raises ValueError."""

    def __init__(
        self, name: str, parse: Callable[[str], Any], expected: str = "", words: Iterable[str] = ()
    ) -> None:
        self.name, self.parse, self.expected, self.words = name, parse, expected, words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except OptionError as error:
            self.fail(str(error), param, ctx)
        except (ValueError, KeyError):
            self.fail(f"{value!r} is not {self.expected}", param, ctx)

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list["CompletionItem"]:
        from click.shell_completion import CompletionItem

        if self is PATH:
            return [CompletionItem(incomplete, type="file")]
        earlier, comma, last = incomplete.rpartition(",")
        found = (word for word in self.words if word.startswith(last.lower()))
        return [CompletionItem(earlier + comma + word) for word in found]


def parse_factor(text: str) -> geometry.Factor:
    if text.endswith("%"):
        raise OptionError(f"write --size {text}")
    first, *rest = map(parse_number, text.lower().removesuffix("x").split("x", 1))
    factor = (first, rest[0]) if rest else first
    geometry.checked_factors(factor)
    return factor


def parse_box(text: str) -> geometry.WantedSize:
    """WxH, Wx or xH, or N for NxN."""
    if marked := re.fullmatch(r"([\dxX×]+)([<>^!])[<>^!]?", text):
        raise OptionError(f"for {text}, write {MARKS[marked[2]].format(marked[1])}")
    sides = [int(side) if side else None for side in re.split("[xX×]", text)]
    width, height = sides * 2 if len(sides) == 1 else sides
    geometry.check_size((width, height))
    return width, height


def parse_size(text: str) -> geometry.WantedSize | geometry.Percent:
    if text.endswith("%"):
        if not 0.001 <= (value := parse_number(text[:-1])) <= 100 * geometry.LARGEST_FACTOR:
            raise ValueError(text)
        return geometry.Percent(value)
    if text.isdecimal():
        raise OptionError(f"write {text}x for a width, or --fit {text} for the longer side")
    return parse_box(text)


def parse_full_box(text: str) -> geometry.WantedSize:
    if None in (box := parse_box(text)):
        raise ValueError(text)
    return box


def parse_side(text: str) -> int:
    geometry.check_size((side := int(text), None))
    return side


def tuple_of(count: int, parse: Callable[[str], Any] = parse_number) -> Callable[[str], Any]:
    def parse_all(text: str) -> tuple[Any, ...]:
        if len(parts := text.split(",")) != count:
            raise ValueError(text)
        return tuple(map(parse, parts))

    return parse_all


def parse_range(text: str) -> Bounds:
    if (word := text.lower()) in RANGE_WORDS:
        return cast(Bounds, word)
    bounds: Bounds = tuple_of(2, lambda part: parse_number(part) if part.strip() else None)(text)
    return bounds


def parse_colour(text: str) -> tuple[int, ...]:
    # The default is parsed on every run, and should not wait for Pillow.
    if text == "white":
        return 255, 255, 255
    from PIL import ImageColor

    if re.fullmatch(r"[0-9a-fA-F]{6}", text):
        text = f"#{text}"
    return ImageColor.getrgb(f"rgb({text})" if re.fullmatch(r"[\d,]+", text) else text)[:3]


def parse_format(text: str) -> str:
    return BY_SUFFIX["." + text.lower().lstrip(".")].name


def checked_by(find: Callable[[str], object]) -> Callable[[str], str]:
    """Jobs carry names, not methods: names can be sent to other processes."""

    def check(text: str) -> str:
        find(text)
        return text.strip().lower()

    return check


def parse_method(find: Callable[[str], object], text: str) -> Any:
    if in_file := FUNCTION_IN_FILE.fullmatch(text.strip()):
        from idid_cli.features.enlarger_file import file_function

        return file_function(in_file["path"], in_file["name"] or "")
    return checked_by(find)(text)


def parse_interpolator(text: str) -> Any:
    return parse_method(interpolators.find_interpolator, text)


def parse_downsampler(text: str) -> Any:
    prefix, text = downsamplers.FIXED_PREFIX, text.strip()
    if text.lower().startswith(prefix) and FUNCTION_IN_FILE.fullmatch(text):
        return downsamplers.IdidFor(parse_interpolator(text[len(prefix) :]))
    return parse_method(downsamplers.find_downsampler, text)


def list_of(single: Parsed) -> Parsed:
    def parse(text: str) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(map(single.parse, text.split(","))))

    return Parsed("LIST", parse, single.expected, single.words)


def sizes_of(single: Parsed) -> Parsed:
    """One size or several, each under the text that gave it."""

    def parse(text: str) -> dict[str, Any]:
        return {part.strip(): single.parse(part.strip()) for part in text.split(",")}

    return Parsed(single.name, parse, single.expected)


PATH = Parsed("FILE", str)
NUMBER = Parsed("NUMBER", parse_number, "a finite number")
FACTOR = Parsed("F", parse_factor, "a factor such as 2, 1.5 or 2x3")
SIZE = Parsed("WxH", parse_size, "a size such as 800x600, 800x, x600 or 50%")
FIT = Parsed("WxH", parse_box, "a box such as 800x600, 800 or 800x")
COVER = Parsed("WxH", parse_full_box, "a box such as 800x600 or 800")
SIDE = Parsed("N", parse_side, "a whole number of pixels")
SHIFT = Parsed("X,Y", tuple_of(2), "a pair such as 0.25,0")
WINDOW = Parsed("X,Y,W,H", tuple_of(4), "a window such as 0.25,0,1279.5,720")
REGION = Parsed("X,Y,W,H", tuple_of(4, int), "a region such as 0,140,1920,800")
RANGE = Parsed("LOW,HIGH", parse_range, "a range such as 0,1 or 0, or local or input", RANGE_WORDS)
COLOUR = Parsed("COLOUR", parse_colour, "a colour such as white or #336699")
FORMAT = Parsed("FORMAT", parse_format, f"one of {', '.join(FORMATS)}", FORMATS)
INTERPOLATOR = Parsed(
    "NAME",
    parse_interpolator,
    words=Listing(lambda: (method.name for method in interpolators.METHODS)),
)
DOWNSAMPLER = Parsed(
    "NAME",
    parse_downsampler,
    words=Listing(lambda: (method.name for method in downsamplers.METHODS)),
)
