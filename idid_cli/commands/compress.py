import sys
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, TextIO

import click
from click.core import ParameterSource

from idid_cli.batch.inputs import Source
from idid_cli.batch.jobs import Item, Row
from idid_cli.batch.outputs import SAME
from idid_cli.batch.templates import Template
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session, counted, show_plan
from idid_cli.commands.tables import SSIMULACRA2, Column, chosen_style, print_rows
from idid_cli.commands.warned import listing
from idid_cli.core.compress.jpeg.blocks import SUBSAMPLINGS
from idid_cli.core.interpolators import DEFAULT, find_interpolator
from idid_cli.core.options import Layout
from idid_cli.errors import OptionError
from idid_cli.features.compress.compressor import SHOWN_SIZES, showing
from idid_cli.features.compress.options import (
    EFFORTS,
    LOSSY_FORMATS,
    TABLES,
    TUNES,
    CompressOptions,
    parse_bytes,
)
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import FORMATS, sniff_file
from idid_cli.jobs.compress import SETTING_KEYS, WEB_FORMATS, Compress
from idid_cli.jobs.compress_same import CompressSame, is_named_svg
from idid_cli.jobs.file_access import Files

TAG = "packed"
COLUMNS = [
    Column("image", "image"),
    Column("output", None),
    Column("factor", "factor", ".3g"),
    Column("width", "width", "d"),
    Column("height", "height", "d"),
    Column("quality", "quality", ".3g"),
    Column("settings", "settings"),
    Column("bytes", "bytes", "d"),
    Column("bpp", "bpp", ".4f"),
    Column("psnr", "PSNR", ".3f"),
    Column("plain_psnr", "plain", ".3f"),
    Column("gain", "gain", "+.3f"),
    Column("shown_width", None),
    Column("shown_height", None),
    Column("img", "<img> needs"),
    SSIMULACRA2,
    Column("plain_ssimulacra2", "plain", ".2f"),
    *(Column(key, None) for key in ("plain_bytes", *SETTING_KEYS, "input_bytes", "srcset")),
]
SIZE_COLUMNS = [Column("image", "image"), Column("output", "output"), Column("shown", "shown")]
"""The start of the table for a list of sizes."""
FORMAT = parsing.Parsed(
    "FORMAT",
    lambda text: SAME if text.lower() == SAME else parsing.parse_format(text),
    "jpeg, webp, avif or same",
    [*LOSSY_FORMATS, SAME],
)
BYTES = parsing.Parsed("N", parse_bytes, "a size such as 20000, 100k or 1.5MB")


@click.command("compress", cls=Command)
@shared.inputs
@click.option(
    "--min-ssimulacra2",
    type=parsing.NUMBER,
    metavar="S",
    help="The smallest file that looks this good. Take 80 for a site; at 70 lettering smears.",
)
@click.option("--max-bytes", type=BYTES, help="The budget for each file: 20000, 100k, 1.5MB.")
@click.option(
    "--bpp", type=parsing.NUMBER, metavar="B", help="The budget, in bits for each pixel shown."
)
@click.option(
    "--min-psnr", type=parsing.NUMBER, metavar="DB", help="The smallest file of this PSNR."
)
@shared.enlarger(
    "--for",
    parsing.INTERPOLATOR,
    "What will enlarge it: browser for a web page, or superres for decompress at its best.",
    DEFAULT,
)
@shared.sizes(SHOWN_SIZES)
@shared.output(required=True, formats=FORMAT)
@shared.choice("--tune", TUNES, "Spend the bytes on what people see, or on PSNR.", "eye")
@shared.choice("--effort", tuple(EFFORTS), "With fast, it takes a third of the time.", "normal")
@shared.method
@click.option("--factor", type=parsing.FACTOR, help="Pin the factor from stored to shown.")
@click.option("--quality", type=click.IntRange(1, 99), help="Pin the quality.")
@shared.choice("--tables", TABLES, "With standard, libjpeg codes the JPEG as in the IDID paper.")
@shared.choice("--subsampling", tuple(SUBSAMPLINGS), "Pin JPEG's chroma subsampling.")
@shared.style
@shared.running
def command(**options: Any) -> None:
    """Make the best ordinary JPEG, WebP or AVIF for a score or a budget.

    The size options give the size at which the picture is shown. It may be stored smaller, if that
    looks better once it is enlarged. With --for browser, a bare <img> shows such a JPEG at full
    size. The plain scores and the gain in PSNR are against the plain codec within the same bytes.
    Folders get JPEG, unless --format is webp, avif or same.

    With --format same every file keeps its name and format, and none grows unless it is resized or
    turned. A PNG stays lossless. Animations, GIF, SVG and ICO are copied.

    \b
    Examples:
      idid compress -r site/ -o web/ --format same --for browser --min-ssimulacra2 80 --strip
      idid compress camera.jpg -o hero.jpg --for browser --fit 1600 --max-bytes 100k --strip
      idid compress a.png -o "{name}-{width}.jpg" --fit 400x,800x --min-ssimulacra2 80 --for browser
      idid compress photo.png -o tiny.jpg --bpp 0.2 --tune psnr
      idid compress photo.png -o tiny.webp --max-bytes 10k --for lanczos3
    """
    chosen = CompressOptions.of(options)
    style, session = chosen_style(options), Session.start(options)
    layouts = shared.each_size({name: options[name] for name in SHOWN_SIZES}).values()
    showings = tuple(showing(Layout(**layout)) for layout in layouts)
    origin = click.get_current_context().get_parameter_source("interpolator")
    is_same = options["format"] == SAME
    kind = CompressSame if is_same else Compress
    job = kind(chosen, showings, Files.of(options), origin is ParameterSource.DEFAULT)
    if is_same:
        items = plan_same(session, options, len(showings))
    else:
        check = partial(check_format, chosen)
        items = session.plan(options, TAG, lambda _: FORMATS["jpeg"], check, len(showings))
    rows = noting_smaller(session.rows(job, items), session)
    rows = noting_totals(rows, session) if is_same else rows
    file = sys.stderr if options["output"] == STANDARD_STREAM else sys.stdout
    if style != "table":
        print_rows(rows, session.columns(COLUMNS), style, file)
    elif options["dry_run"]:
        for row in rows:
            if not row.get("skipped"):
                show_plan(row["image"], row["output"])
    else:
        print_table(list(rows), session.columns(COLUMNS), len(showings) > 1, file)
    session.finish()


def check_format(options: CompressOptions, item: Item) -> None:
    try:
        options.check_format(item.format)
    except OptionError as error:
        raise OptionError(f"{item.output}: {error}") from None


def plan_same(session: Session, options: dict[str, Any], sizes: int) -> list[Item]:
    """Other pictures in a folder are left out, and said, so that they do not fail every run."""
    left_out = list[str]()
    # An SVG has no size to put in a name.
    takes_svg = not Template.parse(options["output"]).has_size

    def is_wanted(source: Source) -> bool:
        found = None if source.path in options["inputs"] else sniff_file(source.path)
        if found and found.name not in WEB_FORMATS:
            left_out.append(source.path)
            return False
        return True

    also = is_named_svg if takes_svg else None
    items = session.plan(options, TAG, sizes=sizes, also=also, wanted=is_wanted)
    if left_out:
        session.note(
            f"{listing(left_out)}: warning: left out, since --format same takes only "
            "JPEG, WebP, AVIF, PNG, GIF, SVG and ICO"
        )
    return items


def print_table(rows: list[Row], columns: list[Column], lists_sizes: bool, file: TextIO) -> None:
    if not any(row.get("img") for row in rows):
        columns = [column for column in columns if column.key != "img"]
    if lists_sizes:
        columns = [*SIZE_COLUMNS, *columns[2:]]
        for row in rows:
            row["shown"] = row.get("shown_width") and "{shown_width}x{shown_height}".format(**row)
    print_rows(rows, columns, "table", file)
    if attributes := dict.fromkeys(row["srcset"] for row in rows if row.get("srcset")):
        print("", *attributes, sep="\n", file=file)


def noting_smaller(rows: Iterable[Row], session: Session) -> Iterator[Row]:
    """Says once, at the end, if pictures will show smaller than the user may expect."""
    count = 0
    for row in rows:
        # A copy shows as its input did, and an output that was left has no settings.
        is_coded = row.get("settings") not in (None, "copied")
        if is_coded and any(row[side] != row[f"shown_{side}"] for side in ("width", "height")):
            count += not find_interpolator(row["for"]).reads_shown_size
        yield row
    if count:
        session.note(
            f"warning: {counted(count, 'picture')} stored smaller will show smaller in every "
            "program but idid decompress; use --for browser for a web page, or --factor 1"
        )


def noting_totals(rows: Iterable[Row], session: Session) -> Iterator[Row]:
    """Of the files that this run wrote. An input with several sizes counts once."""
    inputs, after = dict[str, int](), 0
    for row in rows:
        if row.get("settings"):
            inputs[row["image"]], after = row["input_bytes"], after + row["bytes"]
        yield row
    if before := sum(inputs.values()):
        session.note(
            f"{counted(len(inputs), 'file')}: {before:,} bytes before, {after:,} after "
            f"({after / before - 1:+.1%})"
        )
