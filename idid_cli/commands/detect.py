import os
from typing import Any

import click

from idid_cli.batch.jobs import Item, Row
from idid_cli.batch.outputs import refuse_conflicts
from idid_cli.commands import options as shared
from idid_cli.commands.base import Command
from idid_cli.commands.parsing import PATH
from idid_cli.commands.session import Session
from idid_cli.commands.tables import Column, chosen_style, print_rows
from idid_cli.errors import OptionError
from idid_cli.extras import require
from idid_cli.files.formats import suffix_of
from idid_cli.files.video import is_readable_video
from idid_cli.jobs.detect import INCONCLUSIVE, NO_SIGN, PLOT_SUFFIXES, Detect
from idid_cli.jobs.file_access import Files
from idid_cli.text import printable

KEYS = (
    *("image", "upscaled", "width", "height", "kernel", "error", "command"),
    *("confidence", "scale", "window", "region", "frames", "options", "inconclusive"),
)
VERDICTS = {
    "sure": "Sure.",
    "likely": "Likely, though the kernel may be another.",
    "poor-fit": "That is a poor fit: it was changed afterwards, or its kernel is unknown.",
    "one-axis": "The other axis shows no sign of it, so shrinking could distort the picture.",
    "by-field": "It is interlaced, so shrinking whole frames would mix the two fields.",
}


def sentence(row: Row) -> str:
    name = printable(row["image"])
    if not row["upscaled"]:
        return f"{name}: {INCONCLUSIVE if row['inconclusive'] else NO_SIGN}"
    fit = f"{row['kernel']} fits to {row['error']:.2f} levels"
    words = f"{name}: {finding(row)}; {fit}. {VERDICTS[row['confidence']]}"
    if "command" not in row:
        return words
    what = "it" if row["command"].startswith("idid") else "a frame"
    return f"{words} To recover {what}:\n  {row['command']}"


def finding(row: Row) -> str:
    across, down = (f"{scale:.4g}×" for scale in row["scale"])
    size = f"{row['width']}x{row['height']}"
    if row["confidence"] == "one-axis":
        axis = f"width alone, {across}" if row["scale"][0] > 1 else f"height alone, {down}"
        words = f"enlarged in {axis}, from {size}"
    elif row["confidence"] == "by-field":
        words = f"enlarged field by field from {size}"
    elif row["window"]:
        scale = across if across == down else f"{across} across and {down} down"
        words = f"enlarged {scale} from {size}, cropped or shifted"
    else:
        words = f"enlarged from {size}"
    return words + (", inside bars" if row["region"] else "")


@click.command("detect", cls=Command)
@shared.inputs
@click.option(
    "--plot", type=PATH, metavar="FILE", help="Draw one image's error curve (.png, .svg or .pdf)."
)
@shared.style
@shared.running
def command(plot: str | None, **options: Any) -> None:
    """Find the native size and the kernel of an image or a video that was enlarged.

    The round-trip error dips at the scale and the offset that the picture came from, also where it
    was cropped or put between bars afterwards. Video needs the `video` extra.

    \b
    Examples:
      idid detect frame.png
      idid detect frame.png --plot curve.png
      idid detect film.mkv
      idid detect -r dataset/ --json
    """
    style, session = chosen_style(options), Session.start(options)
    sources = session.sources(options, also=is_readable_video).sources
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
