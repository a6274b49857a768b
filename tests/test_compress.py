import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from experiments.published import IDID_3
from support import (
    DATA,
    coffee,
    error_line,
    files_in,
    idid,
    load,
    needs_data,
    photo,
    psnr,
    rows,
    save,
    sprite,
)


def plain_jpeg(image, budget):
    best = None
    for quality in range(1, 100):
        buffer = io.BytesIO()
        Image.fromarray(image).save(buffer, "JPEG", quality=quality, optimize=True)
        if buffer.tell() <= budget:
            best = psnr(image, load(buffer))
    return best


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_the_file_fits_and_restores_to_the_printed_score(suffix, mode):
    save("a.png", photo(101, 151, mode))
    (row,) = rows("compress", "a.png", "-o", f"b.{suffix}", "--max-bytes", 900)
    assert 600 < row["bytes"] == Path(f"b.{suffix}").stat().st_size <= 900
    assert Image.open(f"b.{suffix}").size == (row["width"], row["height"])
    idid("decompress", f"b.{suffix}", "-o", "c.png")
    assert psnr(load("a.png"), load("c.png", mode)) == pytest.approx(row["psnr"], abs=0.03)
    assert row["gain"] >= 0


@pytest.mark.parametrize(("bpp", "least_gain"), [(0.2, 0.8), (0.8, 0.3), (3, 0.3)])
def test_it_beats_plain_jpeg(bpp, least_gain):
    (row,) = rows("compress", save("a.png", coffee()[:304, :400]), "-o", "b.jpg", "--bpp", bpp)
    assert row["bpp"] <= bpp
    assert row["plain_psnr"] == pytest.approx(
        plain_jpeg(load("a.png"), bpp * 304 * 400 / 8), abs=1e-3
    )
    assert row["gain"] > least_gain


def test_flags_pin_the_search():
    save("a.png", photo())
    pins = (
        "--factor",
        2,
        "--quality",
        40,
        "--tables",
        "standard",
        "--subsampling",
        444,
        "--for",
        "edi",
    )
    (row,) = rows("compress", "a.png", "-o", "b.jpg", "--bpp", 4, *pins)
    image = Image.open("b.jpg")
    assert (image.size, row["quality"], image.layer[0][1:3]) == ((48, 32), 40, (1, 1))
    assert image.quantization == Image.open(save("c.jpg", photo(), quality=40)).quantization
    assert b"v1 edi corner" in image.info["comment"]


@pytest.mark.parametrize("suffix", ["jpg", "webp"])
def test_an_impossible_budget_names_the_smallest_possible(suffix):
    command = "compress", save("a.png", photo()), "-o", f"b.{suffix}", "--max-bytes"
    smallest = int(re.search(r"is (\d+) bytes \(", error_line(*command, 20, status=1))[1])
    assert str(smallest) in error_line(*command, smallest - 1, status=1)
    assert files_in(".") == ["a.png"]
    assert rows(*command, smallest)[0]["bytes"] == smallest


def test_folders_and_alpha():
    save("in/a.png", photo())
    save("in/sub/b.png", sprite())
    idid("compress", "in", "-r", "-o", "packed", "--bpp", 2, "--format", "webp")
    idid("decompress", "packed", "-r", "-o", "back")
    assert files_in("back") == files_in("in")
    assert np.abs(load("back/sub/b.png")[..., 3] - sprite()[..., 3].astype(int)).mean() < 5


def test_decompressing_an_ordinary_file_keeps_its_size():
    assert "no recipe" in idid("decompress", save("a.jpg", photo()), "-o", "b.png").stderr
    assert load("b.png").shape == photo().shape


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o b.jpg", "one budget"),
        ("-o b.jpg --bpp 0", "above 0"),
        ("-o b.png --bpp 1", "JPEG, WebP or AVIF"),
        ("-o b.webp --bpp 1 --tables tuned", "for JPEG"),
        ("-o b.jpg --bpp 1 --for learned", "lossy"),
    ],
)
def test_wrong_usage(flags, words):
    assert words in error_line("compress", save("a.png", photo()), *flags.split(), status=2)


@needs_data
@pytest.mark.parametrize("case", IDID_3)
def test_table_iii(case):
    name, bpp = case.split("_")
    (row,) = rows("compress", DATA / f"images/classic/{name}.png", "-o", "a.jpg", "--bpp", bpp)
    assert Path("a.jpg").stat().st_size * 8 <= float(bpp) * 512**2
    assert row["psnr"] > max(IDID_3[case])
