from typing import Any

import click

from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.core.options import Layout
from idid_cli.core.planning import EnlargeRequest
from idid_cli.jobs.file_access import Files
from idid_cli.jobs.upsample import Upsample
from idid_cli.keywords import from_options


@click.command("upsample", cls=Command)
@shared.inputs
@shared.enlarger(
    "--with",
    parsing.INTERPOLATOR,
    "The interpolator, or your own FILE.py:FUNCTION.  [default: the recipe's, or bicubic]",
)
@shared.sizes(["factor", "size", "fit", "short_side"])
@shared.output()
@shared.quality
@shared.meaning
@shared.grid
@shared.style
@shared.running
def command(interpolator: str | None, **options: Any) -> None:
    """Enlarge images.

    A file from `idid downsample` is restored to its exact size by its recipe, which flags override.
    Without -o the result is NAME.up.EXT beside the input. For any other picture, --with superres
    runs a small network, which is sharper than a kernel and much slower.

    \b
    Examples:
      idid upsample photo.down.jpg -o restored.png
      idid upsample old-photo.jpg --with superres -o large.png
      idid upsample sprite.png --with edi --factor 4
      idid upsample small/ -o large/ --fit 1920x1080
    """
    layouts = [from_options(Layout, sized) for sized in shared.each_size(options).values()]
    requests = tuple(EnlargeRequest(interpolator, layout) for layout in layouts)
    session = Session.start(options)
    items = session.plan(options, "up", sizes=len(requests))
    session.convert(Upsample(requests, Files.of(options)), items, options)
