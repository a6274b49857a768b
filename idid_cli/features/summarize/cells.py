"""A column of text to numbers, switches or names."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.features.summarize.keys import MEASURES, SETTINGS, Setting, cell_text
from idid_cli.features.summarize.sheets import Sheet
from idid_cli.text import printable

# Spreadsheets save a switch in the user's language.
SWITCHES = {
    **dict.fromkeys(("true", "yes", "1", "wahr", "vrai", "verdadero", "vero", "waar"), True),
    **dict.fromkeys(("false", "no", "0", "falsch", "faux", "falso", "onwaar"), False),
}
NO_VALUE = "", "NA", "N/A", "n/a", "#N/A"
"""As we, R, people and spreadsheets write it."""
NANS = "nan", "NaN"
COUNTS = "bytes", "plain_bytes", "shown_width", "shown_height"
"""Whole numbers, in which a mark can only part the thousands."""
THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(?P<mark>[.,'\s])\d{3}(?:(?P=mark)\d{3})*")
THOUSANDS_AND_DECIMALS = re.compile(rf"{THOUSANDS.pattern}(?!(?P=mark))[.,]\d+")


class Cells:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet

    def error(self, key: str, cell: str, cause: str) -> IdidError:
        place = self.sheet.place(self.sheet.columns[key].index(cell))
        return IdidError(
            f"{place}: {key} is {f'{cell[:40]!r}, {cause}' if cell.strip() else cause}"
        )

    def parsed(
        self, key: str, parse: Callable[[str], Any], empty: Sequence[str] = ("",)
    ) -> list[Any]:
        """None for an empty cell. Each distinct text is parsed once."""
        values: dict[str, Any] = dict.fromkeys(self.sheet.columns[key])
        for cell in values:
            try:
                values[cell] = None if cell.strip() in empty else parse(cell.strip())
            except ValueError as error:
                raise self.error(key, cell, str(error)) from None
        return list(map(values.__getitem__, self.sheet.columns[key]))

    def require(self, key: str) -> None:
        for cell in dict.fromkeys(self.sheet.columns[key]):
            if not cell.strip():
                raise self.error(key, cell, "empty")

    def settings(self, key: str) -> list[Setting]:
        kind = bool if key == "resized" else SETTINGS.get(key, str)
        parsers: dict[type, Callable[[str], Any]] = {
            str: tidy_text,
            bool: switch,
            float: self.number,
        }
        return self.parsed(key, self.nodata if key == "nodata" else parsers[kind], NO_VALUE)

    def nodata(self, cell: str) -> str:
        """As text, in which NaN equals itself."""
        return "nan" if cell in NANS else cell_text(self.number(cell))

    def numbers(self, key: str) -> Array:
        """NaN for an empty cell."""
        if key not in COUNTS:
            try:
                values = np.array(list(map(float, self.sheet.columns[key])))
                if np.isfinite(values).all() and self.decimal_mark == ".":
                    return values
            except ValueError:
                pass
        parse = count if key in COUNTS else self.number
        return np.array(self.parsed(key, parse, NO_VALUE + NANS), float)

    @cached_property
    def decimal_mark(self) -> str:
        """The one in the first score that can be read in only one way."""
        keys = {*MEASURES, *self.sheet.scores} - set(COUNTS)
        for key, column in self.sheet.columns.items():
            for cell in column if key in keys else ():
                if (marks := re.findall("[.,]", cell)) and not THOUSANDS.fullmatch(cell.strip()):
                    return str(marks[-1])
        scores = (self.sheet.columns.get(key, ()) for key in self.sheet.scores if key in keys)
        return "," if any("," in cell for column in scores for cell in column) else "."

    def number(self, cell: str) -> float:
        if len(cell) < len("-100,000.") and (found := THOUSANDS.fullmatch(cell)):
            if found["mark"] in ".," and found["mark"] != self.decimal_mark:
                raise ValueError(f"but the decimal mark elsewhere is {self.decimal_mark!r}")
        elif found := THOUSANDS_AND_DECIMALS.fullmatch(cell):
            cell = cell.replace(found["mark"], "")
        return plain_number(cell.replace(",", "."))


def tidy_text(cell: str) -> str:
    """One spelling, whether it comes from CSV, from JSON, from macOS or from a web page."""
    return printable(unicodedata.normalize("NFC", cell).replace("\N{NO-BREAK SPACE}", " "))


def plain_number(cell: str) -> float:
    try:
        value = float(cell.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ValueError("not a number")
    return value


def count(cell: str) -> float:
    if found := THOUSANDS.fullmatch(cell) or THOUSANDS_AND_DECIMALS.fullmatch(cell):
        cell = cell.replace(found["mark"], "")
    return plain_number(cell.replace(",", "."))


def switch(cell: str) -> bool:
    if cell.lower() not in SWITCHES:
        raise ValueError("neither true nor false")
    return SWITCHES[cell.lower()]
