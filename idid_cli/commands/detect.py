import os
from typing import Any

import click

from idid_cli.batch.jobs import Item, Row
from idid_cli.batch.outputs import refuse_conflicts
from idid_cli.commands import options as shared
from idid_cli.commands.session import Session
from idid_cli.commands.tables import Column, chosen_style, print_rows
from idid_cli.errors import OptionError
from idid_cli.extras import require
from idid_cli.files.formats import suffix_of
from idid_cli.text import printable
from idid_cli.work.detect import PLOT_SUFFIXES, Detect
from idid_cli.work.job_files import Files

KEYS = ("image", "upscaled", "width", "height", "kernel", "error", "command")


def sentence(row: Row) -> str:
    name = printable(row["image"])
    if not row["upscaled"]:
        return f"{name}: no sign of enlargement"
    return (
        f"{name}: enlarged from {row['width']}x{row['height']}; {row['kernel']} fits to "
        f"{row['error']:.2f} levels. To recover it:\n  {row['command']}"
    )


@click.command("detect")
@shared.inputs
@click.option("--plot", metavar="FILE", help="Draw one image's error curve (.png, .svg or .pdf).")
@shared.style
@shared.running
def command(plot: str | None, **options: Any) -> None:
    """Find the native size and the kernel of an image that was enlarged.

    The round-trip error dips at the size that the image came from.

    \b
    Examples:
      idid detect frame.png
      idid detect frame.png --plot curve.png
      idid detect -r dataset/ --json
    """
    style, session = chosen_style(options), Session.start(options)
    sources = session.find(options["inputs"], options["recursive"]).sources
    if plot:
        if len(sources) > 1 or suffix_of(plot) not in PLOT_SUFFIXES or os.path.isdir(plot):
            raise OptionError("--plot takes one image, and a .png, .svg or .pdf file")
        refuse_conflicts([("the plot", plot)], (source.path for source in sources))
        require("matplotlib", "plot", "--plot")
    rows = session.rows(
        Detect(Files.of(options)), [Item(s.path, s.relative, plot) for s in sources]
    )
    if style == "table":
        for row in rows:
            click.echo(sentence(row))
    else:
        print_rows(rows, [Column(key, None) for key in KEYS], style)
    session.finish()
