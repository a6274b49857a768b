import os
from collections.abc import Iterable
from typing import Any

import click

from idid_cli.batch.jobs import Item, Row
from idid_cli.batch.outputs import refuse_conflicts, refuse_existing
from idid_cli.commands import options as shared
from idid_cli.commands.session import Session
from idid_cli.commands.tables import SCORE_COLUMNS, Column, chosen_style, print_rows, with_means
from idid_cli.core.downsamplers import CONVENTIONAL
from idid_cli.core.interpolators import DEFAULT
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.work.job_files import Files
from idid_cli.work.resizing import Request
from idid_cli.work.scoring import RoundTrip

COLUMNS = [
    Column("image", "image"),
    Column("down", "down"),
    Column("up", "up"),
    SCORE_COLUMNS[0],
    Column("gain", "gain", "+.3f"),
    *SCORE_COLUMNS[1:],
]


def check_outputs(
    job: RoundTrip, items: list[Item], report: str | None, options: dict[str, Any]
) -> None:
    if report == STANDARD_STREAM:
        raise OptionError("--report needs a file")
    saved = [(item.path, path) for item in items for path in job.possible_outputs(item)]
    read = [item.path for item in items] + ([options["mask"]] if options["mask"] else [])
    refuse_conflicts(saved + ([("the report", report)] if report else []), read)
    if not options["overwrite"]:
        refuse_existing([path for _, path in saved if os.path.exists(path)], "--overwrite")


@click.command("roundtrip")
@shared.inputs
@shared.defaulted(
    "--down",
    shared.list_of(shared.DOWNSAMPLER),
    f"{CONVENTIONAL},idid",
    "Downsamplers. idid is for the row's interpolator; idid-for-NAME fixes one.",
)
@shared.defaulted("--up", shared.list_of(shared.INTERPOLATOR), DEFAULT, "Interpolators.")
@shared.layout
@shared.effort
@click.option("--save", metavar="DIR", help="Keep the small and the enlarged images here.")
@click.option("--report", metavar="FILE.html", help="Write a page with scores, a chart and crops.")
@shared.overwrite
@shared.scores
@shared.running
def command(
    down: tuple[str, ...], up: tuple[str, ...], save: str | None, report: str | None, **options: Any
) -> None:
    """Shrink and enlarge with every pair of methods, and score the results.

    The small image is rounded as its file would be. A row's gain is over the first downsampler.

    \b
    Examples:
      idid roundtrip photo.png
      idid roundtrip kodak/ --down direct,mpeg-b,idid --up bilinear,edi --align corner
      idid roundtrip set5/ --up lanczos3,learned --luma --crop 2 --report scores.html
    """
    style, session = chosen_style(options), Session.start(options)
    requests = tuple(Request.of(method, name, options) for name in up for method in down)
    job = RoundTrip(
        requests, options["luma"], options["crop"], Files.of(options), save, bool(report)
    )
    sources = session.find(options["inputs"], options["recursive"], save).sources
    items = [Item(source.path, source.relative) for source in sources]
    check_outputs(job, items, report, options)
    rows: Iterable[Row] = session.rows(job, items)
    if report:
        from idid_cli.commands.report import keeping_best_crops, write_report

        rows = keeping_best_crops(rows)
        if rows:
            write_report(report, with_means(rows, "image", ("down", "up")), COLUMNS)
    if style == "table":
        rows = with_means(list(rows), "image", ("down", "up"))
    print_rows(rows, COLUMNS, style)
    session.finish()
