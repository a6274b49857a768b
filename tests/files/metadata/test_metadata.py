import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import png
import pytest
from PIL import Image, ImageOps, PngImagePlugin
from PIL.ExifTags import GPS, IFD, Base

from tests.file_support import png_bytes, png_chunk, written
from tests.support import DATA, idid, load, needs_data, photo, pixels_of, psnr, save

pillow_heif.register_heif_opener()
PROFILE = imagecodecs.cms_profile("adobergb")
XMP = b'<x:xmpmeta><d tiff:Orientation="6" exif:PixelXDimension="96"><who>me</who></d></x:xmpmeta>'
CARRIERS = ["jpg", "png", "tif", "webp", "avif", "heic"]


def camera_file():
    exif = Image.Exif()
    exif.update(
        {
            Base.Make: "Maker",
            Base.Orientation: 6,
            Base.XResolution: 300,
            Base.YResolution: 300,
            Base.ResolutionUnit: 2,
        }
    )
    exif[IFD.Exif] = {Base.ExifImageWidth: 96, Base.ExifImageHeight: 64, Base.LensModel: "Lens"}
    exif[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N"}
    return save("a.jpg", photo(), exif=exif, icc_profile=PROFILE, xmp=XMP, dpi=(300, 300))


@pytest.mark.parametrize("suffix", CARRIERS)
def test_metadata_is_kept_and_brought_up_to_date(suffix):
    assert not idid("downsample", camera_file(), "-o", f"b.{suffix}").stderr
    idid("upsample", f"b.{suffix}", "-o", "c.jpg")
    for path, size, dpi in ((f"b.{suffix}", (32, 48), 150), ("c.jpg", (64, 96), 300)):
        with Image.open(path) as image:
            exif = image.getexif()
            camera = exif.get_ifd(IFD.Exif)
            assert image.size == size == (camera[Base.ExifImageWidth], camera[Base.ExifImageHeight])
            assert (exif[Base.Make], camera[Base.LensModel]) == ("Maker", "Lens")
            assert exif.get_ifd(IFD.GPSInfo) == {GPS.GPSLatitudeRef: "N"}
            assert exif.get(Base.Orientation, 1) == 1
            assert image.info["icc_profile"] == PROFILE
            assert image.info["xmp"] == b"<x:xmpmeta><d><who>me</who></d></x:xmpmeta>"
            assert float(image.info.get("dpi", [exif.get(Base.XResolution)])[0]) == pytest.approx(
                dpi, abs=0.1
            )


@pytest.mark.parametrize("suffix", CARRIERS)
def test_strip_removes_what_is_private_and_keeps_colour(suffix):
    idid("downsample", camera_file(), "--strip", "-o", f"b.{suffix}")
    assert Image.open(f"b.{suffix}").info["icc_profile"] == PROFILE
    assert not any(
        secret in Path(f"b.{suffix}").read_bytes() for secret in (b"Maker", b"Lens", b"<who>")
    )
    assert IFD.GPSInfo not in Image.open(f"b.{suffix}").getexif()


@pytest.mark.parametrize("suffix", CARRIERS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(suffix, orientation):
    image = Image.fromarray(photo())
    image.getexif()[Base.Orientation] = orientation
    image.save(f"a.{suffix}", exif=image.getexif().tobytes())
    idid("downsample", f"a.{suffix}", "--factor", 1, "-o", "b.png")
    # Browsers do not turn a WebP.
    upright = image if suffix == "webp" else ImageOps.exif_transpose(image)
    assert psnr(pixels_of("b.png"), np.asarray(upright) + 1e-3) > 28


@needs_data
def test_the_orientation_set_comes_out_upright():
    idid("downsample", DATA / "formats/exif-orientation", "--factor", 8, "-o", "out")
    for number in range(9):
        path = f"out/Landscape_{number}.jpg"
        assert Image.open(path).getexif().get(Base.Orientation, 1) == 1
        assert psnr(load(path), load("out/Landscape_1.jpg") + 1e-3) > 22


def test_the_thumbnail_is_dropped():
    thumbnail = Path(save("t.jpg", photo(8, 8))).read_bytes()
    first = struct.pack("<H HHI4s I", 1, Base.Make, 2, 4, b"Mak\0", 26)
    second = struct.pack("<H HHII HHII I", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0)
    exif = b"Exif\0\0II*\0\x08\0\0\0" + first + second + thumbnail
    idid("downsample", save("a.jpg", photo(), exif=exif))
    assert Image.open("a.down.jpg").getexif()[Base.Make] == "Mak"
    assert Path("a.down.jpg").read_bytes().count(b"\xff\xd8\xff") == 1


def test_damaged_exif_costs_only_the_exif():
    assert (
        "EXIF is damaged"
        in idid("downsample", save("a.png", photo(), exif=b"Exif\0\0nonsense")).stderr
    )
    assert Image.open("a.down.png").size == (48, 32)


def test_png_colour_chunks_and_text():
    colour = {
        b"gAMA": struct.pack(">I", 100_000),
        b"cHRM": bytes(range(32)),
        b"cICP": b"\x0c\x0d\0\x01",
    }
    info = PngImagePlugin.PngInfo()
    for name, body in colour.items():
        info.add(name, body)
    info.add_text("Author", "me")
    save("a.png", photo(), pnginfo=info)
    for flags in ([], ["--strip"]):
        idid("downsample", "a.png", "-o", "b.png", *flags)
        assert dict(png.Reader(filename="b.png").chunks()).items() >= colour.items()
        assert ("Author" in Image.open("b.png").info) != bool(flags)
    assert "converted to sRGB" in idid("downsample", "a.png", "-o", "b.tga").stderr


def test_pixels_that_are_not_square_stay_so_and_rounding_makes_none():
    for x, kept in ((200, struct.pack(">IIB", 2, 1, 0)), (101, None)):
        written("a.png", png_bytes(png_chunk(b"pHYs", struct.pack(">IIB", x, 100, 0))))
        idid("downsample", "a.png", "-o", "b.png")
        assert dict(png.Reader(filename="b.png").chunks()).get(b"pHYs") == kept
