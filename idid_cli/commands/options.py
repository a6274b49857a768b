"""The groups of options that commands share."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from idid_cli.commands import parsing
from idid_cli.core import geometry
from idid_cli.core.options import ALPHA_USES, SIZE_OPTIONS, SOLVERS, SolverOptions, flag_of
from idid_cli.errors import OptionError
from idid_cli.files.picture import DEFAULT_MAX_PIXELS

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


ENLARGER_FLAGS = "--for", "--with", "--up"
SOME_ENLARGERS = "Such as lanczos3, browser, or the network superres; `idid methods` lists all."
SIZES = {
    "factor": (parsing.FACTOR, "One factor, or one for each axis: 2x3.  [default: 2]"),
    "size": (parsing.SIZE, "Exactly this size. Wx, xH and 50% keep the aspect ratio."),
    "fit": (parsing.FIT, "To the edge of this box, or of NxN, with the aspect ratio kept."),
    "cover": (parsing.COVER, "Fill this box, or NxN, and crop the overhang about the centre."),
    "short_side": (parsing.SIDE, "The shorter side becomes N, with the aspect ratio kept."),
}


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


def enlarger(flag: str, kind: parsing.Parsed, help: str, default: str | None = None) -> Decorator:
    """The enlarging method. Each command has its own word for it, and understands the others."""
    words, gap, stated_default = help.partition("  ")
    help = f"{words} {SOME_ENLARGERS}{gap}{stated_default}"
    flags = sorted(ENLARGER_FLAGS, key=lambda other: other != flag)
    return click.option(
        *flags, "interpolator", type=kind, default=default, show_default=True, help=help
    )


def sizes(names: Iterable[str] = SIZE_OPTIONS, *, lists: bool = True) -> Decorator:
    """With `lists`, pass the command's options through `each_size`."""
    return together(
        *(
            click.option(
                flag_of(name),
                type=parsing.sizes_of(SIZES[name][0]) if lists else SIZES[name][0],
                help=SIZES[name][1],
            )
            for name in names
        )
    )


def each_size(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The options for each size that was listed, under a label such as `fit 800`."""
    listed = {name: options[name] for name in SIZE_OPTIONS if options.get(name)}
    common = options | {name: next(iter(values.values())) for name, values in listed.items()}
    several = [name for name, values in listed.items() if len(values) > 1]
    if not several:
        return {"": common}
    if len(listed) > 1:
        raise OptionError("give {} or {}, not both".format(*map(flag_of, listed)))
    (name,) = several
    return {f"{flag_of(name)[2:]} {text}": common | {name: v} for text, v in listed[name].items()}


inputs = together(
    click.argument("inputs", nargs=-1, type=parsing.PATH, metavar="INPUT..."),
    flag("-r", "--recursive", help="Look in subfolders too."),
    click.option(
        "--files-from", type=parsing.PATH, help="A list of inputs, in lines or NULs; - is stdin."
    ),
)
running = together(
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1),
        metavar="N",
        help="Cores to use.  [default: all, as far as the free memory allows]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    defaulted(
        "--max-pixels", click.IntRange(1), DEFAULT_MAX_PIXELS, "Refuse larger inputs and outputs."
    ),
    flag("-q", "--quiet", help="No progress, notes or warnings."),
)
meaning = together(
    flag("--labels", help="Pixels are classes: no new value appears, and the type is kept."),
    choice("--alpha", ALPHA_USES, "With data, the last channel is independent of the others."),
    click.option(
        "--nodata",
        type=parsing.Parsed("V", float, "a number, or nan"),
        help="Pixels of this value hold no data. They are not blended or scored.",
    ),
)
grid = together(
    choice("--align", geometry.ALIGNS, "The grid.  [default: center, or the method's own]"),
    choice(
        "--edge",
        geometry.EDGES,
        "What lies beyond the edge.  [default: clamp, or the method's own]",
    ),
    click.option(
        "--shift",
        type=parsing.SHIFT,
        help="The enlarger samples this much further right and down, in small pixels.",
    ),
    click.option(
        "--window",
        type=parsing.WINDOW,
        help="The large image shows this part of the small one, in fractional small pixels.",
    ),
    click.option("--linear/--no-linear", default=None, help="The enlarger works in linear light."),
)
mod_crop = click.option(
    "--mod-crop",
    type=click.IntRange(1),
    metavar="N",
    help="First crop the right and bottom of the original to a multiple of N.",
)
solving = together(
    click.option("--region", type=parsing.REGION, help="Use only these pixels of the input."),
    mod_crop,
    click.option(
        "--range",
        type=parsing.RANGE,
        help="Keep the small image within these values, or the input's own: input. With local, "
        "each pixel stays within those that it covers, so there are no halos.",
    ),
    defaulted(
        "--strength",
        parsing.NUMBER,
        SolverOptions.strength,
        "From 0 (a Lanczos shrink) to 1 (IDID).",
    ),
    flag("--refine", help="Allow for clipping, alpha and rounding. Slower, never worse."),
    flag(
        "--keep-brightness",
        help="Fine detail keeps its average light, as the named enlarger shows it, or else as "
        "stored.",
    ),
    click.option("--mask", type=parsing.PATH, help="A weight for each pixel; black ignores it."),
    choice("--solver", SOLVERS, "blockwise is the paper's approximation.", SolverOptions.solver),
    defaulted(
        "--block-size", int, SolverOptions.block_size, "For --solver blockwise, in small pixels."
    ),
    defaulted(
        "--iterations",
        int,
        SolverOptions.iterations,
        "For content-dependent interpolators. A function is called at most once more than this.",
    ),
    defaulted(
        "--tolerance",
        parsing.NUMBER,
        SolverOptions.tolerance,
        "Stop iterating below this mean squared change.",
    ),
)
method = defaulted(
    "--method",
    parsing.DOWNSAMPLER,
    "idid",
    "idid, direct, mpeg-b, or a kernel such as lanczos3, which suits thumbnails.",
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
    flag(
        "--ssimulacra2",
        help="Add SSIMULACRA2, a score for the eye: 50 is medium, 90 looks lossless.",
    ),
    flag("--luma", help="Score BT.601 studio-range Y."),
    click.option(
        "--crop",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Leave out a border of N pixels.",
    ),
)


def output(*, required: bool = False, formats: parsing.Parsed = parsing.FORMAT) -> Decorator:
    return together(
        click.option(
            "-o",
            "--output",
            type=parsing.PATH,
            metavar="OUT",
            required=required,
            help='A file, a folder, - for stdout, or a template: "out/{name}-{width}.webp".',
        ),
        click.option("--format", type=formats, help="The output format, if -o does not name it."),
        click.option(
            "--background",
            type=parsing.COLOUR,
            default="white",
            show_default=True,
            help="Behind alpha that the format cannot hold.",
        ),
        flag("--strip", help="Drop EXIF, GPS, XMP, comments and sRGB profiles. Others stay."),
        overwrite,
        flag("--skip-existing", help="Leave outputs that exist, to finish an earlier run."),
        flag("--update", help="Leave outputs that exist, unless they are older than their input."),
        flag("--list-skipped", help="Give outputs that are left a row too, in --json and --csv."),
        flag("--dry-run", help="Print the plan and write nothing."),
    )
