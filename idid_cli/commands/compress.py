import math
import re
import sys
from fractions import Fraction
from typing import Any

import click

from idid_cli.batch.jobs import Item
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session, show_plan
from idid_cli.commands.tables import Column, chosen_style, print_rows
from idid_cli.compression.goals import Aim
from idid_cli.compression.libraries import LIBRARIES
from idid_cli.compression.trials import TABLES, TUNES, Pins
from idid_cli.core.interpolators import DEFAULT
from idid_cli.core.jpeg.blocks import SUBSAMPLINGS
from idid_cli.core.options import Layout
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import FORMATS
from idid_cli.settings import from_options
from idid_cli.work.compress import Compress, showing
from idid_cli.work.job_files import Files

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
SHOWN_SIZES = "size", "fit", "cover", "short_side"


def parse_bytes(text: str) -> int:
    """k, M and G are powers of 1000, so a file fits whichever was meant. KiB is 1024."""
    found = re.fullmatch(r"\+?([\d_]*\.?\d*) ?(?:([kmg])(i?))?b?", text.strip().lower())
    if not found:
        raise ValueError(text)
    unit: int = (1024 if found[3] else 1000) ** " kmg".index(found[2] or " ")
    size = Fraction(found[1]) * unit
    if size < 1 or (unit == 1 and size.denominator > 1):
        raise ValueError(text)
    return math.floor(size)


BYTES = parsing.Parsed("N", parse_bytes, "a size such as 20000, 100k or 1.5MB")


@click.command("compress", cls=Command)
@shared.inputs
@click.option("--max-bytes", type=BYTES, help="The budget for each file: 20000, 100k, 1.5MB.")
@click.option(
    "--bpp", type=parsing.NUMBER, metavar="B", help="The budget, in bits for each pixel shown."
)
@click.option(
    "--min-psnr", type=parsing.NUMBER, metavar="DB", help="The smallest file of this quality."
)
@shared.enlarger(
    "--for", parsing.INTERPOLATOR, "What will enlarge it; for a web page, browser.", DEFAULT
)
@shared.sizes(SHOWN_SIZES)
@shared.output(required=True)
@shared.choice(
    "--tune", TUNES, "With eye, a JPEG trades 0.2 dB for smoother skies and faces.", "eye"
)
@shared.method
@click.option("--factor", type=parsing.FACTOR, help="Pin the factor from stored to shown.")
@click.option("--quality", type=click.IntRange(1, 99), help="Pin the quality.")
@shared.choice("--tables", TABLES, "With standard, libjpeg codes the JPEG as in the IDID paper.")
@shared.choice("--subsampling", tuple(SUBSAMPLINGS), "Pin JPEG's chroma subsampling.")
@shared.style
@shared.running
def command(method: str, interpolator: str, tune: str, **options: Any) -> None:
    """Make the best ordinary JPEG, WebP or AVIF within a budget.

    The size options give the size at which the picture is shown. It may be stored smaller: what is
    not pinned is searched, and judged by the decoded, enlarged result. With --for browser a bare
    <img> shows a JPEG at full size. The gain is over the plain codec within the same bytes.
    Folders get JPEG unless --format is given.

    \b
    Examples:
      idid compress photo.png -o tiny.jpg --bpp 0.2
      idid compress camera.jpg -o hero.jpg --for browser --fit 1600 --max-bytes 100k --strip
      idid compress -r photos/ -o web/ --for browser --min-psnr 34 --csv
      idid compress photo.png -o tiny.webp --max-bytes 10k --for lanczos3
    """
    aim, pins = from_options(Aim, options), from_options(Pins, options)
    style, session = chosen_style(options), Session.start(options)
    levels = shared.levels({name: options[name] for name in SHOWN_SIZES}).values()
    showings = tuple(showing(Layout(**level)) for level in levels)
    job = Compress(method, interpolator, aim, tune, pins, showings, Files.of(options))

    def check(item: Item) -> None:
        if item.format not in LIBRARIES:
            raise OptionError(f"{item.output}: compress writes JPEG, WebP or AVIF")
        if item.format != "jpeg" and (pins.tables or pins.subsampling):
            raise OptionError("--tables and --subsampling are for JPEG")

    items = session.plan(options, "packed", lambda _: FORMATS["jpeg"], check, len(showings))
    rows = session.rows(job, items)
    if options["dry_run"] and style == "table":
        for row in rows:
            show_plan(row["image"], row["output"])
    else:
        markup = "<img> needs" if any(job.needs_markup(item.format) for item in items) else None
        file = sys.stderr if options["output"] == STANDARD_STREAM else sys.stdout
        print_rows(rows, [*COLUMNS, Column("img", markup)], style, file)
    session.finish()
