"""`FILE.py:FUNCTION` on the command line."""

import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from tests.support import error_line, idid, load, photo, process, read, rows, save

MINE = """
from pathlib import Path
from PIL import Image

Path(__file__).with_name("ran").touch()
print("loading")

def Enlarge(image, size):
    print("working")
    return Image.fromarray(image).resize(size, Image.Resampling.BILINEAR)

if __name__ == "__main__":
    raise SystemExit("not as a script")
"""


@pytest.fixture(autouse=True)
def mine(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("Mine.py").write_text(MINE, encoding="utf-8")
    save("a.png", photo(21, 35))


def enlarged(path):
    return np.asarray(Image.open(path).resize((35, 21), Image.Resampling.BILINEAR))


def test_a_recipe_names_the_function_and_never_runs_it():
    # On Windows the whole path has a second colon.
    whole = f"{Path('Mine.py').absolute()}:Enlarge"
    assert process("downsample", "a.png", "--for", whole, "-o", "s.png").returncode == 0
    assert read("s.png").recipe.split()[1] == "custom:Mine.py:Enlarge"
    Path("ran").unlink()
    line = error_line("upsample", "s.png", "-o", "b.png", status=1)
    assert "Mine.py:Enlarge" in line and "--with" in line
    idid("decompress", "s.png", "-o", "b.png", status=1)
    assert not Path("ran").exists() and not Path("b.png").exists()
    idid("upsample", "s.png", "--with", "Mine.py:Enlarge", "-o", "b.png")
    assert Path("ran").exists() and np.array_equal(load("b.png"), enlarged("s.png"))


@pytest.mark.parametrize(
    "name", ["Mine.py:Enlarge", "./Mine.py:Enlarge", "custom:%4Dine.py:Enlarge"]
)
def test_nor_does_a_recipe_that_was_written_by_hand(name):
    idid("downsample", "a.png", "-o", "s.png")
    with Image.open("s.png") as image:
        (key,), chunks = image.text, PngImagePlugin.PngInfo()
        chunks.add_text(key, image.text[key].replace("bicubic", name))
        image.save("t.png", pnginfo=chunks)
    assert name in read("t.png").recipe
    said = idid("upsample", "t.png", "-o", "b.png", status=int("custom" in name)).stderr
    assert "recipe" in said and not Path("ran").exists()


def test_a_dry_run_runs_nothing():
    assert (
        "a.down.png" in idid("downsample", "a.png", "--for", "Mine.py:Enlarge", "--dry-run").stdout
    )
    assert not Path("ran").exists()


def test_it_works_in_both_lists_of_roundtrip_and_in_its_files():
    downs = ["lanczos3", "idid", "idid-for-Mine.py:Enlarge", "Mine.py:Enlarge"]
    lists = "--down", ",".join(downs), "--up", "Mine.py:Enlarge,pillow-bilinear"
    found = rows("roundtrip", "a.png", *lists, "--save", "kept", "--report", "r.html")
    assert [(row["down"], row["up"]) for row in found[:4]] == [(d, downs[3]) for d in downs]
    plain, own, fixed, shrunk = (row["psnr"] for row in found[:4])
    assert shrunk < plain < own - 1 and own == fixed
    assert found[6]["psnr"] == pytest.approx(own, abs=0.1)
    stem = "kept/a.idid.Mine.py_Enlarge"
    assert np.array_equal(load(f"{stem}.up.png"), enlarged(f"{stem}.down.png"))
    assert "idid → Mine.py:Enlarge" in Path("r.html").read_text(encoding="utf-8")


def test_workers_load_it_and_the_files_beside_it():
    Path("my módels").mkdir()
    Path("Mine.py").rename("my módels/network.py")
    Path("my módels/é.PY").write_text("from network import *", encoding="utf-8")
    save("in/a.png", photo(21, 35)), save("in/b.png", photo(21, 35))
    done = process("roundtrip", "in", "--up", "my módels/é.PY:Enlarge", "--csv", "-j", 2)
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) == 5 and b"working" in done.stderr


FAULTS = [
    (None, "f", 2, "bad.py:f cannot be read: no such file"),
    ("def g(): pass", "f", 2, "bad.py has no function f"),
    ("def f(): pass", "", 2, "as in bad.py:enlarge"),
    ("\ndef f(:", "f", 2, "bad.py:f cannot be loaded: SyntaxError"),
    ("\0", "f", 2, "bad.py:f cannot be loaded"),
    ("f = 3", "f", 1, "a.png: bad.py has no function f"),
    ("\nimport absent\nf = 0", "f", 1, "bad.py:f cannot be loaded: ModuleNotFoundError in line 2"),
    ("import sys\nf = sys.exit(0)", "f", 1, "bad.py:f cannot be loaded: SystemExit"),
    (
        "def f(a, b):\n    return 1 / 0",
        "f",
        1,
        "a.png: bad.py:f raised ZeroDivisionError in line 2",
    ),
    ("def f(a, b): return a", "f", 1, "bad.py:f returned the shape (11, 18, 3), not (21, 35, 3)"),
]


@pytest.mark.parametrize(("source", "name", "status", "cause"), FAULTS, ids=range(len(FAULTS)))
def test_one_line_names_the_function_and_its_fault(source, name, status, cause):
    if source:
        Path("bad.py").write_text(source, encoding="utf-8")
    assert cause in error_line("downsample", "a.png", "--for", f"bad.py:{name}", status=status)
    assert not Path("a.down.png").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        "compress --bpp 2 -o b.jpg --for",
        "mips -o b.dds --method",
        "downsample --labels --for",
        "downsample --labels --method",
        "downsample --linear --for",
        "upsample --window 0,0,5,5 --with",
    ],
)
def test_what_cannot_use_a_function_says_so(arguments):
    assert error_line(*arguments.split(), "Mine.py:Enlarge", "a.png", status=2)
    assert not Path("ran").exists()
