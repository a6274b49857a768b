import os
from collections.abc import Iterator
from typing import Any

import click

from idid_cli.batch.jobs import Item, Row
from idid_cli.batch.outputs import Destination, refuse_conflicts, refuse_existing
from idid_cli.commands import options as shared
from idid_cli.commands.session import Session
from idid_cli.commands.tables import SCORE_COLUMNS, Column, chosen_style, print_rows, with_means
from idid_cli.errors import IdidError, OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.work.job_files import Files
from idid_cli.work.scoring import Compare

COLUMNS = [Column("reference", "reference"), Column("test", "test"), *SCORE_COLUMNS]


def by_stem(session: Session, folder: str, excluded: str | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for source in session.find([folder], True, excluded).sources:
        found.setdefault(os.path.splitext(source.relative)[0], []).append(source.path)
    return found


def paired(session: Session, reference: str, test: str, diff: str | None) -> Iterator[Item]:
    references, tests = by_stem(session, reference, diff), by_stem(session, test, diff)
    for stem in references | tests:
        ours, theirs = references.get(stem, []), tests.get(stem, [])
        if len(ours) == len(theirs) == 1:
            heat_map = diff and os.path.join(diff, f"{stem}.png")
            yield Item(theirs[0], stem, heat_map, "png", partner=ours[0])
        elif ours and theirs:
            twins = max(ours, theirs, key=len)
            session.fail(twins[0], f"cannot be paired, as {twins[1]} has the same name")
        else:
            for path in ours + theirs:
                session.fail(path, f"has no partner in {test if ours else reference}")


def planned(
    session: Session, reference: str, test: str, diff: str | None, overwrite: bool
) -> list[Item]:
    if diff == STANDARD_STREAM or reference == test == STANDARD_STREAM:
        raise OptionError("only one image can be standard input, and --diff needs a file")
    folders = [path for path in (reference, test) if os.path.isdir(path)]
    if len(folders) == 1:
        other = test if folders[0] == reference else reference
        if not os.path.exists(other):
            raise IdidError(f"{other}: no such file or directory")
        raise OptionError(f"{folders[0]} is a folder and {other} is not; give two of a kind")
    if folders:
        items = list(paired(session, reference, test, diff))
    else:
        named = Destination().file_format(diff) if diff else None
        items = [Item(test, test, diff, named.name if named else "png", partner=reference)]
    outputs = [(item.path, item.output) for item in items if item.output]
    refuse_conflicts(outputs, (str(path) for item in items for path in (item.path, item.partner)))
    if folders and not overwrite:
        refuse_existing([path for _, path in outputs if os.path.exists(path)], "--overwrite")
    return items


@click.command("compare")
@click.argument("reference")
@click.argument("test")
@click.option(
    "--diff", metavar="FILE", help="Write a heat map of the error; for folders, name a folder."
)
@click.option(
    "--min-psnr", type=shared.NUMBER, metavar="DB", help="Exit with status 1 below this PSNR."
)
@shared.scores
@shared.overwrite
@click.option("-r", "--recursive", is_flag=True, hidden=True)
@shared.running
def command(
    reference: str, test: str, diff: str | None, min_psnr: float | None, **options: Any
) -> None:
    """Score TEST against REFERENCE: two images, or two folders with all their subfolders.

    Folders are paired by relative path without the extension. Depths may differ.

    \b
    Examples:
      idid compare original.png restored.png --diff error.png
      idid compare originals/ restored/ --luma --crop 2 --csv
      idid compare original.png restored.png --min-psnr 35 && echo good
    """
    style, session = chosen_style(options), Session.start(options)
    items = planned(session, reference, test, diff, options["overwrite"])
    rows: list[Row] = list(
        session.rows(Compare(options["luma"], options["crop"], Files.of(options)), items)
    )
    print_rows(with_means(rows, "reference") if style == "table" else rows, COLUMNS, style)
    for row in rows:
        if min_psnr is not None and row["psnr"] < min_psnr:
            session.done -= 1
            session.fail(row["test"], f"PSNR {row['psnr']:.3f} dB is below {min_psnr:g}")
    session.finish()
