"""EXIF changes only where it must."""

import struct
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
import tifffile
from PIL import Image
from PIL.ExifTags import IFD, Base

from idid_cli.core.geometry import Size
from tests.file_support import (
    copied,
    cropped,
    directory,
    exif_block,
    halved,
    jpeg_bytes,
    jpeg_with_exif,
    pointer,
    tagged,
    tags,
    tags_of_all,
    text_entry,
    write,
    written,
)
from tests.support import idid, photo, read, save

CARRIERS = ["jpg", "png", "tif", "webp", "avif", "heic", "jxl"]
CAMERA, GPS, MAKER_NOTE, TURNED = 0x8769, 0x8825, 0x927C, (0x112, 3, 1, b"\6\0")


def through_every_carrier(source):
    """There and back, so that each reader is tried as well as each writer."""
    for suffix in CARRIERS:
        assert not halved(source, f"b.{suffix}")
        assert not copied(f"b.{suffix}", f"{suffix}.jpg")
    return [*(f"b.{suffix}" for suffix in CARRIERS), *(f"{suffix}.jpg" for suffix in CARRIERS)]


def test_text_stays_byte_for_byte():
    texts = {0x10E: "Café".encode("latin-1"), 0x13B: "Zoë 李".encode(), 0x8298: "© Ann".encode()}
    block = exif_block({8: sorted([TURNED, *(text_entry(*pair) for pair in texts.items())])})
    for path in through_every_carrier(jpeg_with_exif("a.jpg", block)):
        assert all(text + b"\0" in Path(path).read_bytes() for text in texts.values()), path


def test_field_types_stay():
    values = "ExposureCompensation=0.33", "ShutterSpeedValue=1/125", "UserComment=a cat"
    tagged("a.jpg", *values, "FileSource#=3", "SceneType#=1", "FocalPlaneXResolution=4438.356")
    tagged("a.jpg", "FocalPlaneYResolution=4445.97", "ExifImageWidth=96", "ExifImageHeight=64")
    found = tags_of_all(
        *through_every_carrier("a.jpg"), flags=["-validate", "-warning", "-all", "-a"]
    )
    for path, entry in found.items():
        assert "format" not in entry.get("ExifTool:Warning", ""), path
        assert entry["EXIF:FocalPlaneXResolution"] == pytest.approx(2219.178)
        assert (entry["EXIF:UserComment"], entry["EXIF:ExifImageWidth"]) == ("a cat", 48)
    assert "Non-standard" not in str(tags("b.jpg", "-validate", "-warning", "-a", "-G4"))


def test_a_maker_note_stays_where_its_offsets_hold():
    note = b"Panasonic\0\0\0" + directory(230, [text_entry(0x51, b"EXAMPLE LENS 12-60")])
    block = exif_block(
        {
            8: [text_entry(0x10F, b"Panasonic"), TURNED, pointer(CAMERA, 200)],
            200: [(MAKER_NOTE, 7, len(note), note)],
        }
    )
    for path, entry in tags_of_all(*through_every_carrier(jpeg_with_exif("a.jpg", block))).items():
        assert entry["MakerNotes:LensType"] == "EXAMPLE LENS 12-60", path


def test_odd_tags_cost_nothing_else():
    odd = [text_entry(6, b"12.5"), (7, 99, 1, b"what"), (8, 5, 2**30, b"\xff\xff\0\0")]
    main = [TURNED, text_entry(0x11A, b"72"), text_entry(0x8298, b"(c) Ann"), pointer(GPS, 100)]
    jpeg_with_exif("a.jpg", exif_block({8: main, 100: odd}))
    for path, entry in tags_of_all(*through_every_carrier("a.jpg")).items():
        assert (entry["EXIF:Copyright"], entry["EXIF:GPSAltitude"]) == ("(c) Ann", 12.5), path
    assert Image.open("b.jpg").size == (32, 48)
    jpeg_with_exif("a.jpg", exif_block({8: [*main[:3], pointer(GPS, 9999)]}))
    assert "GPS data is damaged" in halved("a.jpg", "c.jpg")
    assert Image.open("c.jpg").getexif()[Base.Copyright] == "(c) Ann"


def test_two_tags_that_share_one_value_are_scaled_once_each():
    shared = [(tag, 5, 1, struct.pack("<I", 40)) for tag in (0x11A, 0x11B)]
    block = exif_block({8: shared}).ljust(40, b"\0") + struct.pack("<II", 300, 1)
    idid("downsample", jpeg_with_exif("a.jpg", block), "--size", "48x16", "-o", "b.jpg")
    exif = Image.open("b.jpg").getexif()
    assert (exif[Base.XResolution], exif[Base.YResolution]) == (150, 75)


def test_no_resolution_is_invented():
    jpeg_with_exif("a.jpg", exif_block({8: [text_entry(0x10F, b"Cam")]}))
    for suffix in ("jpg", "png", "tif"):
        halved("a.jpg", f"b.{suffix}")
    assert Image.open("b.jpg").info["jfif_unit"] == 0
    assert "dpi" not in Image.open("b.png").info
    assert tifffile.TiffFile("b.tif").pages[0].resolutionunit == 1


def test_the_subjects_place_follows_a_turn_and_a_crop():
    tagged("a.jpg", "SubjectArea=20 10 8 4", "Orientation#=6")
    halved("a.jpg", "b.jpg")
    assert tags("b.jpg")["EXIF:SubjectArea"] == "27 10 2 4"
    write(cropped("a.jpg", (0, 0, 32, 32), (16, 16)), "c.jpg")
    assert "EXIF:SubjectArea" not in tags("c.jpg")


def test_exif_too_large_for_jpeg_is_said():
    block = exif_block({8: [text_entry(0x10E, b"long " * 14000)]})
    assert "EXIF" in halved(save("a.png", photo(), exif=block), "b.jpg")
    assert not halved("a.png", "b.webp")


def test_a_thumbnail_goes_and_its_bytes_with_it():
    written("thumb.jpg", jpeg_bytes(photo(32, 32)))
    tagged("a.jpg", "ThumbnailImage<=thumb.jpg", "Make=Cam")
    assert not halved("a.jpg", "b.jpg")
    assert "EXIF:ThumbnailImage" not in tags("b.jpg")
    assert len(Image.open("b.jpg").info["exif"]) < 300


@pytest.mark.parametrize("with_camera", [False, True])
@pytest.mark.parametrize("strip", [False, True])
def test_a_shown_size_is_written_and_never_outlives_a_resize(with_camera, strip):
    block = exif_block({8: [text_entry(0x10F, b"Cam")]})
    picture = read(jpeg_with_exif("a.jpg", block) if with_camera else save("a.jpg", photo()))
    picture.metadata = replace(picture.metadata, shown=Size(163, 109))
    write(picture, "b.jpg", strip=strip)
    exif = Image.open("b.jpg").getexif()
    camera, x, y = exif.get_ifd(IFD.Exif), exif[Base.XResolution], exif[Base.YResolution]
    assert (camera[Base.ExifImageWidth], camera[Base.ExifImageHeight]) == (163, 109)
    assert Fraction(x.numerator, x.denominator) == Fraction(72 * 96, 163)
    assert Fraction(y.numerator, y.denominator) == Fraction(72 * 64, 109)
    assert exif[Base.ResolutionUnit] == 2
    assert (Base.Make in exif) == (with_camera and not strip)
    for suffix in ("jpg", "png"):
        assert not copied("b.jpg", f"c.{suffix}")
        exif = Image.open(f"c.{suffix}").getexif()
        assert exif.get_ifd(IFD.Exif).get(Base.ExifImageWidth, 96) == 96
        assert exif.get(Base.XResolution, 72) == 72
        assert bool(exif) == (with_camera and not strip)


def test_a_maker_note_that_runs_past_its_end_stays_whole():
    depths = (0xE22, 3, 4, bytes(8))
    note = b"Nikon\0\2\0\0\0II*\0\x08\0\0\0" + directory(8, [(1, 7, 4, b"0210"), depths])
    second = 62 + len(note)
    main = directory(8, [text_entry(0x10F, b"NIKON"), pointer(0x8769, 44)], second)
    # The note's stated length leaves out its last value.
    camera = struct.pack("<HHHII4x", 1, 0x927C, 7, len(note) - 8, 62)
    thumbnail = directory(second, [pointer(0x201, second + 30), pointer(0x202, 600)]) + b"\7" * 600
    jpeg_with_exif("a.jpg", b"II*\0\x08\0\0\0" + main + camera + note + thumbnail + bytes(99))
    assert not halved("a.jpg", "b.jpg") + halved("a.jpg", "c.tif") + halved("c.tif", "d.jpg")
    assert Image.open("b.jpg").info["exif"].endswith(note)
    for entry in tags_of_all("a.jpg", "b.jpg", "c.tif", "d.jpg").values():
        assert entry["MakerNotes:NEFBitDepth"] == "0 0 0 0"


@pytest.mark.parametrize(("tag", "said"), [(0x927C, "maker note"), (0x9286, "EXIF tag 37510")])
def test_of_too_much_exif_for_a_jpeg_only_the_largest_tag_goes(tag, said):
    camera = [text_entry(0x9003, b"2025:01:02 03:04:05"), (tag, 7, 70_000, b"x" * 70_000)]
    block = exif_block({8: [text_entry(0x8298, b"Ann Ltd"), pointer(0x8769, 60)], 60: camera})
    (line,) = halved(save("a.webp", photo(), exif=block), "b.jpg").splitlines()
    assert f"left out of the JPEG: {said} (" in line
    exif = Image.open("b.jpg").getexif()
    assert exif[Base.Copyright] == "Ann Ltd"
    assert exif.get_ifd(IFD.Exif) == {Base.DateTimeOriginal: "2025:01:02 03:04:05"}
