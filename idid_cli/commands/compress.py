import sys
from typing import Any

import click

from idid_cli.batch.jobs import Item
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.commands.tables import Column, chosen_style, print_rows
from idid_cli.compression.codecs import CODECS, SUBSAMPLINGS, TABLES, Pins
from idid_cli.core.interpolators import DEFAULT
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import FORMATS
from idid_cli.settings import from_options
from idid_cli.work.compress import Compress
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
]


@click.command("compress", cls=Command)
@shared.inputs
@click.option(
    "--bpp", type=parsing.NUMBER, metavar="B", help="The budget, in bits for each original pixel."
)
@click.option("--max-bytes", type=click.IntRange(1), metavar="N", help="The budget, in bytes.")
@shared.enlarger("--for", parsing.INTERPOLATOR, "The interpolator that will enlarge it.", DEFAULT)
@shared.method
@click.option("--factor", type=parsing.FACTOR, help="Pin the factor.")
@click.option("--quality", type=click.IntRange(1, 99), help="Pin the quality.")
@shared.choice("--tables", TABLES, "Pin JPEG's quantisation tables.")
@shared.choice("--subsampling", SUBSAMPLINGS, "Pin JPEG's chroma subsampling.")
@shared.output(required=True)
@shared.style
@shared.running
def command(bpp: float | None, max_bytes: int | None, interpolator: str, **options: Any) -> None:
    """Shrink with IDID and encode an ordinary JPEG, WebP or AVIF within a budget.

    What is not pinned is searched, and judged by the decoded, enlarged result. The gain is over the
    plain codec at full size within the same budget. Folders get JPEG unless --format is given.

    \b
    Examples:
      idid compress photo.png -o tiny.jpg --bpp 0.2
      idid compress photo.png -o tiny.webp --max-bytes 10000 --for lanczos3
      idid compress -r photos/ -o packed/ --bpp 0.25 --strip --csv
    """
    if (bpp is None) == (max_bytes is None):
        raise OptionError("give one budget: --bpp or --max-bytes")
    if bpp is not None and bpp <= 0:
        raise OptionError(f"--bpp is above 0, not {bpp:g}")
    style, session, pins = (
        chosen_style(options),
        Session.start(options),
        from_options(Pins, options),
    )
    job = Compress(options["method"], interpolator, bpp, max_bytes, pins, Files.of(options))

    def check(item: Item) -> None:
        if item.format not in CODECS:
            raise OptionError(f"{item.output}: compress writes JPEG, WebP or AVIF")
        if item.format != "jpeg" and (pins.tables or pins.subsampling):
            raise OptionError("--tables and --subsampling are for JPEG")

    items = session.plan(options, "packed", lambda _: FORMATS["jpeg"], check)
    if not options["dry_run"]:
        file = sys.stderr if options["output"] == STANDARD_STREAM else sys.stdout
        print_rows(session.rows(job, items), COLUMNS, style, file)
    session.finish()
