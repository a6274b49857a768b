"""The two Makefiles of docs/experiments.md, from images to a table and a plot."""

import os
import subprocess
import sys
from pathlib import Path

from PIL import Image

from tests.support import ROOT, photo, save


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
    table = Path("sweep/summary.md").read_text()
    assert "| idid | 1 |" in table and "luma yes" in table
    assert Image.open("sweep/gains.png").width > 600
    Path("my photos/b.png").write_bytes(b"\x89PNG")
    assert make("sweep.mk", "UPS=edi", "FACTORS=2").returncode


def test_the_rate_sweep_ends_in_a_bd_rate():
    save("my photos/a.png", photo(48, 64))
    done = make("rates.mk", "FORMATS=jpeg", "RATES=0.01 2.5 5", "OPTIONS=--factor 1")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1].startswith("Passed over jpeg at 0.01 bpp: my photos/a.png")
    assert "BD-rate, PSNR" in Path("rates/summary.md").read_text()
    assert Image.open("rates/curves.png").width > 600
