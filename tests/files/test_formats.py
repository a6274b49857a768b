"""Pixels in and out of every format, against independent decoders."""

import io
import struct
import sys
import zlib
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import png
import pytest
import tifffile
from PIL import Image, ImageCms

from idid_cli import downsample
from idid_cli.files.formats import FORMATS
from tests.file_support import copied
from tests.support import (
    DATA,
    error_line,
    files_in,
    idid,
    largest_difference,
    load,
    needs_data,
    noise,
    over,
    photo,
    pixels_of,
    psnr,
    read,
    save,
    sprite,
)

# The kinds of PNM share one signature.
KINDS = [name for name, entry in FORMATS.items() if not entry.module]


OTHER_READERS = {
    "npy": np.load,
    "jxl": lambda path: imagecodecs.jpegxl_decode(Path(path).read_bytes()),
    "hdr": lambda path: cv2.imread(path, cv2.IMREAD_UNCHANGED)[..., ::-1] * 255,
}


def eight_bits(path, mode):
    return cv2.imread(path, cv2.IMREAD_GRAYSCALE) if mode == "L" else cv2.imread(path)[..., ::-1]


def by_pypng(path):
    """RGBA at 16 bits, from a decoder that shares no code with ours."""
    width, height, lines, info = png.Reader(filename=str(path)).read()
    samples = np.array(list(map(list, lines))).reshape(height, width, -1)
    if "palette" in info and info["planes"] == 1 and not info["greyscale"]:
        return np.array([(*entry, 255)[:4] for entry in info["palette"]])[samples[..., 0]] * 257
    alpha = 65535 * (samples != info.get("transparent", -1)).any(axis=2)
    samples *= 65535 // (2 ** info["bitdepth"] - 1)
    colour = samples[..., [0, 0, 0] if info["greyscale"] else [0, 1, 2]]
    return np.dstack([colour, samples[..., -1] if info["alpha"] else alpha])


@needs_data
def test_pngsuite():
    suite = DATA / "formats/pngsuite"
    idid("downsample", suite, "-o", "half")
    copied(suite, "same")
    names = sorted(path.name for path in suite.glob("*.png"))
    assert files_in("half") == files_in("same") == names
    for name in names:
        assert np.array_equal(by_pypng(f"same/{name}"), by_pypng(suite / name)), name


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_every_format_is_known_by_content(name, mode):
    image = photo(mode=mode)
    copied(save("a.png", image), "out.DAT", "--format", name)
    assert read("out.DAT").format == name
    pillow_heif.register_heif_opener()
    theirs = OTHER_READERS.get(name, lambda path: load(path, mode))("out.DAT")
    theirs = theirs[..., 0] if theirs.ndim > image.ndim else theirs
    copied("out.DAT", "b.png")
    assert largest_difference(eight_bits("b.png", mode), theirs) <= 1
    if FORMATS[name].lossy:
        assert psnr(image, theirs + 1e-3) > 33
    else:
        assert np.array_equal(theirs, image)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_16_bits_survive(suffix, channels):
    image = noise((20, 30, channels), np.uint16).squeeze()
    cv2.imwrite(f"a.{suffix}", image)
    assert not idid("downsample", f"a.{suffix}").stderr
    assert (
        largest_difference(cv2.imread(f"a.down.{suffix}", cv2.IMREAD_UNCHANGED), downsample(image))
        <= 1
    )
    assert (
        largest_difference(pixels_of(f"a.down.{suffix}"), downsample(pixels_of(f"a.{suffix}"))) == 0
    )
    assert read(f"a.down.{suffix}").frames[0].alpha == (channels == 4)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw"},
        {"planarconfig": "separate"},
        {"tile": (16, 16)},
        {"byteorder": ">"},
        {"bigtiff": True},
    ],
)
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_tiff_layouts(options, dtype):
    image = (
        noise((20, 30, 3), dtype) if dtype == np.uint16 else noise((20, 30, 3), dtype) * 900 - 300
    )
    stored = np.moveaxis(image, 2, 0) if "planarconfig" in options else image
    tifffile.imwrite("a.tif", stored, photometric="rgb", **options)
    idid("downsample", "a.tif")
    assert np.array_equal(tifffile.imread("a.down.tif"), downsample(image))


@pytest.mark.parametrize("suffix", ["tif", "png", "bmp", "tga", "gif"])
@pytest.mark.parametrize("mode", ["1", "P"])
def test_palettes_and_bitmaps(suffix, mode):
    image = Image.fromarray(photo()).convert(mode)
    image.save(f"a.{suffix}")
    copied(f"a.{suffix}", "b.png")
    assert np.array_equal(load("b.png", "RGB"), image.convert("RGB"))


def test_tiff_colour_interpretations():
    tifffile.imwrite("white.tif", photo(mode="L"), photometric="miniswhite")
    assert np.array_equal(pixels_of("white.tif")[..., 0], 255 - photo(mode="L"))
    premultiplied = np.array([[[50, 25, 0, 51]]], np.uint8)
    tifffile.imwrite("alpha.tif", premultiplied, photometric="rgb", extrasamples=["assocalpha"])
    assert pixels_of("alpha.tif").tolist() == [[[250, 125, 0, 51]]]
    tifffile.imwrite("jpeg.tif", photo(), compression="jpeg")
    assert psnr(pixels_of("jpeg.tif"), photo()) > 30
    tifffile.imwrite("lab.tif", photo(), photometric="cielab")
    assert "CIELAB" in error_line("downsample", "lab.tif", status=1)


def test_a_fourth_band_is_not_alpha():
    bands = noise((10, 12, 4))
    tifffile.imwrite("a.tif", bands, photometric="rgb", extrasamples=["unspecified"])
    idid("downsample", "a.tif")
    assert np.array_equal(tifffile.imread("a.down.tif"), downsample(bands, alpha=False))
    assert tifffile.TiffFile("a.down.tif").pages[0].photometric.name == "RGB"
    assert "spare channels" in copied("a.tif", "b.png")
    assert np.array_equal(load("b.png"), bands[..., :3])
    tifffile.imwrite("bands.tif", bands, photometric="minisblack", planarconfig="contig")
    assert "4 colour channels" in error_line("downsample", "bands.tif", "-o", "b.png", status=1)


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk(suffix):
    Image.new("CMYK", (16, 16), (255, 102, 0, 51)).save(f"a.{suffix}")
    copied(f"a.{suffix}", "b.png")
    assert np.abs(load("b.png")[8, 8] - np.array([0, 122, 204])).max() <= 2


def test_a_cmyk_profile_is_applied_and_not_passed_on():
    inks = Image.fromarray(photo()).convert("CMYK")
    inks.save("a.tif", icc_profile=b"not a profile")
    assert "colours are approximate" in copied("a.tif", "b.png")
    profile = next(Path("/usr/share/color").rglob("*cmyk.icc"), None)
    if profile is None:
        pytest.skip("this system has no CMYK profile")
    inks.save("a.tif", icc_profile=profile.read_bytes())
    copied("a.tif", "b.png")
    srgb = ImageCms.createProfile("sRGB")
    expected = ImageCms.profileToProfile(inks, str(profile), srgb, outputMode="RGB")
    assert np.array_equal(load("b.png"), expected)
    assert "icc_profile" not in Image.open("b.png").info


def test_a_large_jpeg_keeps_its_metadata_and_recipe():
    image = np.tile(photo(100, 100), (15, 16, 1))
    copied(save("a.png", image, dpi=(200, 200)), "b.jpg")
    assert psnr(image, load("b.jpg")) > 36
    assert (Image.open("b.jpg").info["dpi"], read("b.jpg").recipe[:2]) == ((200, 200), "v1")


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"P6 1 1 65535\n\x12\x34\x00\x01\xff\xfe", [0x1234, 1, 0xFFFE]),
        (b"P5\n# note\n2 1\n1023\n\x03\xff\x00\x00", [65535, 0]),
        (b"P2 3 1 15\n0 5 # note\n15", [0, 85, 255]),
        (b"P1 2 1\n1 0", [0, 255]),
    ],
)
def test_pnm(data, expected):
    Path("a.pnm").write_bytes(data)
    copied("a.pnm", "b.pnm")
    assert pixels_of("b.pnm").ravel().tolist() == expected


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif(bits):
    image = noise((16, 24, 3), np.uint16) >> (16 - bits)
    Path("a.avif").write_bytes(imagecodecs.avif_encode(image, level=100, bitspersample=bits))
    assert largest_difference(pixels_of("a.avif"), image * (65535 / (2**bits - 1))) <= 1


def test_deep_heic():
    image = photo(63, 95) * np.uint16(257)
    heif = pillow_heif.from_bytes("RGB;16", (95, 63), image.tobytes())
    heif.save("a.heic", quality=-1, chroma=444)
    assert largest_difference(pixels_of("a.heic"), image) < 257


def test_heic_says_what_to_install(monkeypatch):
    copied(save("a.png", photo()), "a.heic")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert "pip install pillow-heif" in error_line("downsample", "a.heic", status=1)


def test_what_a_format_cannot_hold_is_said():
    save("a.png", sprite())
    assert "flattened on #ff0000" in copied("a.png", "b.bmp", "--background", "red")
    assert largest_difference(load("b.bmp"), over(sprite(), np.array([255, 0, 0]))) <= 0.51
    assert "soft alpha" in copied("a.png", "b.gif")
    assert np.array_equal(load("b.gif", "RGBA")[..., 3] > 0, sprite()[..., 3] >= 128)
    np.save("deep.npy", photo() * np.uint16(257))
    assert "cannot hold 16-bit" in copied("deep.npy", "c.tga")
    assert np.array_equal(load("c.tga"), photo())
    np.save("float.npy", np.array([[-1, 0.2, 3]]))
    assert "clipped to 0..1" in copied("float.npy", "d.png")
    assert load("d.png").tolist() == [[0, 13107, 65535]]


def test_quality_and_lossless_webp():
    save("a.png", noise((300, 300, 3)))
    for flags, quality in (([], 92), (["--quality", 30], 30), (["--quality", 100], 100)):
        copied("a.png", "b.jpg", *flags)
        assert (
            Image.open("b.jpg").quantization
            == Image.open(save("c.jpg", photo(), quality=quality)).quantization
        )
    idid("downsample", save("a.webp", sprite(), lossless=True))
    assert np.array_equal(load("a.down.webp"), downsample(sprite()))


@pytest.mark.parametrize("name", KINDS)
def test_a_truncated_file_is_an_error(name):
    copied(save("a.png", photo()), "whole.dat", "--format", name)
    whole = Path("whole.dat").read_bytes()
    for length in (0, 5, 30, len(whole) // 2, len(whole) - 90):
        Path("cut.dat").write_bytes(whole[:length])
        assert error_line("downsample", "cut.dat", status=1).startswith("idid: cut.dat: ")
    assert not Path("cut.down.dat").exists()


def test_a_jpeg_with_missing_data_and_a_proper_end_is_an_error():
    whole = Path(save("a.jpg", photo())).read_bytes()
    Path("a.jpg").write_bytes(whole[: len(whole) * 2 // 3] + b"\xff\xd9")
    assert "truncated" in error_line("downsample", "a.jpg", status=1)
    Path("a.jpg").write_bytes(whole[:-2] + b"junk" * 9 + b"\xff\xd9trailer")
    assert np.array_equal(pixels_of("a.jpg"), load(io.BytesIO(whole)))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([[0.5, np.nan]]), "NaN"),
        (np.array([[0.5, np.inf]]), "infinity"),
        (np.zeros((4, 4), np.int64), "int64"),
        (np.zeros((3, 20, 20)), "channels-first"),
        (np.array([[None]]), "Python objects"),
    ],
)
def test_arrays_that_are_not_images(array, cause):
    np.save("a.npy", array)
    assert cause in error_line("downsample", "a.npy", status=1)


@pytest.mark.parametrize("name", KINDS)
def test_max_pixels_in_every_format(name):
    copied(save("a.png", photo()), "a.dat", "--format", name)
    assert "6,144 pixels" in error_line("downsample", "a.dat", "--max-pixels", 6143, status=1)
    assert "the output (192x128)" in error_line(
        "upsample", "a.dat", "--factor", 2, "--max-pixels", 6144, status=1
    )


def test_a_huge_header_is_refused_before_decoding():
    data = bytearray(Path(save("a.png", photo())).read_bytes())
    data[16:24] = struct.pack(">II", 900_000, 900_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("a.png").write_bytes(data)
    assert "over --max-pixels 500,000,000" in error_line("downsample", "a.png", status=1)
