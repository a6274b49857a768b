"""Parameter types and the groups of options that commands share."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

from idid_cli.core import geometry
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.names import parse_number
from idid_cli.core.shrink import SOLVERS, SolverOptions
from idid_cli.errors import OptionError
from idid_cli.files.formats import BY_SUFFIX, FORMATS
from idid_cli.files.picture import DEFAULT_MAX_PIXELS

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A value from a function that raises ValueError."""

    def __init__(self, name: str, parse: Callable[[str], Any], expected: str = "") -> None:
        self.name, self.parse, self.expected = name, parse, expected

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except OptionError as error:
            self.fail(str(error), param, ctx)
        except (ValueError, KeyError):
            self.fail(f"{value!r} is not {self.expected}", param, ctx)


def parse_factor(text: str) -> geometry.Factor:
    # No comma here: 1,5 is how much of the world writes 1.5.
    first, *rest = map(parse_number, text.lower().removesuffix("x").split("x", 1))
    factor = (first, rest[0]) if rest else first
    geometry.checked_factors(factor)
    return factor


def parse_size(text: str) -> geometry.WantedSize:
    width, height = (int(side) if side else None for side in re.split("[xX×]", text))
    geometry.check_size((width, height))
    return width, height


def parse_shift(text: str) -> tuple[float, float]:
    x, y = map(parse_number, text.split(","))
    return x, y


def parse_colour(text: str) -> tuple[int, ...]:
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


def list_of(single: Parsed) -> Parsed:
    return Parsed("LIST", lambda text: tuple(dict.fromkeys(map(single.parse, text.split(",")))))


NUMBER = Parsed("NUMBER", parse_number, "a finite number")
FACTOR = Parsed("F", parse_factor, "a factor such as 2, 1.5 or 2x3")
INTERPOLATOR = Parsed("NAME", checked_by(find_interpolator))
DOWNSAMPLER = Parsed("NAME", checked_by(find_downsampler))
FORMAT = Parsed("FORMAT", parse_format, f"one of {', '.join(FORMATS)}")


def together(*decorators: Decorator) -> Callable[[Function], Function]:
    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def flag(*names: str, help: str) -> Decorator:
    return click.option(*names, is_flag=True, help=help)


def choice(name: str, values: tuple[str, ...], help: str, default: str | None = None) -> Decorator:
    kind = click.Choice(values, case_sensitive=False)
    return click.option(name, type=kind, default=default, show_default=True, help=help)


def defaulted(name: str, kind: Any, default: object, help: str) -> Decorator:
    return click.option(name, type=kind, default=default, show_default=True, help=help)


inputs = together(
    click.argument("inputs", nargs=-1, required=True, metavar="INPUT..."),
    flag("-r", "--recursive", help="Look in subfolders too."),
)
running = together(
    click.option(
        "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Cores to use.  [default: all]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    defaulted(
        "--max-pixels", click.IntRange(1), DEFAULT_MAX_PIXELS, "Refuse larger inputs and outputs."
    ),
    flag("-q", "--quiet", help="No progress, notes or warnings."),
)
layout = together(
    click.option(
        "--factor", type=FACTOR, help="One factor, or one for each axis: 2x3.  [default: 2]"
    ),
    click.option(
        "--size",
        type=Parsed("WxH", parse_size, "a size such as 800x600, 800x or x600"),
        metavar="WxH",
        help="The new size. Wx and xH keep the aspect ratio.",
    ),
    choice("--align", geometry.ALIGNS, "The grid.  [default: center, or the method's own]"),
    choice(
        "--edge",
        geometry.EDGES,
        "What lies beyond the edge.  [default: clamp, or the method's own]",
    ),
    click.option(
        "--shift",
        type=Parsed("X,Y", parse_shift, "a pair such as 0.25,0"),
        help="The enlarger samples this much further right and down, in small pixels.",
    ),
    click.option("--linear/--no-linear", default=None, help="The enlarger works in linear light."),
)
effort = together(
    defaulted(
        "--strength", NUMBER, SolverOptions.strength, "From 0 (a Lanczos shrink) to 1 (IDID)."
    ),
    flag("--refine", help="Allow for clipping, alpha and rounding. Slower, never worse."),
    click.option("--mask", metavar="FILE", help="A weight for each pixel; black ignores it."),
    choice("--solver", SOLVERS, "blockwise is the paper's approximation.", SolverOptions.solver),
    defaulted(
        "--block-size", int, SolverOptions.block_size, "For --solver blockwise, in small pixels."
    ),
    defaulted(
        "--iterations", int, SolverOptions.iterations, "For content-dependent interpolators."
    ),
    defaulted(
        "--tolerance",
        NUMBER,
        SolverOptions.tolerance,
        "Stop iterating below this mean squared change.",
    ),
)
method = defaulted(
    "--method", DOWNSAMPLER, "idid", "idid, direct, mpeg-b, or a kernel to shrink with."
)
overwrite = flag("--overwrite", help="Replace derived outputs that exist.")
quality = click.option(
    "--quality",
    type=click.IntRange(1, 100),
    help="For lossy formats.  [default: JPEG 92, WebP 90, AVIF and HEIC 85]",
)
style = together(
    flag("--json", "as_json", help="Print a JSON array of rows."),
    flag("--csv", "as_csv", help="Print CSV."),
)
scores = together(
    style,
    flag("--luma", help="Score BT.601 studio-range Y."),
    click.option(
        "--crop",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Leave out a border of N pixels.",
    ),
)


def output(*, required: bool = False) -> Decorator:
    return together(
        click.option(
            "-o",
            "--output",
            metavar="OUT",
            required=required,
            help="A file, a folder, or - for stdout.",
        ),
        click.option("--format", type=FORMAT, help="The output format, if -o does not name it."),
        click.option(
            "--background",
            type=Parsed("COLOUR", parse_colour, "a colour such as white or #336699"),
            default="white",
            show_default=True,
            help="Behind alpha that the format cannot hold.",
        ),
        flag("--strip", help="Drop EXIF, GPS, XMP and comments. Colour profiles stay."),
        overwrite,
        flag("--skip-existing", help="Leave outputs that exist, to finish an earlier run."),
        flag("--dry-run", help="Print the plan and write nothing."),
    )
