import os
from collections.abc import Iterator
from typing import Any

import click

from idid_cli.batch.inputs import FoundInputs
from idid_cli.batch.jobs import Item
from idid_cli.batch.outputs import Destination, refuse_conflicts, refuse_existing
from idid_cli.batch.pairing import ByStem, NamePattern, likely_patterns, untag
from idid_cli.batch.paths import identity
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.commands.tables import (
    LABEL_COLUMNS,
    SCORE_COLUMNS,
    SSIMULACRA2,
    Column,
    chosen_style,
    print_rows,
    with_means,
)
from idid_cli.errors import IdidError, OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.jobs.compare import Compare, Scoring
from idid_cli.jobs.file_access import Files
from idid_cli.jobs.row_settings import scoring_settings
from idid_cli.keywords import from_options
from idid_cli.text import shell_word

NAME_COLUMNS = [Column("reference", "reference"), Column("test", "test")]
PATTERN = parsing.Parsed("TEXT", NamePattern.parse)


def by_stem(session: Session, folder: str, excluded: str | None) -> ByStem:
    found: ByStem = {}
    for source in session.noted(FoundInputs(True, excluded).add_all([folder])).sources:
        found.setdefault(os.path.splitext(source.relative)[0], []).append(source.path)
    return found


def paired(
    session: Session, reference: str, test: str, diff: str | None, pattern: NamePattern | None
) -> Iterator[Item]:
    references, found = by_stem(session, reference, diff), by_stem(session, test, diff)
    tests = pattern.matched(found) if pattern else dict(found)
    if pattern:
        # Results may lie beside their references, or in a folder among them.
        taken = {os.path.realpath(p) for stem in references.keys() & tests for p in tests[stem]}
        references = {s: p for s, p in references.items() if os.path.realpath(p[0]) not in taken}
    else:
        untag(references, tests, identity(reference) == identity(test))
    if references.keys().isdisjoint(tests) and (likely := likely_patterns(references, found)):
        flags = " or ".join(f"--pattern {shell_word(str(own))}" for own in likely)
        raise IdidError(f"no file in {test} pairs with one in {reference}; give {flags}")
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
                named = f" by the pattern {pattern}" * bool(pattern)
                session.fail(path, f"has no partner in {test if ours else reference}{named}")


def planned(
    session: Session, reference: str, test: str, diff: str | None, options: dict[str, Any]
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
        items = list(paired(session, reference, test, diff, options["pattern"]))
    else:
        session.note_idle({"--pattern": "for two files"} if options["pattern"] else {})
        named = Destination().file_format(diff) if diff else None
        items = [Item(test, test, diff, named.name if named else "png", partner=reference)]
    outputs = [(item.path, item.output) for item in items if item.output]
    refuse_conflicts(outputs, (str(path) for item in items for path in (item.path, item.partner)))
    if folders and not options["overwrite"]:
        refuse_existing([path for _, path in outputs if os.path.exists(path)], "--overwrite")
    return items


@click.command("compare", cls=Command)
@click.argument("reference", type=parsing.PATH)
@click.argument("test", type=parsing.PATH)
@click.option(
    "--pattern",
    type=PATTERN,
    help="How a test file's name follows from its reference's, such as \"{name}_x3_Net\".",
)
@shared.mod_crop
@click.option(
    "--diff", type=parsing.PATH, help="Write a heat map of the error; for folders, name a folder."
)
@click.option(
    "--min-psnr", type=parsing.NUMBER, metavar="DB", help="Exit with status 1 below this PSNR."
)
@shared.meaning
@shared.scores
@shared.overwrite
@click.option("-r", "--recursive", is_flag=True, hidden=True)
@shared.running
def command(
    reference: str, test: str, diff: str | None, min_psnr: float | None, **options: Any
) -> None:
    """Score TEST against REFERENCE: two images, or two folders with all their subfolders.

    Folders are paired by relative path without the extension, and a.png with a.down.up.png.
    Depths may differ.

    \b
    Examples:
      idid compare original.png restored.png --diff error.png
      idid compare originals/ restored/ --luma --crop 2 --csv
      idid compare set5/ results/ --pattern "{name}_x3_Net" --mod-crop 3 --luma --crop 3
      idid compare original.png restored.png --min-psnr 35 && echo good
    """
    style, session = chosen_style(options), Session.start(options)
    scoring = from_options(Scoring, options)
    if scoring.labels and (diff or min_psnr is not None or scoring.luma):
        raise OptionError("labels have no --diff, --min-psnr or --luma")
    items = planned(session, reference, test, diff, options)
    pattern = str(options["pattern"]) if options["pattern"] and os.path.isdir(test) else None
    stated = scoring_settings(scoring) | {"pattern": pattern}
    rows = [row | stated for row in session.rows(Compare(scoring, Files.of(options)), items)]
    columns = NAME_COLUMNS + (LABEL_COLUMNS if scoring.labels else SCORE_COLUMNS)
    columns += [SSIMULACRA2] * scoring.ssimulacra2 + [Column(key, None) for key in stated]
    print_rows(with_means(rows, "reference") if style == "table" else rows, columns, style)
    for row in rows:
        if min_psnr is not None and row["psnr"] < min_psnr:
            session.done -= 1
            session.fail(row["test"], f"PSNR {row['psnr']:.3f} dB is below {min_psnr:g}")
    session.finish()
