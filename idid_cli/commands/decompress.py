from typing import Any

import click

from idid_cli.commands import options as shared
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.core.planning import EnlargeRequest
from idid_cli.files.formats import FORMATS
from idid_cli.jobs.file_access import Files
from idid_cli.jobs.upsample import Upsample


@click.command("decompress", cls=Command)
@shared.inputs
@shared.output(required=True)
@shared.quality
@shared.style
@shared.running
def command(**options: Any) -> None:
    """Restore files from `idid compress` to their original size. The default format is PNG.

    \b
    Examples:
      idid decompress tiny.jpg -o restored.png
      idid decompress -r packed/ -o restored/
    """
    session = Session.start(options)
    job = Upsample((EnlargeRequest(),), Files.of(options), only_by_recipe=True)
    session.convert(job, session.plan(options, "up", lambda _: FORMATS["png"]), options)
