import sys
from collections.abc import Sequence
from typing import Any

import click

from idid_cli.batch.inputs import expanded
from idid_cli.batch.jobs import Row
from idid_cli.batch.outputs import refuse_conflicts
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session, label
from idid_cli.commands.tables import Column, Style, chosen_style, markdown_text, print_rows
from idid_cli.errors import IdidError, OptionError
from idid_cli.features.summarize.baselines import PLAIN
from idid_cli.features.summarize.keys import (
    SCORES,
    Measure,
    cell_text,
    check_score,
    in_words,
    shared_settings,
)
from idid_cli.features.summarize.plots import check_plot, write_plot
from idid_cli.features.summarize.results import combined
from idid_cli.features.summarize.sheets import Sheet, key_of, read_sheets
from idid_cli.features.summarize.summary import Summary, summarize
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.reader import read_bytes

KEY = parsing.Parsed("KEY", key_of, words=SCORES)


def sheets_in(session: Session, path: str, score: str | None) -> list[Sheet]:
    try:
        data = read_bytes(path)
    except IdidError as error:
        raise IdidError(f"{path}: {error}") from None

    def warn(text: str) -> None:
        session.note(f"{label(path)}: warning: {text}")

    if not (sheets := read_sheets(label(path), data, warn, score)):
        warn("it has no rows")
    return sheets


@click.command("summarize", cls=Command)
@click.argument("paths", nargs=-1, type=parsing.PATH, metavar="ROWS...")
@click.option(
    "--baseline",
    metavar="NAME",
    help="What gains are over: lanczos3, strength=0 or format=webp,tune=psnr.  "
    "[default: the first method, or for compress the plain codec]",
)
@click.option(
    "--score",
    type=KEY,
    help="The score of the gains: ssim, bytes or any column of numbers.  "
    "[default: psnr, or mean_iou]",
)
@shared.flag("--lower-is-better", help="For a --score of your own, such as lpips.")
@click.option(
    "--by",
    type=parsing.list_of(parsing.Parsed("KEY", key_of)),
    help="Group by these columns too; file is the file's name.",
)
@shared.flag("--common", help="Use only the images that have the score in every group.")
@click.option(
    "--plot",
    type=parsing.PATH,
    help="Draw gain against factor, or quality against rate, as .png, .svg or .pdf.",
)
@shared.flag("--markdown", "as_markdown", help="Print the tables in Markdown.")
@shared.style
@shared.flag("-q", "--quiet", help="No warnings.")
def command(
    paths: tuple[str, ...],
    baseline: str | None,
    score: str | None,
    by: tuple[str, ...] | None,
    common: bool,
    plot: str | None,
    **options: Any,
) -> None:
    """Average the CSV or JSON rows of roundtrip, compare or compress, from files or a pipe.

    Each group of equal settings gets its count and its means. Against the baseline it gets the mean
    gain on the same images, a 95% bootstrap interval, and the number of images on which it wins.
    Rows of compress at several rates also get BD-rates: the change in bytes at equal quality.

    \b
    Examples:
      idid roundtrip photos/ --factor 1.5,2,3 --csv | idid summarize --plot gains.png
      idid summarize runs/*.csv --baseline strength=0 --score ssim --markdown
      idid summarize rates/*.json --baseline webp --plot rates.pdf
    """
    style, session = chosen_style(options), Session(quiet=options["quiet"])
    if not paths and sys.stdin.isatty():
        raise OptionError("name the files that hold the rows, or pipe them in")
    files = dict.fromkeys(expanded(paths) if paths else [STANDARD_STREAM])
    if plot:
        check_plot(plot)
        refuse_conflicts([("the plot", plot)], files)
    if score:
        check_score(score)

    def warn(text: str) -> None:
        session.note(f"warning: {text}")

    sheets = [sheet for path in files for sheet in sheets_in(session, path, score)]
    if not sheets:
        raise IdidError("there are no rows to summarize")
    results = combined(sheets, by or (), warn)
    summary = summarize(results, baseline, score, common, warn, options["lower_is_better"])
    if style in ("json", "csv"):
        print_rows(summary.rows, [Column(key, key) for key in summary.rows[0]], style)
    else:
        print_tables(summary, style)
    if plot:
        write_plot(plot, summary, warn)


def print_tables(summary: Summary, style: Style) -> None:
    shared_by_all = shared_settings([group.settings for group in summary.groups])
    varying = [key for key in summary.groups[0].settings if key not in shared_by_all]
    measures, measure = summary.measures, summary.measures[summary.score]
    rows = [as_shown(row, varying, measure) for row in summary.rows]
    scores = (key for key, own in measures.items() if own.sign)
    shown = [key for key in scores if key not in ("mse", "bytes") or key == summary.score]
    columns = [
        *(Column(key, key) for key in varying),
        Column("count", "count", "d"),
        *(Column(key, measures[key].title, measures[key].number_format) for key in shown),
        Column("gain", "gain", f"+{measure.number_format}"),
        Column("interval", "95% interval", "s"),
        Column("wins", "wins", "s"),
    ]
    print_rows(rows, with_values(columns, rows), style)
    notes = []
    baseline = "the same format's plain codec" if summary.baseline == PLAIN else summary.baseline
    if any(row["pairs"] for row in rows):
        better = f", where {'lower' if measure.sign < 0 else 'higher'} is better"
        own = better * (summary.score not in SCORES)
        notes.append(f"Gains are in {measure.title}{own}, over {baseline}.")
    curves = [rows[series.members[0]] for series in summary.series("goal")]
    rates = [
        Column(f"bd_rate_{q}", f"BD-rate, {measures[q].title}", "s") for q in summary.qualities
    ]
    if rates := with_values(rates, curves):
        names = [Column(key, key) for key in varying if key != "goal"]
        print()
        print_rows([row for row in curves if with_values(rates, [row])], names + rates, style)
        notes.append(f"A BD-rate is the change in bytes from {baseline}, at equal scores.")
    if alike := in_words({k: v for k, v in shared_by_all.items() if v is not False}):
        notes.append(f"All rows have: {alike}.")
    if notes:
        print("", *(map(markdown_text, notes) if style == "markdown" else notes), sep="\n")


def with_values(columns: Sequence[Column], rows: list[Row]) -> list[Column]:
    return [column for column in columns if any(row.get(column.key) is not None for row in rows)]


def as_shown(row: Row, settings: list[str], measure: Measure) -> Row:
    shown = {key: cell_text(row[key]) or None for key in settings}
    if row["pairs"]:
        shown["wins"] = f"{row['wins']} of {row['pairs']}"
    if row["gain_low"] is not None:
        ends = (format(row[end], f"+{measure.number_format}") for end in ("gain_low", "gain_high"))
        shown["interval"] = " to ".join(ends)
    for key, rate in row.items():
        if key.startswith("bd_rate_") and rate is not None:
            shown[key] = f"{rate:+.2f}%"
    return row | shown
