"""What `compress` does with inputs that are compressed already, and what it says."""

import os
from pathlib import Path

import pytest
from PIL import Image

from tests.features.compress.test_compress import size_in_a_page
from tests.support import idid, load, noise, photo, psnr, rows, save

FAST = "--effort", "fast"


def exif(**tags):
    block = Image.Exif()
    block.update({{"orientation": 0x112, "artist": 0x13B}[name]: tags[name] for name in tags})
    return block


@pytest.mark.parametrize("goal", [("--max-bytes", "100k"), ("--min-ssimulacra2", 99)])
def test_strip_keeps_the_coded_pixels_of_a_file_that_fits(goal):
    save("a.jpg", photo(), exif=exif(artist="someone" * 9))
    (row,) = rows("compress", "a.jpg", "-o", "b.jpg", "--fit", 1600, *goal, "--strip", *FAST)
    assert (row["settings"], row["gain"]) == ("unchanged", 0)
    assert row["bytes"] == os.path.getsize("b.jpg") < os.path.getsize("a.jpg")
    assert (load("a.jpg") == load("b.jpg")).all()
    assert not Image.open("b.jpg").getexif()


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
def test_a_factor_of_1_leaves_a_file_that_fits(suffix):
    flags = "--max-bytes", "100k", "--factor", 1
    idid("compress", save(f"a.{suffix}", photo()), "-o", f"b.{suffix}", *flags, *FAST)
    assert Path(f"b.{suffix}").read_bytes() == Path(f"a.{suffix}").read_bytes()


def test_a_factor_of_1_enlarges_a_file_that_was_stored_smaller():
    idid("compress", save("a.png", photo()), "-o", "b.jpg", "--bpp", 2, "--factor", 2, *FAST)
    idid("compress", "b.jpg", "-o", "c.jpg", "--bpp", 9, "--factor", 1, *FAST)
    assert load("c.jpg").shape == photo().shape


def test_a_smaller_file_of_the_score_wins_over_the_input():
    save("a.jpg", photo(), quality=95)
    (row,) = rows("compress", "a.jpg", "-o", "b.jpg", "--min-psnr", 30, *FAST)
    assert row["bytes"] < os.path.getsize("a.jpg") / 2


@pytest.mark.parametrize(
    ("tags", "flags", "size"),
    [
        ({"orientation": 6}, "", (64, 96)),
        ({}, "--fit 90", (90, 60)),
        ({}, "--factor 1.2", (80, 53)),
    ],
)
def test_an_input_that_must_change_does_not_grow(tags, flags, size):
    save("a.jpg", photo(), exif=exif(**tags))
    idid("compress", "a.jpg", "-o", "b.jpg", "--max-bytes", "100k", *flags.split(), *FAST)
    assert os.path.getsize("b.jpg") <= os.path.getsize("a.jpg")
    assert Image.open("b.jpg").size == size


def test_a_pinned_quality_is_coded_and_printed_whole():
    command = "compress", save("a.jpg", photo(), quality=20), "-o", "b.jpg", "--max-bytes", "100k"
    (row,) = rows(*command, "--quality", 95, "--factor", 1, *FAST)
    assert repr(row["quality"]) == "95"
    assert row["bytes"] > os.path.getsize("a.jpg")


def test_growth_for_a_score_is_said():
    save("a.jpg", photo(61, 93), quality=20, exif=exif(orientation=6))
    assert "grew from" in idid("compress", "a.jpg", "-o", "b.jpg", "--min-psnr", 45, *FAST).stderr


@pytest.mark.parametrize("viewer", ["browser", "bicubic"])
def test_our_own_jpeg_keeps_its_shown_size(viewer):
    save("a.png", photo(120, 180))
    first = "--for", viewer, "--factor", 1.5, "--max-bytes", 3000
    idid("compress", "a.png", "-o", "b.jpg", *first, *FAST)
    for budget, is_copy in (5000, True), (1500, False):
        (row,) = rows("compress", "b.jpg", "-o", "c.jpg", "--max-bytes", budget, *FAST)
        assert (row["shown_width"], row["shown_height"], row["for"]) == (180, 120, viewer)
        assert (row["width"], row["height"]) == Image.open("c.jpg").size
        assert (Path("c.jpg").read_bytes() == Path("b.jpg").read_bytes()) == is_copy
        assert viewer != "browser" or size_in_a_page("c.jpg") == (180, 120)
        idid("decompress", "c.jpg", "-o", "d.png")
        assert psnr(load("a.png"), load("d.png")) > 25
    idid("compress", "b.jpg", "-o", "c.jpg", "--max-bytes", 5000, "--for", "browser", *FAST)
    assert size_in_a_page("c.jpg") == (180, 120)


@pytest.mark.parametrize(("suffix", "is_said"), [("jpg", True), ("webp", True), ("png", False)])
def test_what_downsample_wrote_keeps_its_small_size(suffix, is_said):
    idid("downsample", save("a.png", photo()), "-o", f"b.{suffix}", "--quality", 90)
    flags = "-o", "c.jpg", "--max-bytes", 500, "--factor", 1
    assert ("96x64" in idid("compress", f"b.{suffix}", *flags, *FAST).stderr) == is_said
    assert Image.open("c.jpg").size == (48, 32)


def test_a_shown_size_counts_against_max_pixels():
    flags = "--for", "browser", "--factor", 2, "--bpp", 2
    idid("compress", save("a.png", photo()), "-o", "b.jpg", *flags, *FAST)
    result = idid("compress", "b.jpg", "-o", "c.jpg", "--bpp", 1, "--max-pixels", 3000, status=1)
    assert "shown size (96x64)" in result.stderr


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
def test_metadata_over_a_tenth_of_the_budget_is_said(suffix):
    save("a.png", photo(), exif=exif(artist=noise(500).tobytes().hex()))
    command = "compress", "a.png", "-o", f"b.{suffix}", "--factor", 1, *FAST, "--max-bytes"
    (line,) = idid(*command, 9000).stderr.splitlines()
    assert "metadata takes 1," in line
    assert "of the 9,000 bytes; --strip" in line
    assert not idid(*command, 12_000).stderr
    assert not idid(*command, 3000, "--strip").stderr


def test_pictures_stored_smaller_are_said_once():
    for name in "ab":
        save(f"in/{name}.png", photo())
    command = "compress", "in", "-o", "out/", "--overwrite", "--bpp", 2, *FAST, "--factor"
    (line,) = idid(*command, 2).stderr.splitlines()
    assert "2 pictures" in line
    assert "--for browser" in line
    assert not idid(*command, 2, "--for", "browser").stderr
    assert not idid(*command, 1).stderr


def test_an_input_smaller_than_any_file_of_ours_does_not_cap_the_budget():
    save("a.webp", photo() // 255, quality=1)
    (row,) = rows("compress", "a.webp", "-o", "b.webp", "--bpp", 1, "--factor", 2, *FAST)
    assert row["bytes"] > os.path.getsize("a.webp")


@pytest.mark.parametrize(("density", "shown"), [(36, (192, 128)), (144, (96, 64))])
def test_another_programs_shown_size_is_kept_or_said(density, shown):
    block = Image.Exif()
    block.update({0x11A: density, 0x11B: density, 0x128: 2})
    block.get_ifd(0x8769).update({0xA002: 96 * 72 // density, 0xA003: 64 * 72 // density})
    save("a.jpg", photo(), exif=block)
    result = idid("compress", "a.jpg", "-o", "b.jpg", "--max-bytes", 1200, "--factor", 1, *FAST)
    assert size_in_a_page("b.jpg") == shown
    assert ("show it at 48x32" in result.stderr) == (density == 144)
