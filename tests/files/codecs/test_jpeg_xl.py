"""JPEG XL's profile, layers, timing and extra channels, and HDR's light levels in all formats."""

import ctypes
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from idid_cli.files.codecs import libjxl
from tests.file_support import copied, jpeg_bytes, png_bytes, png_chunk, written
from tests.jxl_support import ADD, ALPHA, BLEND, MULTIPLY, OPTIONAL, jxl_file, library
from tests.support import load, noise, photo, read

ADOBE_RGB = imagecodecs.cms_profile("adobergb")
PQ, HLG = 16, 18
SMALL = photo(16, 24)


def peak_by_libjxl(path):
    """From `JxlBasicInfo`."""
    jxl, data = library(), Path(path).read_bytes()
    decoder, info = ctypes.c_void_p(jxl.JxlDecoderCreate(None)), ctypes.create_string_buffer(400)
    jxl.JxlDecoderSubscribeEvents(decoder, 0x40)
    jxl.JxlDecoderSetInput(decoder, data, ctypes.c_size_t(len(data)))
    jxl.JxlDecoderProcessInput(decoder)
    jxl.JxlDecoderGetBasicInfo(decoder, info)
    jxl.JxlDecoderDestroy(decoder)
    return struct.unpack_from("=20xf", info)[0]


@pytest.mark.parametrize("has_library", [True, False])
def test_a_recompressed_jpegs_profile_is_read(has_library, monkeypatch):
    if not has_library:
        monkeypatch.setattr(libjxl, "library", lambda: None)
    data = imagecodecs.jpegxl_encode_jpeg(jpeg_bytes(SMALL, icc_profile=ADOBE_RGB))
    assert not copied(written("a.jxl", data), "b.png")
    assert Image.open("b.png").info["icc_profile"] == ADOBE_RGB


def test_without_libjxls_functions_the_profile_and_timing_are_said(monkeypatch):
    jxl_file([SMALL, ~SMALL], profile=ADOBE_RGB, ticks=3)
    monkeypatch.setattr(libjxl, "library", lambda: None)
    said = copied("a.jxl", "b.png")
    assert "never be read on Windows" in said and "each frame gets 100 ms" in said


def test_timing_is_read():
    assert not copied(jxl_file([SMALL, ~SMALL], ticks=3), "b.png")
    assert [frame.milliseconds for frame in read("b.png").frames] == [30, 60]


@pytest.mark.parametrize(("mode", "doubted"), [(ADD, True), (MULTIPLY, True), (BLEND, False)])
def test_layers_are_said(mode, doubted):
    said = copied(jxl_file([SMALL, SMALL // 9], blend=mode), "b.png")
    assert "PNG: layers" in said and ("blend wrongly" in said) == doubted


@pytest.mark.parametrize("kinds", [[OPTIONAL] * 2, [OPTIONAL] * 5, [OPTIONAL, ALPHA]])
def test_a_long_header_and_extra_channels_beside_rgb(kinds):
    planes = noise((len(kinds), 16, 24)) | 128
    jxl_file([SMALL], [(kind, b"n" * 1000, p) for kind, p in zip(kinds, planes, strict=True)])
    assert "extra channels" in copied("a.jxl", "b.png")
    assert np.array_equal(load("b.png"), np.dstack([SMALL, *planes[-1:][: ALPHA in kinds]]))


@pytest.mark.parametrize("count", [2, 3, 6])
def test_extra_channels_beside_grey_are_spare(count):
    planes = noise((count, count, count))
    data = imagecodecs.jpegxl_encode(planes, lossless=True, planar=True, photometric="gray")
    frame = read(written("a.jxl", data)).frames[0]
    assert frame.spare == count - 1 and np.array_equal(frame.pixels, np.moveaxis(planes, 0, 2))


@pytest.mark.parametrize("transfer", [PQ, HLG, 8])
@pytest.mark.parametrize("through", ["jxl", "png", "avif", "heic"])
def test_the_peak_stays(transfer, through):
    jxl_file([SMALL], primaries=9, transfer=transfer, nits=(1500, 0))
    assert not copied("a.jxl", f"b.{through}") + copied(f"b.{through}", "c.jxl")
    assert peak_by_libjxl("c.jxl") == 1500
    field = {"png": struct.pack(">4sI", b"cLLI", 15_000_000), "jxl": b""}
    assert (
        field.get(through, struct.pack(">4sH", b"clli", 1500)) in Path(f"b.{through}").read_bytes()
    )
    if through in ("jxl", "png"):
        assert np.array_equal(imagecodecs.jpegxl_decode(Path("c.jxl").read_bytes()), SMALL)


def hdr_png(transfer, *chunks):
    points = png_chunk(b"cICP", bytes([9, transfer, 0, 1]))
    return written("a.png", png_bytes(points, *chunks, pixels=SMALL))


@pytest.mark.parametrize(("transfer", "peak"), [(PQ, 10_000), (HLG, 1000)])
def test_an_unknown_peak_is_that_of_the_curve(transfer, peak):
    assert not copied(hdr_png(transfer), "b.jxl")
    assert peak_by_libjxl("b.jxl") == peak


def test_light_levels_that_cannot_come_along_are_said_even_with_strip():
    levels = png_chunk(b"cLLI", struct.pack(">II", 10_000_000, 4_000_000))
    hdr_png(PQ, levels, png_chunk(b"mDCV", bytes(16) + struct.pack(">II", 40_000_000, 50)))
    assert "(average, mastering display)" in copied("a.png", "b.jxl", "--strip")
    assert "(peak, average, mastering display)" in copied("a.png", "b.tif", "--strip")
    assert not copied("a.png", "b.avif")
    jxl_file([SMALL, ~SMALL], primaries=9, transfer=PQ, nits=(1000, 0), ticks=3)
    assert "(peak)" in copied("a.jxl", "b.avif")


def test_a_black_level_is_said():
    assert "tone mapping" in copied(jxl_file([SMALL], transfer=PQ, nits=(1000, 0.5)), "b.png")


def test_the_mastering_display_stays_and_stands_in_for_an_unknown_peak():
    red, green, blue = (struct.pack(">HH", n, n) for n in (1, 2, 3))
    rest = struct.pack(">HHII", 4, 4, 40_000_000, 50)
    hdr_png(PQ, display := png_chunk(b"mDCV", red + green + blue + rest))
    assert not copied("a.png", "b.avif") + copied("b.avif", "c.png")
    assert b"mdcv" + green + blue + red + rest in Path("b.avif").read_bytes()
    assert display in Path("c.png").read_bytes()
    copied("a.png", "b.jxl")
    assert peak_by_libjxl("b.jxl") == 4000


@pytest.mark.parametrize("order", [1, -1])
def test_alpha_among_the_extra_channels_beside_grey(order):
    grey, spare, alpha = noise((3, 3, 24))
    picture = read(
        jxl_file([grey[..., None]], [(ALPHA, b"", alpha), (OPTIONAL, b"", spare)][::order])
    )
    assert np.array_equal(picture.frames[0].pixels, np.dstack([grey, alpha]))
    assert picture.metadata.left_out == ["extra channels"]
