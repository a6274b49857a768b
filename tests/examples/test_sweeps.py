"""The Makefiles of docs/experiments.md, from images to a table and a plot."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image

from tests.support import ROOT, idid, needs_program, photo, save

pytestmark = needs_program("make")


def make(name, *settings):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["make", "-f", ROOT / "examples" / name, "IMAGES=my photos", *settings]
    environment = os.environ | {"PATH": path}
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_the_sweep_passes_over_an_impossible_pair_but_not_a_damaged_file():
    save("my photos/a.png", photo(32, 32))
    done = make("sweep.mk", "UPS=edi", "FACTORS=3 2", "OPTIONS=--luma")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1].startswith("Passed over edi at 3: edi takes the factors")
    table = Path("sweep/summary.md").read_text(encoding="utf-8")
    assert "| idid | 1 |" in table and "luma yes" in table
    assert Image.open("sweep/gains.png").width > 600
    Path("my photos/b.png").write_bytes(b"\x89PNG")
    assert make("sweep.mk", "UPS=edi", "FACTORS=2").returncode


def test_the_rate_sweep_ends_in_a_bd_rate():
    save("my photos/a.png", photo(48, 64))
    done = make("rates.mk", "FORMATS=jpeg", "RATES=0.01 2.5 5", "OPTIONS=--factor 1")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1].startswith("Passed over jpeg at 0.01 bpp: my photos/a.png")
    assert "BD-rate, PSNR" in Path("rates/summary.md").read_text(encoding="utf-8")
    assert Image.open("rates/curves.png").width > 600


def test_a_sweep_of_its_own_folder_follows_the_function_and_keeps_the_warnings():
    shutil.copy(ROOT / "examples/enlarger.py", ".")
    save("a.png", photo(32, 32)), save("flat.png", photo(32, 32) * 0)
    settings = "IMAGES=.", "UPS=enlarger.py:enlarge", "FACTORS=2"
    assert "idid roundtrip" in make("sweep.mk", *settings).stdout
    table = Path("sweep/summary.md").read_text(encoding="utf-8")
    assert "| idid | 2 |" in table and "    idid: warning: psnr is infinite" in table
    assert "idid roundtrip" not in make("sweep.mk", *settings).stdout
    os.utime("enlarger.py")
    assert "idid roundtrip" in make("sweep.mk", *settings).stdout
    assert Path("sweep/summary.md").read_text(encoding="utf-8") == table


def test_the_papers_table_has_a_function_and_a_folder_of_results():
    shutil.copy(ROOT / "examples/enlarger.py", ".")
    save("my photos/a.png", photo(32, 31)), save("my photos/b.png", photo(29, 40))
    assert make("paper.mk", "inputs").returncode == 0
    idid("upsample", "paper/x3/small", "--with", "bicubic", "-o", "results/{name}_x3_Net.png")
    done = make("paper.mk")
    assert (done.returncode, done.stderr) == (0, "")
    lines = Path("paper/x3/table.md").read_text(encoding="utf-8").splitlines()
    table = [line.strip("| ").split(" | ") for line in lines[2:7]]
    assert [row[1] for row in table] == [*["bicubic"] * 2, *["enlarger.py:enlarge"] * 2, "-"]
    # These results are the baseline's own pixels, by another way.
    assert table[4][2] == r"results/\*\_x3_Net" and table[4][3:8] == [*table[0][3:7], "+0.000"]


def sweep(*settings):
    """The rows, and how many commands were run for them."""
    done = make("sweep.mk", "-j2", *settings)
    assert done.returncode == 0, done.stderr
    found = csv.DictReader(Path("sweep/all.csv").read_text().splitlines())
    return [row for row in found if row["down"] == "idid"], done.stdout.count("idid roundtrip")


def test_the_sweep_and_its_reruns():
    save("my photos/a.png", photo())
    cubic = "UPS=cubic:b=1/3:c=0.6"
    first, runs = sweep(cubic, "FACTORS=2 3/2")
    assert [(row["up"], row["factor"]) for row in first] == [(cubic[4:], f) for f in ("2.0", "1.5")]
    assert (runs, sweep(cubic, "FACTORS=2 3/2")) == (2, (first, 0))
    assert sweep(cubic, "FACTORS=2") == (first[:1], 0)
    # Its time is put back, as copying an older file over it would.
    os.utime(save("my photos/a.png", photo() // 2), (0, 0))
    (changed,), _ = sweep(cubic, "FACTORS=2")
    assert float(changed["psnr"]) > float(first[0]["psnr"]) + 5
    os.utime(save("others/b.png", photo()), (0, 0))
    assert [row["image"] for row in sweep(cubic, "FACTORS=2", "IMAGES=others")[0]] == [
        "others/b.png"
    ]
