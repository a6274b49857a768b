"""What the README, the docs and the examples tell people to run."""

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
from tests.support import COMMAND, ROOT, WINDOWS, files_in, needs_program, photo, read, rows, save

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def idid_on_path(monkeypatch, tmp_path_factory):
    folder = Path(sys.executable).parent
    if WINDOWS:
        # An embedded Python has no folder of scripts.
        folder = tmp_path_factory.mktemp("scripts")
        (folder / "idid.bat").write_text(f"@{subprocess.list2cmdline(COMMAND)} %*")
    monkeypatch.setenv("PATH", os.pathsep.join([str(folder), os.environ["PATH"]]))


@pytest.fixture
def example_images():
    Path("examples").mkdir()
    for image in ROOT.glob("examples/*.png"):
        shutil.copy(image, "examples")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readmes_commands(example_images):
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
def test_python_examples(page, example_images):
    subprocess.run([sys.executable, "-c", "\n".join(blocks(page, "python"))], check=True)


JOBS = [block.splitlines() for block in blocks(ROOT / "docs/everyday-jobs.md", "sh")]


@pytest.mark.parametrize(
    "command", [job[0] for job in JOBS if len(job) == 1], ids=lambda c: c[5:25]
)
def test_each_everyday_job_of_our_own_runs(command):
    for folder in ("site", "photos", "depth"):
        save(f"{folder}/a.png", photo(mode="L"))
    subprocess.run(command, shell=True, check=True)
    assert len(files_in(".")) == 4


@pytest.mark.parametrize(
    "job", [job for job in JOBS if len(job) > 1], ids=lambda job: job[0][16:40]
)
def test_each_everyday_job_gives_imagemagicks_sizes(job):
    turned = Image.Exif()
    turned[0x0112] = 6
    results = []
    for side, command in zip(("ours", "theirs"), job, strict=True):
        if side == "theirs" and not shutil.which("mogrify"):
            pytest.skip("ImageMagick is not installed")
        save(f"{side}/photos/wide.jpg", np.tile(photo(100, 301), (3, 6, 1)))
        save(f"{side}/photos/turned.jpg", np.tile(photo(100, 223), (5, 3, 1)), exif=turned)
        save(f"{side}/photos/icon.png", photo(32, 32))
        save(f"{side}/masks/a.png", np.tile(np.arange(500) // 100, (301, 1)).astype(np.uint8))
        save(f"{side}/brick.png", np.tile(photo(64, 64), (2, 8, 1)))
        for folder in ("small", "small-masks"):
            os.mkdir(f"{side}/{folder}")
        before = set(files_in(side))
        subprocess.run(command, shell=True, check=True, cwd=side)
        made = set(files_in(side)) - before
        results.append({name: read(f"{side}/{name}").frames[0].size for name in made})
    assert results[0] and results[0] == results[1]


@needs_program("sh")
def test_the_one_liners():
    save("photos/a.png", photo(160, 200))
    subprocess.run(["sh", "-e", ROOT / "examples/one-liners.sh"], check=True)
    assert files_in("packed") == ["a.jpg"]


def test_every_method_and_option_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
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
