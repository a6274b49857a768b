"""--files-from."""

import os
from pathlib import Path

import pytest

from idid_cli.batch.lists import decoded
from tests.support import (
    WINDOWS,
    error_line,
    files_in,
    idid,
    needs_any_name,
    photo,
    process,
    rows,
    save,
)

LISTED = ["data/cat/é 1.png", "data/dog/[2].png"]


LINES = "\n".join(LISTED)


FORMS = {
    "dir /b, in the console's code page": LINES.encode("cp437"),
    "lines": LINES.encode(),
    "NULs": "".join(f"./{name}\0" for name in LISTED).encode(),
    "find, with folders": f"data\ndata/cat\n{LINES}\n".encode(),
    "blank lines and spaces": f"\n {LISTED[0]} \n\t\n{LISTED[1]}\n\n".encode(),
    "old Mac": LINES.replace("\n", "\r").encode(),
    "quoted backslashes": "".join(f'"{n}"\r\n' for n in LISTED).replace("/", "\\").encode(),
    **{
        encoding: f"{LINES}\n".replace("\n", "\r\n").encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_list_however_it_was_saved(form):
    for name in (*LISTED, "data/dog/2.png"):
        save(name, photo(8, 8))
    result = idid("downsample", "--files-from", "-", "-o", "out", "-j", 1, stdin=FORMS[form])
    assert (result.stderr, files_in("out")) == ("", LISTED)


def test_a_list_of_one_keeps_its_class_and_stays_inside_the_output():
    save("cat/a.png", photo()), os.mkdir("here"), os.chdir("here")
    Path("list").write_text("../cat/a.png\n")
    idid("downsample", "--files-from", "list", "-o", "out")
    assert files_in("out") == ["cat/a.png"]


def test_bad_lists():
    Path("empty").write_text("\n"), Path("stale").write_text("gone.png\n")
    for name, words in (
        ("absent", "no such"),
        ("empty", "no images"),
        ("stale", "gone.png: no such"),
    ):
        assert words in error_line("roundtrip", "--files-from", name, status=1)


def test_utf8_names_outside_every_code_page():
    names = ["写真.png", "φως.png"]
    for name in names:
        save(name, photo(8, 8))
    Path("list").write_text("\n".join(names), encoding="utf-8")
    found = rows("downsample", "--files-from", "list")
    assert [row["input"] for row in found] == names


@needs_any_name
def test_a_name_that_is_no_text_is_found_by_its_bytes():
    save(os.fsdecode(b"caf\xe9.png"), photo(8, 8)), save("café.png", photo(16, 16))
    Path("list").write_bytes(b"caf\xe9.png\n")
    assert rows("downsample", "--files-from", "list")[0]["input_width"] == 8


def test_each_line_is_utf8_or_else_in_the_code_page():
    said = []
    assert decoded("café 写真\n".encode(), said.append) == "café 写真\n" and not said
    joined = "café 写真\n".encode() + "café\r\n".encode("cp1252")
    assert decoded(joined, said.append) == "café 写真\ncafé\r\n"
    assert said == ["it is not UTF-8, and is read as cp1252"] * (not WINDOWS)


def test_a_utf8_list_in_an_ascii_locale():
    save("café.png", photo(8, 8))
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    process("downsample", "--files-from", "-", input="café.png".encode(), env=environment)
    assert files_in(".") == ["café.down.png", "café.png"]
