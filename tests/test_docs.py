"""What the README, the docs and the examples tell people to run."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from idid_cli.cli import COMMANDS, cli
from tests.support import ROOT, files_in, photo, read, rows, save

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def idid_on_path(monkeypatch):
    monkeypatch.setenv(
        "PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    )


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readmes_commands():
    Path("examples").mkdir()
    for image in ROOT.glob("examples/*.png"):
        shutil.copy(image, "examples")
    lines = [
        line
        for block in blocks(PAGES[0], "sh")
        for line in block.splitlines()
        if line.startswith("idid ")
    ]
    assert len(lines) >= 6
    for line in lines:
        subprocess.run(line, shell=True, check=True)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page):
    os.symlink(ROOT / "examples", "examples")
    subprocess.run([sys.executable, "-c", "\n".join(blocks(page, "python"))], check=True)


@pytest.mark.parametrize(
    "block", blocks(ROOT / "docs/everyday-jobs.md", "sh"), ids=lambda b: b[16:40]
)
def test_each_everyday_job_gives_imagemagicks_sizes(block):
    turned = Image.Exif()
    turned[0x0112] = 6
    results = []
    for side, command in zip(("ours", "theirs"), block.splitlines(), strict=True):
        if side == "theirs" and not shutil.which("mogrify"):
            pytest.skip("ImageMagick is not installed")
        save(f"{side}/photos/wide.jpg", np.tile(photo(100, 301), (3, 6, 1)))
        save(f"{side}/photos/turned.jpg", np.tile(photo(100, 223), (5, 3, 1)), exif=turned)
        save(f"{side}/photos/icon.png", photo(32, 32))
        save(f"{side}/masks/a.png", np.tile(np.arange(500) // 100, (301, 1)).astype(np.uint8))
        save(f"{side}/brick.png", np.tile(photo(64, 64), (2, 8, 1)))
        for folder in ("web", "small", "small-masks", "mips"):
            os.mkdir(f"{side}/{folder}")
        before = set(files_in(side))
        subprocess.run(command, shell=True, check=True, cwd=side)
        made = set(files_in(side)) - before
        results.append({name: read(f"{side}/{name}").frames[0].size for name in made})
    assert results[0] and results[0] == results[1]


def test_the_one_liners():
    save("photos/a.png", photo(160, 200))
    subprocess.run(["sh", "-e", ROOT / "examples/one-liners.sh"], check=True)
    assert files_in("packed") == ["a.jpg"]


def sweep(*settings):
    """The rows, and how many commands were run for them."""
    make = ["make", "-j2", "-f", ROOT / "examples/sweep.mk", "IMAGES=my photos", *settings]
    output = subprocess.run(make, check=True, capture_output=True, text=True).stdout
    found = csv.DictReader(Path("sweep/all.csv").read_text().splitlines())
    return [row for row in found if row["down"] == "idid"], output.count("idid roundtrip")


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


def test_every_method_and_option_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    assert [row["name"] for row in rows("methods") if f"`{row['name']}`" not in manual] == []
    options = {
        o.opts[-1]
        for name in COMMANDS
        for o in cli.get_command(None, name).params
        if o.opts[-1][0] == "-"
    }
    assert [option for option in options if not re.search(rf"{option}(?![\w-])", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"


def test_every_page_and_picture_is_linked():
    linked = "".join(map(prose, PAGES))
    assert [file.name for file in ROOT.glob("docs/*") if f"{file.name})" not in linked] == []
