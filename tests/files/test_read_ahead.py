"""Decoding during the imports must change nothing but the time."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from idid_cli.files import read_ahead
from tests.support import coffee, idid, load, pixels_of, process, save


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(read_ahead, "LEAST_BYTES", 0)
    yield
    read_ahead.take(b"")


def taken(line, path):
    read_ahead.start(["idid", "downsample", *line.split()])
    return read_ahead.take(Path(path).read_bytes())


@pytest.mark.parametrize(
    ("line", "is_read"),
    [
        ("a.jpg -o b.jpg", True),
        ("--fit 300 --mask b.jpg a.jpg", True),
        ("a.jpg --size=50%", True),
        ("a.jpg --factor 4", True),
        ("a.jpg --factor 5", False),
        ("a.jpg --fit 100x", False),
        ("a.jpg --size 10%", False),
        ("a.jpg -j1", False),
        ("a.jpg --max-pixels 9", False),
        ("a.jpg b.jpg", False),
        ("b.jpg", False),
    ],
)
def test_what_is_read_ahead(line, is_read):
    save("a.jpg", coffee()), save("b.jpg", coffee() // 2)
    pixels = taken(line, "a.jpg")
    assert np.array_equal(pixels, load("a.jpg")) if is_read else pixels is None


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_a_large_picture_waits_for_the_checks(name, monkeypatch):
    save(name, coffee()[:100, :100])
    monkeypatch.setattr(read_ahead, "MOST_PIXELS", 9999)
    assert taken(name, name) is None


@pytest.mark.parametrize("kind", ["L", "CMYK", "12-bit", "lossless", "palette", "16-bit"])
def test_the_pixels_are_the_codecs_own(kind):
    name, image = "a.png" if kind in ("palette", "16-bit") else "a.jpg", coffee()[:40, :56].copy()
    if kind == "12-bit":
        Path(name).write_bytes(imagecodecs.jpeg_encode(image * np.uint16(16), bitspersample=12))
    elif kind == "lossless":
        Path(name).write_bytes(imagecodecs.jpeg_encode(image[..., 0].copy(), lossless=True))
    elif kind == "16-bit":
        save(name, image[..., 0] * np.uint16(250))
    else:
        Image.fromarray(image).convert("P" if kind == "palette" else kind).save(name)
    expected = pixels_of(name)
    read_ahead.start(["idid", "downsample", name])
    assert np.array_equal(pixels_of(name), expected)


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_a_whole_process_gives_the_same_file_and_the_same_error(name):
    data = Path(save(name, coffee(), quality=98)).read_bytes()
    assert len(data) > 100_000
    assert process("downsample", name, "-o", "-").stdout == (
        idid("downsample", name, "-o", "-").stdout_bytes
    )
    os.truncate(name, len(data) - 1000)
    said = process("downsample", name).stderr.decode().splitlines()
    assert said == idid("downsample", name, status=1).stderr.splitlines()
