import os
from collections.abc import Iterable
from typing import Any

import click

from idid_cli.batch.jobs import Item, Row
from idid_cli.batch.outputs import refuse_conflicts, refuse_existing
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.commands.tables import (
    LABEL_COLUMNS,
    SCORE_COLUMNS,
    SECONDS,
    SSIMULACRA2,
    Column,
    chosen_style,
    print_rows,
    with_means,
)
from idid_cli.core.downsamplers import CONVENTIONAL
from idid_cli.core.interpolators import DEFAULT
from idid_cli.core.planning import COPYING, ShrinkRequest
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM, check_writable
from idid_cli.jobs.compare import Scoring
from idid_cli.jobs.file_access import Files
from idid_cli.jobs.roundtrip import RoundTrip, Variant
from idid_cli.jobs.row_settings import LATER_SETTINGS, ROUNDTRIP_SETTINGS
from idid_cli.keywords import from_options

KIND = "down", "up", "listed_size"
NOT_SETTINGS = {
    *("inputs", "recursive", "files_from", "save", "report", "overwrite", "as_json", "as_csv"),
    *("jobs", "scheduler", "max_pixels", "quiet", "timed"),
}


def columns(job: RoundTrip) -> list[Column]:
    main, *others = LABEL_COLUMNS if job.scoring.labels else SCORE_COLUMNS
    return [
        *(Column(key, key) for key in ("image", "down", "up")),
        main,
        Column("gain", "gain", f"+{main.number_format}"),
        *others,
        Column("factor", "factor", ".3g"),
        *(Column(key, key, "d") for key in ("width", "height")),
        *(Column(key, None) for key in ("resized", *ROUNDTRIP_SETTINGS)),
        *[SSIMULACRA2] * job.scoring.ssimulacra2,
        *[SECONDS] * job.timed,
        *(Column(key, None) for key in LATER_SETTINGS),
    ]


def check_outputs(
    job: RoundTrip, items: list[Item], report: str | None, options: dict[str, Any]
) -> None:
    if report == STANDARD_STREAM:
        raise OptionError("--report needs a file")
    saved = [(item.path, path) for item in items for path in job.possible_outputs(item)]
    read = [item.path for item in items] + ([options["mask"]] if options["mask"] else [])
    refuse_conflicts(saved + ([("the report", report)] if report else []), read)
    if report:
        check_writable(report)
    if not options["overwrite"]:
        refuse_existing([path for _, path in saved if os.path.exists(path)], "--overwrite")


def idle_in_all(variants: tuple[Variant, ...], options: dict[str, Any]) -> dict[str, str]:
    *others, last = (v.request.idle_options(options["mask"] is not None) for v in variants)
    idle = {flag: reason for flag, reason in last.items() if all(flag in o for o in others)}
    return idle | ({"--luma": "with --labels"} if options["luma"] and options["labels"] else {})


@click.command("roundtrip", cls=Command)
@shared.inputs
@click.option(
    "--down",
    "--method",
    "down",
    type=parsing.list_of(parsing.DOWNSAMPLER),
    help="Downsamplers. idid is for the row's interpolator; idid-for-NAME fixes one; "
    "FILE.py:FUNCTION shrinks with your own.  "
    f"[default: {CONVENTIONAL},idid]",
)
@shared.enlarger(
    "--up",
    parsing.list_of(parsing.INTERPOLATOR),
    f"Interpolators, or your own FILE.py:FUNCTION.  [default: {DEFAULT}]",
)
@shared.sizes()
@click.option(
    "--save", type=parsing.PATH, metavar="DIR", help="Keep the small and the enlarged images here."
)
@click.option(
    "--report",
    type=parsing.PATH,
    metavar="FILE.html",
    help="Write a page with scores, a chart and crops.",
)
@shared.flag("--time", "timed", help="Add the seconds that shrinking and enlarging take.")
@shared.meaning
@shared.grid
@shared.solving
@shared.overwrite
@shared.scores
@shared.running
def command(
    down: tuple[str, ...] | None,
    interpolator: tuple[str, ...] | None,
    save: str | None,
    report: str | None,
    timed: bool,
    **options: Any,
) -> None:
    """Shrink and enlarge with every pair of methods, and score the results.

    The small image is rounded as its file would be. A row's gain is over the first downsampler.

    \b
    Examples:
      idid roundtrip photo.png --factor 1.5,2,3
      idid roundtrip kodak/ --down direct,mpeg-b,idid --up bilinear,edi --align corner
      idid roundtrip set5/ --up lanczos3,learned --luma --crop 2 --report scores.html
    """
    style, session, labels = chosen_style(options), Session.start(options), options["labels"]
    if len(factors := list(options["factor"] or ())) == 2 and factors[0] == "1":
        raise OptionError("a factor of 1 scores nothing; a decimal takes a point, not a comma")
    variants = tuple(
        Variant(ShrinkRequest.of(method, name, sized), label)
        for label, sized in shared.each_size(options).items()
        for name in interpolator or [COPYING if labels else DEFAULT]
        for method in down or [COPYING if labels else CONVENTIONAL, "idid"]
    )
    scoring, files = from_options(Scoring, options), Files.of(options)
    job = RoundTrip(
        variants, scoring, files, options["mask"], save, bool(report) and not labels, timed
    )
    items = [
        Item(source.path, source.relative) for source in session.sources(options, save).sources
    ]
    check_outputs(job, items, report, options)
    session.note_idle(idle_in_all(variants, options))
    rows: Iterable[Row] = session.rows(job, items)
    if report:
        from idid_cli.commands.report import keeping_best_crops, write_report

        rows = keeping_best_crops(rows)
        if rows:
            write_report(report, rows, KIND, columns(job), stated_settings())
    if style == "table":
        rows = with_means(list(rows), "image", KIND)
    print_rows(rows, columns(job), style)
    session.finish()


def stated_settings() -> list[tuple[str, str]]:
    """Every option that bears on the scores, as it stood for this run."""
    context, found = click.get_current_context(), []
    for option in context.command.params:
        value = context.params[str(option.name)]
        if (
            option.name in NOT_SETTINGS
            or value is None
            or (value is False and option.name != "linear")
        ):
            continue
        found.append((option.opts[0], as_typed(value)))
    return found


def as_typed(value: Any) -> str:
    if isinstance(value, dict | tuple):
        return ",".join(map(as_typed, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value).removesuffix(".0")
