"""Lists of files, rows, completion and help: what scripts and shells lean on."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

import idid_cli
from idid_cli.cli import cli
from tests.support import error_line, files_in, idid, photo, rows, save

LISTED = ["data/cat/é 1.png", "data/dog/[2].png"]
LINES = "\n".join(LISTED)
FORMS = {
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


def test_rows_go_to_stderr_when_the_image_takes_stdout():
    data = Path(save("a.png", photo())).read_bytes()
    result = idid("downsample", "-", "--json", stdin=data)
    (row,) = json.loads(result.stderr)
    assert (row["input_bytes"], row["width"]) == (len(data), 48)
    assert result.stdout_bytes.startswith(b"\x89PNG")
    (row,) = csv.DictReader(io.StringIO(idid("upsample", "a.png", "--factor", 3, "--csv").stdout))
    assert (row["output"], row["height"]) == ("a.up.png", "192")
    assert int(row["bytes"]) == os.path.getsize("a.up.png")


def test_down_and_up_in_one_folder():
    for name in "abcde":
        save(f"{name}.png", photo())
    idid("downsample", ".")
    assert idid("upsample", ".").stderr == (
        "idid: ./a.png, ./b.png, ./c.png and 2 more: warning: "
        "it has no recipe, and is enlarged 2× by default\n"
    )
    pairs = [(row["reference"], row["test"]) for row in rows("compare", ".", ".")]
    assert pairs == [(f"./{name}.png", f"./{name}.down.up.png") for name in "abcde"]
    save("x/a.png", photo()), os.renames("a.down.up.png", "y/a.down.up.png")
    assert rows("compare", "x", "y")[0]["test"] == "y/a.down.up.png"


@pytest.mark.parametrize("flag", ["--for", "--with", "--up"])
def test_each_word_for_the_enlarger_is_understood(flag):
    save("a.png", photo())
    assert rows("roundtrip", "a.png", flag, "bell")[0]["up"] == "bell"
    idid("downsample", "a.png", flag, "bell")
    idid("compress", "a.png", flag, "bell", "--factor", 2, "--bpp", 3, "-o", "a.jpg")
    assert (
        b"v1 bell" in Path("a.down.png").read_bytes() and b"v1 bell" in Path("a.jpg").read_bytes()
    )
    assert "2, 4 or 8" in error_line("upsample", "a.png", flag, "edi", "--factor", 3, status=2)


def completions(line):
    *words, last = line.split(" ")
    return ShellComplete(cli, {}, "idid", "_IDID_COMPLETE").get_completions(words, last)


@pytest.mark.parametrize(
    "line",
    [
        "downsample ph",
        "upsample a.png -o ",
        "compare a.png ",
        "roundtrip --report r",
        "detect ",
        "compress ",
    ],
)
def test_paths_complete(line):
    assert [item.type for item in completions(line)] == ["file"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("down", ["downsample"]),
        ("downsample --for gpu-", ["gpu-bilinear", "gpu-srgb"]),
        ("downsample --method mp", ["mpeg-b"]),
        ("roundtrip --up edi,nl", ["edi,nledi"]),
        ("upsample --format we", ["webp"]),
        ("nonsense --zz", []),
    ],
)
def test_names_complete(line, expected):
    assert [item.value for item in completions(line)] == expected


def test_the_shell_gets_its_script():
    environment = os.environ | {"_IDID_COMPLETE": "bash_complete", "COMP_CWORD": "3"}
    environment["COMP_WORDS"] = "idid downsample --for nle"
    result = subprocess.run(
        [sys.executable, "-m", "idid_cli"], env=environment, capture_output=True
    )
    assert result.stdout.split() == [b"plain,nledi"]


def test_help_starts_with_the_everyday_and_ends_with_the_solver():
    page = idid("downsample", "--help").stdout.partition("\nOptions:")[2]
    places = [
        page.index(f"{flag} ") for flag in ("--for,", "--fit", "--quality", "--labels", "--refine")
    ]
    assert places == sorted(places) and "Solver:" in page


def test_the_report_leads_with_the_result_and_states_its_settings():
    save("a.png", photo()), save("b.png", photo(70, 70))
    idid(
        "roundtrip", ".", "--up", "bilinear,lanczos3", "--factor", 3, "--luma", "--report", "r.html"
    )
    page = Path("r.html").read_text()
    parts = (
        "<strong>idid → lanczos3</strong>",
        "Means of 2",
        idid_cli.__version__,
        "--factor 3",
        "a.png",
    )
    places = [page.index(part) for part in parts]
    assert places == sorted(places) and "--luma yes" in page
