from typing import Any

import click

from idid_cli.commands import options as shared
from idid_cli.commands.session import Session
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.layout import Layout
from idid_cli.settings import from_options
from idid_cli.work.job_files import Files
from idid_cli.work.resizing import Upsample


@click.command("upsample")
@shared.inputs
@click.option(
    "--with",
    "interpolator",
    type=shared.INTERPOLATOR,
    help="The interpolator.  [default: the recipe's, or bicubic]",
)
@shared.layout
@shared.output()
@shared.quality
@shared.running
def command(interpolator: str | None, **options: Any) -> None:
    """Enlarge images.

    A file from `idid downsample` is restored to its exact size by its recipe, which flags override.
    Without -o the result is NAME.up.EXT beside the input.

    \b
    Examples:
      idid upsample photo.down.jpg -o restored.png
      idid upsample sprite.png --with edi --factor 4
      idid upsample small/ -o large/ --size 1920x
    """
    layout, session = from_options(Layout, options), Session.start(options)
    if interpolator:
        layout.check([find_interpolator(interpolator)])
    session.convert(Upsample(interpolator, layout, Files.of(options)), session.plan(options, "up"))
