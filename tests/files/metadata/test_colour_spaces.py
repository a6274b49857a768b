"""However a file names its colour space, the result names the same one."""

import io
import struct
import subprocess
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import png
import pytest
from PIL import Image, ImageCms

from idid_cli.core.samples import to_linear
from tests.file_support import (
    PROFILE,
    copied,
    halved,
    png_bytes,
    png_chunk,
    run,
    tagged,
    tags,
    with_libjxl,
    written,
)
from tests.support import photo, pixels_of, psnr, read, save

P3, PQ = (12, 13), (9, 16)


def shown(path, colour):
    """The sRGB of a stored colour, by Little CMS through the file's profile."""
    profile, srgb = io.BytesIO(Image.open(path).info["icc_profile"]), ImageCms.createProfile("sRGB")
    return ImageCms.profileToProfile(Image.new("RGB", (1, 1), colour), profile, srgb).getpixel(
        (0, 0)
    )


def deep_file(suffix, points, bits, channels=3):
    pixels = np.dstack([photo(), photo(mode="L")])[..., :channels].astype(np.uint16) * 257
    primaries, transfer = points
    if suffix == "avif":
        stored = (pixels >> (16 - bits)).astype(np.uint16 if bits > 8 else np.uint8)
        options = {"bitspersample": bits, "primaries": primaries, "transfer": transfer}
        return written("a.avif", imagecodecs.avif_encode(stored, 95, speed=10, **options)), pixels
    stored = pixels if bits > 8 else (pixels >> 8).astype(np.uint8)
    mode = "RGBA"[:channels] + ";16" * (bits > 8)
    heif = pillow_heif.from_bytes(mode, (96, 64), stored.tobytes())
    heif.save("a.heic", quality=95, color_primaries=primaries, transfer_characteristics=transfer)
    return "a.heic", pixels


@pytest.mark.parametrize("source", ["avif", "heic"])
@pytest.mark.parametrize("target", ["avif", "heic"])
@pytest.mark.parametrize(("points", "bits", "channels"), [(P3, 8, 3), (PQ, 10, 3), (PQ, 10, 4)])
def test_primaries_transfer_and_depth_stay(source, target, points, bits, channels):
    path, pixels = deep_file(source, points, bits, channels)
    assert not copied(path, f"b.{target}")
    found = tags(f"b.{target}")
    assert (found["QuickTime:ColorPrimaries"], found["QuickTime:TransferCharacteristics"]) == points
    assert str(found["QuickTime:ImagePixelDepth"]).split()[0] == str(bits)
    if target == "avif":
        theirs = imagecodecs.avif_decode(Path("b.avif").read_bytes())
    else:
        opened = pillow_heif.open_heif("b.heic", False, hdr_to_16bit=False)
        theirs = np.array(opened)
    assert psnr(theirs * (255 / (2**bits - 1)), pixels / 257) > 33


@pytest.mark.parametrize("suffix", ["avif", "heic"])
@pytest.mark.parametrize("channels", [1, 2, 3])
def test_16_bits_become_10_with_all_their_metadata(suffix, channels):
    ramp = np.linspace(20000, 24000, 96).astype(np.uint16)[None, :, None] * np.ones(
        (64, 1, channels), np.uint16
    )
    levels = png_chunk(b"cLLI", struct.pack(">II", 10_000_000, 4_000_000))
    data = imagecodecs.png_encode(ramp)
    written("a.png", data[:33] + levels + data[33:])
    tagged("a.png", "EXIF:Artist=Ann", "XMP:Label=Red")
    (line,) = copied("a.png", f"b.{suffix}", "--quality", 100).splitlines()
    assert "writing 10 bits" in line
    assert np.abs(pixels_of(f"b.{suffix}")[..., :1].astype(int) - ramp[..., :1]).max() < 128
    found = tags(f"b.{suffix}")
    assert (found["EXIF:Artist"], found["XMP:Label"]) == ("Ann", "Red")
    assert struct.pack(">4sHH", b"clli", 1000, 400) in Path(f"b.{suffix}").read_bytes()
    copied(f"b.{suffix}", "c.png")
    assert levels in Path("c.png").read_bytes()


def test_a_deep_avif_keeps_its_profile():
    data = imagecodecs.png_encode(photo() * np.uint16(257))
    written("a.png", data[:33] + png_chunk(b"iCCP", b"p\0\0" + zlib.compress(PROFILE)) + data[33:])
    copied("a.png", "b.avif")
    assert Image.open("b.avif").info["icc_profile"] == PROFILE


def test_code_points_and_gamma_become_a_profile():
    path, _ = deep_file("avif", P3, 8)
    assert not copied(path, "b.jpg") + copied(path, "b.png", "--strip")
    # CSS Color 4 gives sRGB's red as color(display-p3 0.9175 0.2003 0.1386).
    assert shown("b.jpg", (234, 51, 35)) == pytest.approx((255, 0, 0), abs=3)
    assert dict(png.Reader(filename="b.png").chunks())[b"cICP"] == bytes([*P3, 0, 1])
    written("linear.png", png_bytes(png_chunk(b"gAMA", struct.pack(">I", 100_000))))
    assert not copied("linear.png", "c.webp")
    assert shown("c.webp", (128, 128, 128)) == pytest.approx((188, 188, 188), abs=1)


def test_an_hdr_curve_that_cannot_come_along_is_said():
    assert "colours may shift" in copied(deep_file("avif", PQ, 10)[0], "b.tif")


def test_adobe_rgb_by_exif_survives_strip_and_other_formats():
    tagged("a.jpg", "ColorSpace#=65535", "InteropIndex#=R03", "Make=Cam")
    assert not halved("a.jpg", "kept.jpg")
    assert (halved("a.jpg", "b.jpg", "--strip") + halved("a.jpg", "b.png")).count("paler") == 2
    for path in ("b.jpg", "b.png"):
        # sRGB's red and green, as Adobe RGB has them.
        assert shown(path, (219, 0, 0)) == pytest.approx((255, 0, 0), abs=1)
        assert shown(path, (144, 255, 60)) == pytest.approx((0, 255, 0), abs=8)
    assert not Image.open("b.jpg").getexif()


@pytest.mark.parametrize("cut", [4, 1])
def test_a_profile_whose_stream_is_unfinished_is_kept(cut):
    stream = zlib.compressobj()
    for body in (
        zlib.compress(PROFILE)[:-cut],
        stream.compress(PROFILE) + stream.flush(zlib.Z_SYNC_FLUSH),
    ):
        assert not halved(written("a.png", png_bytes(png_chunk(b"iCCP", b"p\0\0" + body))), "b.png")
        assert Image.open("b.png").info["icc_profile"] == PROFILE
    written("a.png", png_bytes(png_chunk(b"iCCP", b"p\0\0" + zlib.compress(PROFILE)[:100])))
    assert "iCCP chunk is damaged" in halved("a.png", "b.png")


def test_a_profile_for_other_pixels_is_dropped_and_said():
    assert "ICC profile" in halved(save("a.jpg", photo(mode="L"), icc_profile=PROFILE), "b.png")
    assert "icc_profile" not in Image.open("b.png").info


def test_a_bmps_profile_stays():
    copied(save("a.png", photo(), icc_profile=PROFILE), "b.bmp")
    assert run("convert", "b.bmp", "icc:-") == PROFILE
    run("convert", "a.png", "c.bmp")
    assert not copied("c.bmp", "d.png")
    assert Image.open("d.png").info["icc_profile"] == PROFILE
    assert np.array_equal(Image.open("b.bmp"), photo())


def test_a_jpeg_xls_colour_space_is_read():
    points = "-color_primaries", "smpte432", "-color_trc", "iec61966-2-1"
    with_libjxl("-i", save("a.png", photo()), *points, "-distance", 0, "a.jxl")
    assert read("a.jxl").metadata.colour == {b"cICP": bytes([*P3, 0, 1])}
    assert np.array_equal(pixels_of("a.jxl"), photo())


@pytest.mark.parametrize("quality", [90, 100])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_a_deep_jpeg_xl_is_not_called_linear(quality, channels):
    pixels = np.dstack([photo(), photo(mode="L") // 2 + 128])[..., :channels]
    assert not copied(
        written("a.png", imagecodecs.png_encode(pixels * np.uint16(257))),
        "b.jxl",
        "--quality",
        quality,
    )
    assert psnr(pixels_of("b.jxl") / 257, pixels + 1e-3) > 35
    with_libjxl("-i", "b.jxl", "c.png")
    assert psnr(pixels_of("c.png") / 257, pixels + 1e-3) > 35


def test_jpeg_xl_keeps_code_points_and_converts_a_profile():
    copied(deep_file("avif", PQ, 10)[0], "b.jxl")
    with_libjxl("-i", "b.jxl", "c.tif")
    assert b"bt2020/smpte2084" in subprocess.run(["ffprobe", "b.jxl"], capture_output=True).stderr
    copied(deep_file("avif", P3, 8)[0], "wide.jpg")
    assert "converted to sRGB" in copied("wide.jpg", "b.jxl", "--quality", 100)
    assert tuple(pixels_of("b.jxl")[40, 40]) == shown(
        "wide.jpg", tuple(pixels_of("wide.jpg")[40, 40])
    )


@pytest.mark.parametrize("channels", [3, 4])
def test_a_lossy_jpeg_xl_with_a_profile_does_not_come_out_dark(channels):
    pixels = np.dstack([photo(), photo(mode="L") // 2 + 128])[..., :channels]
    # A curve a little off sRGB's, so that the encoder cannot replace the profile by a name.
    curve = np.rint(65535 * to_linear(np.linspace(0, 1, 256)) ** 1.02).astype("u2")
    primaries = 0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1
    profile = imagecodecs.cms_profile(
        "rgb", whitepoint=(0.3127, 0.329, 1), primaries=primaries, transferfunction=curve
    )
    if b"jxlsave" not in run("vips", "-l"):
        pytest.skip("this vips has no JPEG XL")
    run("vips", "copy", save("a.png", pixels, icc_profile=profile), "a.jxl")
    assert "converted to sRGB" in copied("a.jxl", "b.png")
    assert psnr(pixels_of("b.png"), pixels) > 30
