"""Rows as an aligned table, Markdown, JSON or CSV."""

import math
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, TextIO

from idid_cli.batch.jobs import Row
from idid_cli.errors import OptionError
from idid_cli.text import display_width, printable, spreadsheet_safe, valid_unicode

Style = Literal["table", "markdown", "json", "csv"]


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
SSIMULACRA2 = Column("ssimulacra2", "SSIMULACRA2", ".2f")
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
    styles: tuple[Style, ...] = "json", "csv", "markdown"
    given = [style for style in styles if options.get(f"as_{style}")]
    if len(given) > 1:
        raise OptionError(f"give --{given[0]} or --{given[1]}, not both")
    return given[0] if given else "table"


def print_rows(
    rows: Iterable[Row], columns: Sequence[Column], style: Style, file: TextIO | None = None
) -> None:
    file = file or sys.stdout
    if style == "table":
        print_table(list(rows), [column for column in columns if column.title], file)
    elif style == "markdown":
        print_markdown(rows, [column for column in columns if column.title], file)
    elif style == "csv":
        import csv

        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(column.key for column in columns)
        writer.writerows([csv_value(row.get(column.key)) for column in columns] for row in rows)
    else:
        import json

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


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def print_markdown(rows: Iterable[Row], columns: Sequence[Column], file: TextIO) -> None:
    def line(cells: Iterable[str]) -> None:
        print(f"| {' | '.join(map(markdown_text, cells))} |", file=file)

    line(str(column.title) for column in columns)
    line("---:" if column.number_format else "---" for column in columns)
    for row in rows:
        line(column.cell(row) for column in columns)


def means(rows: list[Row], label: str, by: Sequence[str] = ()) -> list[Row]:
    """One for each kind of row. Images that were small enough to stay as they are do not count."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in [row for row in rows if row.get("resized", True)] or rows:
        groups.setdefault(tuple(row[key] for key in by), []).append(row)
    found = []
    for kind, group in groups.items():
        mean: Row = dict(zip(by, kind, strict=True))
        mean[label] = f"mean, {mean['listed_size']}" if mean.get("listed_size") else "mean"
        for key in AVERAGED:
            values = [row[key] for row in group if row.get(key) is not None]
            mean[key] = sum(values) / len(values) if values else None
        found.append(mean)
    return found


def with_means(rows: list[Row], label: str, by: Sequence[str] = ()) -> list[Row]:
    """The rows and, if there are several of a kind, each kind's mean."""
    kinds = {tuple(row[key] for key in by) for row in rows}
    return rows + means(rows, label, by) if len(kinds) < len(rows) else rows
