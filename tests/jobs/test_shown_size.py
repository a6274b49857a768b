"""Which command wrote a small file, and so at which size `compress` takes it."""

import shutil
from pathlib import Path

import pytest
from PIL import Image

from idid_cli.features.compress.trellis_coder import repacked
from idid_cli.jobs.shown_size import has_our_layout
from tests.support import ROOT, idid, photo, rows, save

RELEASED = ROOT / "tests/released/7904e28"


def taken_at(path):
    flags = "--quality", 50, "--tables", "standard", "--factor", 1, "--effort", "fast"
    (row,) = rows("compress", path, "-o", "again.jpg", "--max-bytes", "1M", *flags)
    return row["shown_width"], row["shown_height"]


def saved_again(path, mode="RGB", **options):
    with Image.open(path) as image:
        comment = image.info["comment"]
        image.convert(mode).save("edited.jpg", qtables="web_high", comment=comment, **options)
    return "edited.jpg"


@pytest.mark.parametrize("mode", ["RGB", "L"])
@pytest.mark.parametrize("options", [{}, {"optimize": True}, {"progressive": True}], ids=str)
def test_a_file_from_downsample_that_was_saved_again_keeps_its_size(mode, options):
    idid("downsample", save("a.png", photo()), "-o", "b.jpg")
    for path in "b.jpg", RELEASED / "downsample.jpg":
        assert taken_at(saved_again(path, mode, **options)) == (48, 32)


@pytest.mark.parametrize(
    ("name", "flags"),
    [("b.jpg", ""), ("b.jpg", "--tables standard"), ("b.webp", ""), ("b.avif", "")],
)
def test_a_file_from_compress_is_known_by_its_mark(name, flags):
    first = "--factor", 2, "--bpp", 2, "--effort", "fast", *flags.split()
    idid("compress", save("a.png", photo()), "-o", name, *first)
    assert taken_at(name) == (96, 64)
    assert name != "b.jpg" or taken_at(saved_again(name)) == (96, 64)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("compress-bicubic.jpg", (96, 64)),
        ("compress-shown.jpg", (96, 64)),
        ("downsample.jpg", (48, 32)),
    ],
)
def test_released_files_without_a_mark_are_understood(name, size):
    assert taken_at(shutil.copy(RELEASED / name, name)) == size


def test_a_file_that_mozjpeg_repacked_has_our_layout_too():
    assert has_our_layout(repacked(Path(RELEASED / "compress-bicubic.jpg").read_bytes()))
