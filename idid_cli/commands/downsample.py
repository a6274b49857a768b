from typing import Any

import click

from idid_cli.batch.inputs import Source
from idid_cli.batch.jobs import Item
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.core.interpolators import DEFAULT
from idid_cli.core.planning import ShrinkRequest, short_name
from idid_cli.features.downsample import check_keeps_exact_pixels, keeps_exact_pixels
from idid_cli.files.formats import FORMATS, Format, sniff_file
from idid_cli.jobs.downsample import Downsample
from idid_cli.jobs.file_access import Files


@click.command("downsample", cls=Command)
@shared.inputs
@shared.enlarger(
    "--for",
    parsing.INTERPOLATOR,
    f"The interpolator, program or FILE.py:FUNCTION that will enlarge it.  [default: {DEFAULT}]",
)
@shared.sizes()
@shared.output()
@shared.quality
@shared.method
@shared.meaning
@shared.grid
@shared.solving
@shared.flag("--full-decode", help="Read every pixel of a JPEG, however small the result.")
@shared.style
@shared.running
def command(method: str, interpolator: str | None, **options: Any) -> None:
    """Shrink images so that they enlarge as close to the original as they can.

    The result is made for the interpolator or program that will enlarge it, so at its own size it
    looks sharpened. With --range local it has no halos, which suits drawings, textures and data.
    For a thumbnail that is shown as it is, use --method lanczos3. With --for superres it is made
    for a network that `idid upsample` runs, which is slow but restores more.

    INPUT is a file, a folder, a pattern, or - for stdin. Without -o the result is NAME.down.EXT
    beside it. The result carries a recipe, so `idid upsample` needs no flags. Under --fit, --cover
    and --short-side nothing is enlarged. A comma list of sizes makes several results.

    \b
    Examples:
      idid downsample photo.jpg
      idid downsample photos/ --for torch-bilinear --short-side 224 -o small/
      idid downsample logo.png --for browser --range local --fit 400x,800x -o "{name}-{width}.png"
      idid downsample photos/ --method lanczos3 --fit 256 --strip -o thumbnails/
      idid downsample -r textures/ -o small/ --for gpu-bilinear --edge wrap
      cat scan.tif | idid downsample - --factor 4 --format png > scan.png
    """
    sizes = shared.each_size(options).values()
    requests = tuple(ShrinkRequest.of(method, interpolator, sized) for sized in sizes)
    session, first = Session.start(options), requests[0]
    enlarger = first.interpolator

    def default_format(source: Source) -> Format | None:
        if not enlarger.needs_exact_pixels:
            return None
        found = sniff_file(source.path)
        if found and keeps_exact_pixels(found):
            return None
        return FORMATS["tiff" if found and found.can_hold("float") else "png"]

    def check(item: Item) -> None:
        if item.format:
            check_keeps_exact_pixels(enlarger, FORMATS[item.format])

    items = session.plan(options, "down", default_format, check, len(requests))
    session.note_idle(first.idle_options(masked=options["mask"] is not None))
    if enlarger.needs_exact_pixels and not first.solves_for_its_interpolator:
        session.note(
            f"warning: {short_name(enlarger)} needs its own IDID, not {method}; "
            f"upsample will use {enlarger.when_edited}"
        )
    job = Downsample(requests, Files.of(options), options["mask"], options["full_decode"])
    session.convert(job, items, options)
