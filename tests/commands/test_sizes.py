"""Boxes and lists of sizes."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from idid_cli import compare, downsample, downsample_with_recipe, roundtrip, upsample
from tests.support import coffee, error_line, files_in, idid, load, photo, read, rows, save

MIXED = {"wide.jpg": (397, 590), "tall.png": (333, 201), "icon.png": (32, 32), "bar.png": (40, 500)}


has_magick = shutil.which("mogrify") and shutil.which("identify")


@pytest.fixture
def mixed():
    for name, (height, width) in MIXED.items():
        save(f"in/{name}", coffee()[:height, :width])
    turned = Image.Exif()
    turned[0x0112] = 6
    save("in/turned.jpg", coffee()[:301, :455], exif=turned)


def sizes_in(folder):
    return {name: read(f"{folder}/{name}").frames[0].size for name in files_in(folder)}


@pytest.mark.skipif(not has_magick, reason="ImageMagick is not installed")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("--fit 150", "-resize 150x150>"),
        ("--fit 333x100", "-resize 333x100>"),
        ("--fit 250x", "-resize 250x>"),
        ("--short-side 128", "-resize 128x128^>"),
        ("--cover 120x90", "-resize 120x90^> -gravity center -crop 120x90+0+0 +repage"),
        ("--size 50%", "-resize 50%"),
        ("--size 33%", "-resize 33%"),
    ],
)
def test_sizes_equal_imagemagicks(mixed, ours, theirs):
    said = idid("downsample", "in", "-o", "ours", "-j", 1, *ours.split()).stderr
    assert bool(said) == ours.startswith("--cover")
    os.mkdir("theirs")
    inputs = [f"in/{name}" for name in files_in("in")]
    subprocess.run(
        ["mogrify", "-path", "theirs", "-auto-orient", *theirs.split(), *inputs], check=True
    )
    assert sizes_in("ours") == sizes_in("theirs")


@pytest.mark.filterwarnings("ignore:.*too small to fill")
@given(*[st.integers(1, 60)] * 4)
def test_boxes_never_enlarge_and_are_met(width, height, across, down):
    image = np.zeros((height, width), np.uint8)
    fitted = downsample(image, fit=(across, down)).shape
    assert fitted[0] <= min(height, down) and fitted[1] <= min(width, across)
    assert fitted == image.shape or fitted[0] == down or fitted[1] == across
    assert downsample(image, cover=(across, down)).shape == (min(height, down), min(width, across))
    assert min(downsample(image, short_side=down).shape) == min(height, width, down)


def test_cover_is_idid_of_the_central_crop():
    image, crop = photo(90, 161), photo(90, 161)[:, 35:125]
    small, recipe = downsample_with_recipe(image, "bilinear", cover=40)
    assert np.array_equal(small, downsample(crop, "bilinear", size=(40, 40)))
    assert recipe.large == (90, 90)
    scores = compare(crop, upsample(small, recipe=recipe))
    assert roundtrip(image, "bilinear", cover=40) == scores
    (row,) = rows(
        "roundtrip", save("a.png", image), "--cover", 40, "--down", "idid", "--up", "bilinear"
    )
    assert (row["psnr"], row["factor"], row["width"]) == (scores.psnr, 2.25, 40)


def test_a_mask_and_a_region_are_cut_with_the_image():
    image, mask = photo(60, 90), np.ones((60, 90))
    mask[20:30, 50:60] = 0
    cut = np.s_[10:50, 30:80]
    assert np.array_equal(
        downsample(image, mask=mask, region=(30, 10, 50, 40)),
        downsample(image[cut], mask=mask[cut]),
    )
    assert "leaves the image" in error_line(
        "downsample", save("a.png", image), "--region", "50,0,50,60", status=1
    )


@pytest.mark.parametrize("box", [{"fit": 250}, {"cover": 170}, {"short_side": 123}])
def test_the_gain_holds_under_a_box(box):
    ours, theirs = (roundtrip(coffee(), "bilinear", method=m, **box) for m in ("idid", "lanczos3"))
    assert ours.psnr > theirs.psnr + 0.5


@pytest.mark.parametrize("size", [(160, 300), (100, 100), (300, 90)])
def test_a_cover_that_is_not_filled_is_said_with_its_remedy(size):
    said = idid("downsample", save("a.png", photo(*size)), "--cover", "224x120").stderr
    assert ("a.png: warning: it is too small to fill" in said) == (size != (160, 300))
    if said:
        idid(*said.split("`")[1].split(), "a.png")
        assert rows("downsample", "a.up.png", "--cover", "224x120")[0]["width"] == 224
        assert load("a.up.down.png").shape == (120, 224, 3)
        with pytest.warns(UserWarning, match="too small to fill"):
            downsample(photo(*size), cover=(224, 120))


def test_upsample_fills_a_box_and_leaves_larger_images():
    save("in/a.png", photo()), save("in/b.jpg", coffee())
    idid("upsample", "in", "-o", "out", "--fit", "300x300")
    assert sizes_in("out") == {"a.png": (300, 200), "b.jpg": (600, 400)}
    assert Path("out/b.jpg").read_bytes() == Path("in/b.jpg").read_bytes()
    assert upsample(photo(), short_side=128).shape == (128, 192, 3)
    assert rows("upsample", "in/a.png", "--size", "150%")[0]["width"] == 144


@pytest.mark.parametrize(
    ("size", "warns"), [("48x32", False), ("47x32", False), ("45x32", True), ("40x40", True)]
)
def test_squashing_is_said(size, warns):
    said = idid("downsample", save("a.png", photo()), "--size", size).stderr
    assert ("--fit and --cover" in said) == warns
    assert str(read("a.down.png").frames[0].size) == size


def test_each_level_comes_from_the_original_and_one_decode(monkeypatch):
    from idid_cli.jobs import file_access

    reads, real = [], file_access.read_picture
    monkeypatch.setattr(file_access, "read_picture", lambda *a: reads.append(a) or real(*a))
    save("a.png", photo())
    found = rows("downsample", "a.png", "--factor", "2,4,64", "-o", "m/{name}-{width}x{height}.png")
    assert [row["output"] for row in found] == ["m/a-48x32.png", "m/a-24x16.png", "m/a-2x1.png"]
    assert len(reads) == 1
    assert np.array_equal(load("m/a-24x16.png"), downsample(photo(), factor=4))
    assert found[1] == {
        "input": "a.png",
        "output": "m/a-24x16.png",
        "input_width": 96,
        "input_height": 64,
        "width": 24,
        "height": 16,
        "input_bytes": os.path.getsize("a.png"),
        "bytes": os.path.getsize("m/a-24x16.png"),
    }


def test_roundtrip_takes_lists_and_keeps_their_means_apart():
    save("in/a.png", photo()), save("in/b.png", photo(70, 90)), save("in/icon.png", photo(8, 8))
    found = rows("roundtrip", "in/a.png", "--factor", "2,4")
    assert [(r["factor"], r["width"], r["height"]) for r in found[1::2]] == [
        (2, 48, 32),
        (4, 24, 16),
    ]
    assert (
        found[3]["gain"] == found[3]["psnr"] - roundtrip(photo(), method="lanczos3", factor=4).psnr
    )
    lines = idid("roundtrip", "in", "--fit", "48,24", "--down", "idid", "--save", "kept").stdout
    mean = np.mean([roundtrip(load(f"in/{name}.png"), fit=24).psnr for name in "ab"])
    assert lines.splitlines()[-1].split()[:6] == [
        "mean,",
        "fit",
        "24",
        "idid",
        "bicubic",
        f"{mean:.3f}",
    ]
    assert len(files_in("kept")) == 12


def test_a_georeference_follows_the_cut():
    tags = [(33550, "d", 3, (10, 10, 0)), (33922, "d", 6, (0, 0, 0, 5000, 9000, 0))]
    tifffile.imwrite("a.tif", photo(60, 100, "L"), extratags=tags)
    idid("downsample", "a.tif", "--cover", 20)
    with tifffile.TiffFile("a.down.tif") as file:
        scale, (column, row, _, x, y, _) = (file.pages[0].tags[t].value for t in (33550, 33922))
    assert (*scale[:2], x - column * 30, y + row * 30) == pytest.approx((30, 30, 5200, 9000))
