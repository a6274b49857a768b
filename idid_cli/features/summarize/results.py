"""The rows of all the files as one set of typed columns."""

import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from idid_cli.batch.pairing import NAME
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, OptionError, Warn
from idid_cli.features.summarize.cells import Cells, tidy_text
from idid_cli.features.summarize.keys import MEASURES, RESULT_KEYS, SETTINGS, Columns
from idid_cli.features.summarize.rules import with_rules_stated
from idid_cli.features.summarize.sheets import Sheet
from idid_cli.files.formats import BY_SUFFIX, suffix_of
from idid_cli.text import printable

NEVER_EMPTY = "image", "reference", "test", "down", "up", "bpp"
BACKSLASH = re.compile(r"\\(?!x[89a-f][\da-f])")
"""Not that of a name's byte that was no UTF-8."""
POSITIVE = "bpp", "bytes", "plain_bytes", "factor"


@dataclass(frozen=True)
class Results:
    sheets: list[Sheet]
    images: list[str]
    settings: Columns
    spares: Columns
    """What tells rows apart where their settings do not."""
    measures: dict[str, Array]
    """NaN where a row has none."""
    resized: Array
    shown_widths: Array

    @property
    def main_score(self) -> str:
        return next(key for key in self.sheets[0].scores if key in self.measures)

    def place(self, index: int) -> str:
        for sheet in self.sheets:
            if index < len(sheet.row_numbers):
                break
            index -= len(sheet.row_numbers)
        return sheet.place(index)


def command_of(sheet: Sheet) -> str:
    columns = sheet.columns
    name = "compress" if "bpp" in columns else "roundtrip" if "image" in columns else "compare"
    return f"{name} --labels" if "mean_iou" in columns and "psnr" not in columns else name


def combined(sheets: list[Sheet], by: Sequence[str], warn: Warn) -> Results:
    """`by` names further columns to treat as settings."""
    first = command_of(sheets[0])
    for sheet, command in zip(sheets, map(command_of, sheets), strict=True):
        if command.replace("compare", "roundtrip") != first.replace("compare", "roundtrip"):
            raise IdidError(f"{sheet.place(0)}: rows of {command} do not go with rows of {first}")
    # Rows of roundtrip are grouped by their factor already, through `sizing`.
    by = [key for key in by if key != "factor" or "bpp" in sheets[0].columns]
    scores = sheets[0].scores
    for key in filter((*RESULT_KEYS, *scores).__contains__, by):
        raise OptionError(f"--by: {key} is a result, not a setting")
    parts = [typed(sheet, by) for sheet in sheets]

    def joined(columns: list[dict[str, Any]], keys: Sequence[str]) -> Columns:
        found: Columns = {key: [] for key in keys if any(key in own for own in columns)}
        for own, part in zip(columns, parts, strict=True):
            for key, column in found.items():
                column.extend(own.get(key, [None] * len(part.images)))
        return found

    spares = joined([part.spares for part in parts], ("format", "file", "name"))
    settings = joined([part.settings for part in parts], [*SETTINGS, *by])
    for key in by:
        if key not in settings | spares:
            close = get_close_matches(key, {title for s in sheets for title in s.columns}, n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise OptionError(f"--by: the rows have no column {key}{hint}")
        settings.setdefault(key, spares.get(key, []))
    measures = joined([part.measures for part in parts], [*MEASURES, *scores])
    arrays = {key: np.array(column, float) for key, column in measures.items()}
    arrays = {key: array for key, array in arrays.items() if not np.isnan(array).all()}
    if arrays.keys().isdisjoint(scores):
        raise IdidError(f"{sheets[0].source}: no row has a score")
    images = [image for part in parts for image in part.images]
    return Results(
        sheets,
        images,
        with_rules_stated(settings, sheets, images, warn),
        spares,
        arrays,
        np.concatenate([part.resized for part in parts]),
        np.concatenate([part.shown_widths for part in parts]),
    )


def typed(sheet: Sheet, by: Sequence[str]) -> Results:
    cells, columns, count = Cells(sheet), sheet.columns, len(sheet.row_numbers)
    for key in filter(columns.__contains__, NEVER_EMPTY):
        cells.require(key)
    if any(columns.get("output", ())):  # a row of totals has none
        cells.require("output")
    images = cells.parsed("image" if "image" in columns else "reference", tidy_path)
    settings = {key: cells.settings(key) for key in (*SETTINGS, *by) if key in columns}
    measures = {key: cells.numbers(key) for key in columns if key in (*MEASURES, *sheet.scores)}
    for key in filter(measures.__contains__, POSITIVE):
        if (wrong := (measures[key] <= 0) | np.isinf(measures[key])).any():
            raise cells.error(key, columns[key][int(wrong.argmax())], "not a positive number")
    if "bpp" in measures and (lacking := np.isnan(measures["bpp"])).any():
        raise cells.error("bpp", columns["bpp"][int(lacking.argmax())], "not a number")
    spares: Columns = {"file": [printable(sheet.source)] * count}
    if "test" in columns:
        tests = cells.parsed("test", tidy_path)
        patterns = cells.parsed("pattern", tidy_path) if "pattern" in columns else [None] * count
        settings["test"] = list(map(pattern_of, images, tests, patterns))
        spares["format"] = list(map(format_of, tests))
        spares["name"] = list(map(posixpath.basename, tests))
    # Rows of earlier releases lack these two settings.
    if "bpp" in columns and "output" in columns and "format" not in columns:
        settings["format"] = cells.parsed("output", format_of)
    if "bpp" not in columns and "factor" in columns and "sizing" not in columns:
        settings["sizing"] = cells.parsed("factor", lambda cell: f"factor {cells.number(cell):g}")
    resized = cells.settings("resized") if "resized" in columns else [True] * count
    widths = cells.numbers("shown_width") if "shown_width" in columns else np.zeros(count)
    is_resized = np.array([value is not False for value in resized])
    return Results([sheet], images, settings, spares, measures, is_resized, np.nan_to_num(widths))


def tidy_path(path: str) -> str:
    """CSV puts ./ before some names, JSON does not, and Windows has its own slash."""
    return posixpath.normpath(tidy_text(BACKSLASH.sub("/", path)))


def format_of(path: str) -> str | None:
    found = BY_SUFFIX.get(suffix_of(path))
    return found.name if found else None


def pattern_of(reference: str, test: str, stated: str | None) -> str:
    """What a test's path has that its reference's has not: `out/*.up` for out/sub/a.up.png and
    photos/sub/a.png. `stated` is the option --pattern."""
    *theirs, original = reference.split("/")
    parts = test.split("/")
    own = stated.count("/") + 1 if stated else 1
    folders = parts[:-own]
    while theirs and folders and theirs[-1] == folders[-1]:
        del theirs[-1], folders[-1]
    if stated:
        return "/".join([*folders, stated.replace(NAME, "*")])
    stem = posixpath.splitext(original)[0]
    path = "/".join([*folders, posixpath.splitext(parts[-1])[0]])
    before, found, after = path.rpartition(stem)
    is_whole_word = found and not re.search(r"[^\W_]", before[-1:] + after[:1])
    return f"{before}*{after}" if is_whole_word else "/".join([*folders, "*"])
