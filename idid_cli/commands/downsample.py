from typing import Any

import click

from idid_cli.batch.inputs import Source
from idid_cli.batch.jobs import Item
from idid_cli.commands import options as shared
from idid_cli.commands.session import Session
from idid_cli.core.interpolators import DEFAULT
from idid_cli.core.interpolators.learned import Learned
from idid_cli.files.formats import FORMATS, Format, sniff_file
from idid_cli.work.job_files import Files
from idid_cli.work.resizing import Downsample, Request, check_keeps_patterns, keeps_patterns


def format_for_learned(source: Source) -> Format | None:
    found = sniff_file(source.path)
    if found and keeps_patterns(found):
        return None
    return FORMATS["tiff" if found and found.can_hold("float") else "png"]


def check_for_learned(item: Item) -> None:
    if item.format:
        check_keeps_patterns(FORMATS[item.format])


@click.command("downsample")
@shared.inputs
@click.option(
    "--for",
    "interpolator",
    type=shared.INTERPOLATOR,
    help=f"The interpolator or program that will enlarge it.  [default: {DEFAULT}]",
)
@shared.method
@shared.layout
@shared.effort
@shared.output()
@shared.quality
@shared.running
def command(method: str, interpolator: str | None, **options: Any) -> None:
    """Shrink images so that they enlarge as close to the original as they can.

    INPUT is a file, a folder, a pattern, or - for stdin. Without -o the result is NAME.down.EXT
    beside it. The result carries a recipe, so `idid upsample` needs no flags.

    \b
    Examples:
      idid downsample photo.jpg
      idid downsample hero.png --for chromium --size 800x -o hero-small.png
      idid downsample -r textures/ -o small/ --for gpu-bilinear --edge wrap
      cat scan.tif | idid downsample - --factor 4 --format png > scan.png
    """
    request = Request.of(method, interpolator, options)
    session = Session.start(options)
    if isinstance(request.shrinking().interpolator, Learned):
        items = session.plan(options, "down", format_for_learned, check_for_learned)
    else:
        items = session.plan(options, "down")
    session.convert(Downsample(request, Files.of(options)), items)
