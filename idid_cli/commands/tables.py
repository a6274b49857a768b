"""Rows as an aligned table, JSON or CSV."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, TextIO

from idid_cli.batch.jobs import Row
from idid_cli.errors import OptionError
from idid_cli.text import display_width, printable, spreadsheet_safe, valid_unicode

Style = Literal["table", "json", "csv"]


class Column(NamedTuple):
    key: str
    title: str | None
    """None leaves it out of the aligned table."""
    number_format: str | None = None

    def cell(self, row: Row) -> str:
        value = row.get(self.key)
        if value is None:
            return "-"
        if isinstance(value, bool):
            return "yes" if value else "no"
        return printable(format(value, self.number_format or ""))


SCORE_COLUMNS = [
    Column("psnr", "PSNR", ".3f"),
    Column("psnr_channels", None),
    Column("mse", "MSE", ".5g"),
    Column("ssim", "SSIM", ".4f"),
    Column("delta_e", "ΔE", ".3f"),
]
LABEL_COLUMNS = [Column("mean_iou", "mean IoU", ".4f"), Column("accuracy", "accuracy", ".4f")]
SECONDS = Column("seconds", "seconds", ".3g")
CONVERSION_COLUMNS = [
    Column(key, None)
    for key in (
        *("input", "output", "input_width", "input_height"),
        *("width", "height", "input_bytes", "bytes"),
    )
]
AVERAGED = (
    *("psnr", "gain", "mse", "ssim", "delta_e", "ssimulacra2"),
    *("accuracy", "mean_iou", "factor", "seconds"),
)


def chosen_style(options: dict[str, Any]) -> Style:
    if options.get("as_json") and options.get("as_csv"):
        raise OptionError("give --json or --csv, not both")
    return "json" if options.get("as_json") else "csv" if options.get("as_csv") else "table"


def print_rows(
    rows: Iterable[Row], columns: Sequence[Column], style: Style, file: TextIO | None = None
) -> None:
    file = file or sys.stdout
    if style == "table":
        print_table(list(rows), [column for column in columns if column.title], file)
    elif style == "csv":
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(column.key for column in columns)
        writer.writerows([csv_value(row.get(column.key)) for column in columns] for row in rows)
    else:
        opening = "["
        for row in rows:
            values = {column.key: json_value(row.get(column.key)) for column in columns}
            file.write(f"{opening}\n{json.dumps(values, allow_nan=False)}")
            opening = ","
        file.write("[]\n" if opening == "[" else "\n]\n")


def json_value(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(json_value, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return valid_unicode(value) if isinstance(value, str) else value


def csv_value(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return " ".join(map(str, value))
    return spreadsheet_safe(value) if isinstance(value, str) else value


def print_table(rows: list[Row], columns: Sequence[Column], file: TextIO) -> None:
    if not rows:
        return
    lines = [[str(column.title) for column in columns]]
    lines += [[column.cell(row) for column in columns] for row in rows]
    widths = [max(map(display_width, cells)) for cells in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for cell, width, column in zip(line, widths, columns, strict=True):
            padding = " " * (width - display_width(cell))
            cells.append(padding + cell if column.number_format else cell + padding)
        print("  ".join(cells).rstrip(), file=file)


def means(rows: list[Row], label: str, by: Sequence[str] = ()) -> list[Row]:
    """One for each kind of row. Images that were small enough to stay as they are do not count."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in [row for row in rows if row.get("resized", True)] or rows:
        groups.setdefault(tuple(row[key] for key in by), []).append(row)
    found = []
    for kind, group in groups.items():
        mean: Row = dict(zip(by, kind, strict=True))
        mean[label] = f"mean, {mean['level']}" if mean.get("level") else "mean"
        for key in AVERAGED:
            values = [row[key] for row in group if row.get(key) is not None]
            mean[key] = sum(values) / len(values) if values else None
        found.append(mean)
    return found


def with_means(rows: list[Row], label: str, by: Sequence[str] = ()) -> list[Row]:
    """The rows and, if there are several of a kind, each kind's mean."""
    kinds = {tuple(row[key] for key in by) for row in rows}
    return rows + means(rows, label, by) if len(kinds) < len(rows) else rows
