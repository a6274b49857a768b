import sys
from collections.abc import Iterable, Iterator
from typing import Any

import click
from click.core import ParameterSource

from idid_cli.batch.jobs import Item, Row
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session, counted, show_plan
from idid_cli.commands.tables import SSIMULACRA2, Column, chosen_style, print_rows
from idid_cli.core.compress.jpeg.blocks import SUBSAMPLINGS
from idid_cli.core.interpolators import DEFAULT, find_interpolator
from idid_cli.core.options import Layout
from idid_cli.errors import OptionError
from idid_cli.features.compress.compressor import SHOWN_SIZES, needs_markup, showing
from idid_cli.features.compress.options import (
    EFFORTS,
    TABLES,
    TUNES,
    CompressOptions,
    parse_bytes,
)
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import FORMATS
from idid_cli.jobs.compress import SETTING_KEYS, Compress
from idid_cli.jobs.file_access import Files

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
]
LATER_COLUMNS = [
    SSIMULACRA2,
    Column("plain_ssimulacra2", "plain", ".2f"),
    *(Column(key, None) for key in ("plain_bytes", *SETTING_KEYS)),
]
BYTES = parsing.Parsed("N", parse_bytes, "a size such as 20000, 100k or 1.5MB")


@click.command("compress", cls=Command)
@shared.inputs
@click.option(
    "--min-ssimulacra2",
    type=parsing.NUMBER,
    metavar="S",
    help="The smallest file that looks this good: 50 is medium, 70 high, 80 very high.",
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
@shared.output(required=True)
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
    Folders get JPEG unless --format is given.

    \b
    Examples:
      idid compress -r photos/ -o web/ --for browser --min-ssimulacra2 70 --strip
      idid compress camera.jpg -o hero.jpg --for browser --fit 1600 --max-bytes 100k --strip
      idid compress photo.png -o tiny.jpg --bpp 0.2 --tune psnr
      idid compress photo.png -o tiny.webp --max-bytes 10k --for lanczos3
    """
    chosen = CompressOptions.of(options)
    style, session = chosen_style(options), Session.start(options)
    levels = shared.each_size({name: options[name] for name in SHOWN_SIZES}).values()
    showings = tuple(showing(Layout(**level)) for level in levels)
    origin = click.get_current_context().get_parameter_source("interpolator")
    job = Compress(chosen, showings, Files.of(options), origin is ParameterSource.DEFAULT)

    def check(item: Item) -> None:
        try:
            chosen.check_format(item.format)
        except OptionError as error:
            raise OptionError(f"{item.output}: {error}") from None

    items = session.plan(options, "packed", lambda _: FORMATS["jpeg"], check, len(showings))
    rows = noting_smaller(session.rows(job, items), session)
    if options["dry_run"] and style == "table":
        for row in rows:
            show_plan(row["image"], row["output"])
    else:
        has_markup = any(needs_markup(chosen.interpolator, item.format) for item in items)
        markup = Column("img", "<img> needs" if has_markup else None)
        file = sys.stderr if options["output"] == STANDARD_STREAM else sys.stdout
        print_rows(rows, [*COLUMNS, markup, *LATER_COLUMNS], style, file)
    session.finish()


def noting_smaller(rows: Iterable[Row], session: Session) -> Iterator[Row]:
    """Says once, at the end, if pictures will show smaller than the user may expect."""
    count = 0
    for row in rows:
        if any(row.get(side) != row.get(f"shown_{side}") for side in ("width", "height")):
            count += not find_interpolator(row["for"]).reads_shown_size
        yield row
    if count:
        session.note(
            f"warning: {counted(count, 'picture')} stored smaller will show smaller in every "
            "program but idid decompress; use --for browser for a web page, or --factor 1"
        )
