"""CSV or JSON to columns of text, as our commands print it or as a spreadsheet saves it again."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

from idid_cli.batch.lists import decoded
from idid_cli.errors import IdidError, Warn
from idid_cli.features.summarize.keys import IMAGE_KEYS, MAIN_SCORES, MEASURES, SETTINGS

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 100
WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
BYTE_ORDER_MARK, DOS_END_MARK = "\ufeff", "\x1a"
JSON_START = re.compile(r'\s*(\[\s*([{\]]|$)|\{\s*")')
BLANKS = re.compile(r"\s*")


@dataclass(frozen=True)
class Sheet:
    """Rows under one header. Files that were joined with `cat` give several."""

    source: str
    row_numbers: Sequence[int]
    columns: dict[str, Sequence[str]]
    scores: Sequence[str]
    """The keys of which it has at least one."""

    def place(self, index: int) -> str:
        return f"{self.source}, row {self.row_numbers[index]}"


def read_sheets(source: str, data: bytes, warn: Warn, score: str | None = None) -> list[Sheet]:
    """Rows that have `score` need no other."""
    scores = list(dict.fromkeys(filter(None, (*MAIN_SCORES, score))))
    if data.startswith(WORKBOOK_MARKS):
        raise IdidError(f"{source}: this is a workbook or an archive; save the sheet as CSV")
    try:
        text = decoded(data, warn).replace(BYTE_ORDER_MARK, "").rstrip(DOS_END_MARK)
    except UnicodeError:
        raise IdidError(f"{source}: it starts as UTF-16 or UTF-32 and is not") from None
    if not text.strip():
        raise IdidError(f"{source}: it is empty")
    return list((json_sheets if JSON_START.match(text) else csv_sheets)(source, text, scores))


def key_of(title: str) -> str:
    return re.sub(r"[\s-]+", "_", title.strip().lower())


def wanted_columns(scores: Sequence[str]) -> str:
    return f"image or reference, and {' or '.join(scores)}"


def is_header(titles: Sequence[str], scores: Sequence[str]) -> bool:
    keys = set(map(key_of, titles))
    return not keys.isdisjoint(IMAGE_KEYS) and not keys.isdisjoint(scores)


def json_sheets(source: str, text: str, scores: Sequence[str]) -> Iterator[Sheet]:
    """Arrays of rows, or single rows, one after another."""
    # Numbers stay text, so that both formats go through the same checks.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    rows: list[Any] = []
    position = 0
    try:
        while (blanks := BLANKS.match(text, position)) and blanks.end() < len(text):
            value, position = decoder.raw_decode(text, blanks.end())
            rows += value if isinstance(value, list) else [value]
    except json.JSONDecodeError as error:
        cause = "it ends too soon" if error.pos >= len(text.rstrip()) else error.msg.lower()
        raise IdidError(f"{source}, line {error.lineno}: damaged JSON: {cause}") from None
    except RecursionError:
        raise IdidError(f"{source}: this JSON is not a list of rows") from None
    first = 1
    for titles, found in groupby(rows, titles_of):
        if not is_header(titles, scores):
            raise IdidError(f"{source}, row {first}: a row needs the keys {wanted_columns(scores)}")
        alike = list(found)
        columns = {key_of(title): json_column(alike, title) for title in titles}
        yield Sheet(source, range(first, first + len(alike)), columns, scores)
        first += len(alike)


def titles_of(row: object) -> list[str]:
    return list(row) if isinstance(row, dict) else []


def json_column(rows: list[dict[str, Any]], title: str) -> Sequence[str]:
    def null(row: dict[str, Any]) -> str:
        # JSON has no infinity, so our commands write the PSNR of identical images as null.
        return "inf" * (key_of(title) == "psnr" and row.get("mse", "0") in ("0", "0.0"))

    def as_text(value: Any) -> str:
        return " ".join(map(str, value)) if isinstance(value, list) else str(value)

    return [
        v if isinstance(v := row[title], str) else null(row) if v is None else as_text(v)
        for row in rows
    ]


def find_delimiter(source: str, lines: io.StringIO, scores: Sequence[str]) -> tuple[int, str]:
    """How many lines stand above the header, and its delimiter. `lines` is left at the header."""
    above: list[str] = []
    for line in islice(lines, MOST_TITLE_ROWS):
        for delimiter in DELIMITERS:
            if is_header(titles := line.replace('"', "").split(delimiter), scores):
                refuse_rows_above(source, above, delimiter, filled(titles))
                lines.seek(sum(map(len, above)))
                return len(above), delimiter
        above.append(line)
    if any(is_header(line.split(), scores) for line in above):
        raise IdidError(f"{source}: this is an aligned table; make the rows with --csv or --json")
    raise IdidError(f"{source}, row 1: found no header with the columns {wanted_columns(scores)}")


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip('" \t\r\n')) for cell in cells)


def refuse_rows_above(source: str, above: list[str], delimiter: str, width: int) -> None:
    """Sorting can move the header down, and the rows above it must not pass for a title."""
    for number, line in enumerate(above, 1):
        if filled(line.split(delimiter)) > width / 2 and re.search(r"\d[.,]\d", line):
            raise IdidError(f"{source}, row {number}: it holds scores, but is above the header")


def csv_sheets(source: str, text: str, scores: Sequence[str]) -> Iterator[Sheet]:
    lines = io.StringIO(text, newline="")
    skipped, delimiter = find_delimiter(source, lines, scores)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    parts: list[dict[int, list[str]]] = []
    number = skipped + 1
    may_be_header = re.compile("|".join(re.escape(key.split("_")[-1]) for key in scores)).search
    try:
        for cells in reader:
            if joined := "".join(cells).strip().lower():
                if not parts or (may_be_header(joined) and is_header(cells, scores)):
                    parts.append({})
                parts[-1][number] = cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        cause = "a quote is never closed" if "end of data" in str(error) else error
        raise IdidError(f"{source}, row {number}: damaged CSV: {cause}") from None
    return (under_header(source, rows, scores) for rows in parts if len(rows) > 1)


def under_header(source: str, rows: dict[int, list[str]], scores: Sequence[str]) -> Sheet:
    """`rows` are by their numbers, and the first is the header."""
    first = next(iter(rows))
    keys = header_keys(f"{source}, row {first}", rows.pop(first), scores)
    # Spreadsheets add and drop empty cells at the end. But a row that is wider than the others has
    # had its cells pushed along, as by a decimal comma without quotes.
    widest = max(len(keys), min(map(len, rows.values())))
    never_empty = {key for key, kind in SETTINGS.items() if kind is not str} - {"mod_crop"}
    needed = [key in (*MEASURES, *scores, *never_empty) for key in keys]
    for number, cells in rows.items():
        if (count := len(cells)) != len(keys):
            if count > widest or filled(cells[len(keys) :]) or any(needed[count:]):
                cause = f"the header has {len(keys)} cells, and this row {count}"
                raise IdidError(f"{source}, row {number}: {cause}")
            rows[number] = cells[: len(keys)] + [""] * (len(keys) - count)
    columns = zip(keys, zip(*rows.values(), strict=True), strict=True)
    return Sheet(source, list(rows), dict(columns), scores)


def header_keys(place: str, titles: list[str], scores: Sequence[str]) -> list[str]:
    keys = list(map(key_of, titles))
    if not is_header(keys, scores):
        raise IdidError(f"{place}: the header's quotes are damaged")
    for key in (*IMAGE_KEYS, *MEASURES, *SETTINGS, *scores):
        if keys.count(key) > 1:
            raise IdidError(f"{place}: two columns are called {key}")
    return keys
