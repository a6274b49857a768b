"""`summarize` reads rows that went through a spreadsheet or a shell, or says what is wrong."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idid_cli.errors import IdidError, keep_quiet
from idid_cli.features.summarize.results import combined
from idid_cli.features.summarize.sheets import read_sheets
from idid_cli.features.summarize.summary import summarize
from tests.support import error_line, rows

HEADER = "image,down,psnr,mse,bytes,strength,refine,delta_e,pins\n"
BODY = """é.png,box,30.125,1234.5,20000,0.5,False,2.5,
b.png,box,32.5,10.25,900,0.5,False,1.5,
é.png,idid,31.125,1000.5,21000,0.5,False,1e-05,
b.png,idid,33.5,9.75,1100,0.5,False,1.0,
"""
TEXT = HEADER + BODY
GERMAN = re.sub(r"(?<=\d)\.", ",", TEXT.replace(",", ";")).replace("False", "FALSCH")
LINES = TEXT.splitlines(keepends=True)
ROWS = [
    dict(zip(HEADER.strip().split(","), ln.strip().split(","), strict=True)) for ln in LINES[1:]
]
FORMS = {
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', TEXT),
    "thousands": TEXT.replace("1234.5", '"1,234.5"').replace("20000", '"20,000"'),
    "German thousands": GERMAN.replace("1234,5", "1.234,5").replace("20000", "20.000"),
    "a byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "a code page": TEXT.encode("cp1252"),
    "decomposed accents": TEXT.replace("é", "e\u0301", 1),
    "old Mac lines": TEXT.replace("\n", "\r"),
    "empty rows": "\n" + TEXT.replace("\n", "\n,,,,,,,,\n\n"),
    "a title": f'sep=;\n"PSNR of each image, run 1.5";;;\n\n{GERMAN}',
    "other titles": HEADER.upper().replace("DELTA_E", " Delta E ") + BODY,
    "a margin": "".join(f",{line[:-1]},,\n" for line in LINES),
    "a delimiter after each row": HEADER + BODY.replace("\n", ",\n"),
    "dropped empty cells": TEXT.replace(",\n", "\n"),
    "joined files": "".join([*LINES[:3], "\ufeff" + HEADER, *LINES[3:]]),
    "JSON in UTF-16": json.dumps(ROWS, indent=1).encode("utf-16"),
    "R's word for an empty cell": TEXT.replace(",\n", ",NA\n"),
    "JSON lines": "\n".join(map(json.dumps, ROWS)),
}
FAULTS = {
    TEXT.replace("32.5", "#DIV/0!"): "r, row 3: psnr is '#DIV/0!', not a number",
    "image,bpp,psnr\na.png,nan,30\n": "r, row 2: bpp is 'nan', not a number",
    "Title\n\n" + TEXT.replace("b.png", "", 1): "r, row 5: image is empty",
    GERMAN.replace("32,5", "32.500.123"): "r, row 3: psnr is '32.500.123', not a number",
    GERMAN.replace("10,25", "10.250"): "r, row 3: mse is '10.250', but the decimal mark",
    TEXT.replace("10.25", '"10,250"'): "r, row 3: mse is '10,250', but the decimal mark",
    TEXT.replace("32.5", "32,5"): "r, row 3: the header has 9 cells, and this row 10",
    TEXT.replace("900", "0"): "r, row 3: bytes is '0', not a positive number",
    TEXT.replace("False", "maybe"): "r, row 2: refine is 'maybe', neither true nor false",
    TEXT[:-25]: "r, row 5: the header has 9 cells, and this row 4",
    TEXT + "Mean,,31.8,,,,,,\n": "r, row 6: down is empty",
    TEXT.replace("b.png", '"b.png', 1): "r, row 3: damaged CSV",
    TEXT.replace("mse", "PSNR"): "r, row 1: two columns are called psnr",
    LINES[1] + TEXT: "r, row 1: it holds scores, but is above the header",
    BODY: "r, row 1: found no header",
    TEXT.replace(",", "  "): "r: this is an aligned table",
    TEXT + "image,bpp,psnr\na.png,1,30\n": "r, row 7: rows of compress do not go with",
    json.dumps(ROWS)[:-1]: "r, line 1: damaged JSON: it ends too soon",
    json.dumps([*ROWS, 7]): "r, row 5: a row needs the keys",
    "PK\x03\x04": "r: this is a workbook",
    " \n": "r: it is empty",
}


def stored(content):
    Path("r").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "r"


@pytest.mark.parametrize("form", FORMS)
def test_the_same_rows_in_another_form(form):
    expected = rows("summarize", stored(TEXT))
    assert [(row["mse"], row["bytes"], row["gain"]) for row in expected] == [
        (622.375, 10450, None),
        (505.125, 11050, 1),
    ]
    assert rows("summarize", stored(FORMS[form])) == expected


@pytest.mark.parametrize(("text", "cause"), FAULTS.items(), ids=FAULTS.values())
def test_one_line_names_the_file_the_row_and_the_cause(text, cause):
    assert error_line("summarize", stored(text), status=1).startswith(f"idid: {cause}")


@given(
    st.sampled_from([TEXT, GERMAN, json.dumps(ROWS)]),
    st.lists(st.tuples(st.integers(0, 200), st.text(',;"\n\0-.e[{ 9', max_size=3)), max_size=4),
)
def test_damage_gives_a_summary_or_our_own_error(text, edits):
    for at, inserted in edits:
        text = text[:at] + inserted + text[at + 1 :]
    try:
        results = combined(read_sheets("r", text.encode(), keep_quiet), (), keep_quiet)
        found = summarize(results, None, None, False, keep_quiet)
    except IdidError as error:
        assert str(error).startswith("r")
    else:
        assert sum(row["count"] for row in found.rows) in (3, 4)
