"""Rows as a table, JSON or CSV."""

import csv
import io
import json
import os
from pathlib import Path

from tests.support import error_line, idid, needs_any_name, photo, rows, save


def test_rows_go_to_stderr_when_the_image_takes_stdout():
    data = Path(save("a.png", photo())).read_bytes()
    result = idid("downsample", "-", "--json", stdin=data)
    (row,) = json.loads(result.stderr)
    assert (row["input_bytes"], row["width"]) == (len(data), 48)
    assert result.stdout_bytes.startswith(b"\x89PNG")
    (row,) = csv.DictReader(io.StringIO(idid("upsample", "a.png", "--factor", 3, "--csv").stdout))
    assert (row["output"], row["height"]) == ("a.up.png", "192")
    assert int(row["bytes"]) == os.path.getsize("a.up.png")


ODD_NAMES = [
    "two words.png",
    "写真.png",
    "=1+1.png",
    "new\nline\x1b[31m.png",
    "caf\udce9.png",
    'q"<b>,.png',
]


@needs_any_name
def test_odd_file_names_stay_text():
    for name in ODD_NAMES:
        save(name, photo(12, 12))
    arguments = "roundtrip", *ODD_NAMES, "--down", "idid"
    table = idid(*arguments).stdout
    assert len(table.splitlines()) == len(ODD_NAMES) + 2
    assert "new\\nline\\x1b[31m.png" in table
    expected = [*ODD_NAMES[:4], "caf\\xe9.png", ODD_NAMES[5]]
    assert [row["image"] for row in rows(*arguments)] == expected
    expected[2:4] = "./=1+1.png", "new\\nline\\x1b[31m.png"
    assert [
        row["image"] for row in csv.DictReader(io.StringIO(idid(*arguments, "--csv").stdout))
    ] == expected
    assert "gone\\x1b.png" in error_line("downsample", "gone\x1b.png", status=1)


def test_a_name_is_no_formula_in_csv():
    table = idid("downsample", save("=1+1.png", photo(12, 12)), "--csv").stdout
    assert table.splitlines()[1].startswith("./=1+1.png,./=1+1.down.png,")
