"""Between any two formats, each item arrives or is warned of."""

import struct
from dataclasses import fields

import pytest
from PIL import Image, PngImagePlugin

from idid_cli.files.formats import FORMATS
from idid_cli.files.picture import Metadata
from tests.file_support import (
    PROFILE,
    copied,
    halved,
    jpeg_bytes,
    segment,
    tagged,
    tags,
    tags_of_all,
    with_segments,
    written,
)
from tests.support import photo, save

SUFFIXES = [entry.suffix[1:] for entry in FORMATS.values() if not entry.module]
ITEMS = {
    "EXIF:Artist=Zoë Müller": ["EXIF"],
    "EXIF:LensModel=Lens 12-60": ["EXIF"],
    "GPS:GPSAreaInformation=Hilltop": ["EXIF"],
    "XMP:Label=From XMP": ["XMP"],
    "IPTC:CopyrightNotice=From IPTC": ["IPTC", "XMP"],
    "IPTC:Caption-Abstract=A caption": ["IPTC", "XMP"],
    "Comment=A comment": ["comments", "text 'Comment'"],
    "PNG:Author=From PNG": ["text 'Author'", "XMP"],
    "PNG:Source=seed 1": ["text 'Source'"],
}
"""With the names under which a warning may list each."""
NAMES = {item.partition("=")[2]: names for item, names in ITEMS.items()} | {
    "sRGB built-in": ["ICC profile"],
    "resolution": ["resolution", "EXIF"],
}
UNREAD_BY_EXIFTOOL = ("npy", "tga", "hdr", "pnm")


def items_in(path, entry, dpi):
    text = str(entry)
    if path.endswith(UNREAD_BY_EXIFTOOL):
        with open(path, "rb") as file:
            text = file.read().decode("latin-1")
    units = {"XResolution": 1, "PixelsPerUnitX": 0.0254, "PixelsPerMeterX": 0.0254}
    found = (
        value * units[name]
        for key, value in entry.items()
        if (name := key.partition(":")[2]) in units
    )
    return {item for item in NAMES if item in text} | {
        "resolution" for each in found if round(each) == dpi
    }


@pytest.fixture(scope="module")
def conversions(tmp_path_factory):
    """By source and target: the items that went in, those that came out, and the warnings."""
    folder = tmp_path_factory.mktemp("pairs")
    options = {"icc_profile": PROFILE, "dpi": (600, 600)}
    master = tagged(save(folder / "master.png", photo(16, 16), **options), *ITEMS)
    sources = {suffix: str(folder / f"a.{suffix}") for suffix in SUFFIXES}
    for suffix, path in sources.items():
        if suffix in ("png", "jpg", "tif"):
            tagged(save(path, photo(16, 16), **options), *ITEMS)
        else:
            copied(master, path)
    results = {(a, b): str(folder / f"{a}-to.{b}") for a in SUFFIXES for b in SUFFIXES}
    said = {pair: halved(sources[pair[0]], path) for pair, path in results.items()}
    known = [
        p for p in (*sources.values(), *results.values()) if not p.endswith(UNREAD_BY_EXIFTOOL)
    ]
    found = tags_of_all(*known, flags=["-a", "-G4"])
    return {
        (a, b): (
            items_in(sources[a], found.get(sources[a], {}), 600),
            items_in(path, found.get(path, {}), 300),
            said[a, b].replace(sources[a], ""),
        )
        for (a, b), path in results.items()
    }


@pytest.mark.parametrize("source", SUFFIXES)
@pytest.mark.parametrize("target", SUFFIXES)
def test_each_item_arrives_or_is_warned_of(conversions, source, target):
    had, has, said = conversions[source, target]
    assert len(had) >= {
        "png": 11,
        "jpg": 9,
        "tif": 8,
        "webp": 9,
        "avif": 9,
        "heic": 9,
        "jxl": 8,
    }.get(source, 0)
    assert [item for item in had - has if not any(name in said for name in NAMES[item])] == []
    assert said.count("left out") <= 1
    if source == target:
        assert has == had and "left out" not in said
    if target in ("png", "jpg", "tif", "webp", "avif", "heic"):
        assert had - has <= {"A comment", "seed 1"}


def test_every_field_is_an_item_or_known_not_to_be():
    others = {field.name for field in fields(Metadata) if not field.metadata}
    assert others == {
        "left_out",
        "orientation",
        "exif_orients",
        "video_curve",
        "nominal_dpi",
        "shown",
    }


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_strip_is_quiet_and_complete(suffix):
    info = PngImagePlugin.PngInfo()
    info.add_text("Author", "a secret")
    info.add(b"prVt", b"a secret")
    source = save("a.png", photo(16, 16), pnginfo=info, dpi=(300, 300))
    assert not halved(source, f"b.{suffix}", "--strip")
    with open(f"b.{suffix}", "rb") as file:
        assert b"secret" not in file.read()


def test_a_default_resolution_is_not_worth_a_warning():
    save("a.png", photo(), dpi=(72, 72))
    assert not halved("a.png", "b.gif") + halved("a.png", "b.webp")
    assert "exif" not in Image.open("b.webp").info


def test_every_comment_stays():
    comments = [segment(0xFE, text) for text in ("© Ann".encode(), b"CREATOR: gd-jpeg")]
    written("a.jpg", with_segments(jpeg_bytes(), *comments))
    for suffix in ("jpg", "png", "gif"):
        assert not halved("a.jpg", f"b.{suffix}")
        found = tags(f"b.{suffix}", "-a", "-G4").values()
        assert "© Ann" in found and "CREATOR: gd-jpeg" in found


def test_captions_stay_text_in_xmp():
    info = PngImagePlugin.PngInfo()
    info.add_itxt("Copyright", "<b>Ann & 李</b>\x07")
    assert not halved(save("a.png", photo(), pnginfo=info), "b.webp")
    assert tags("b.webp")["XMP:Rights"] == "<b>Ann & 李</b>"


def test_iptc_that_xmp_contradicts_is_said():
    tagged("a.jpg", "IPTC:By-line=Ann", "IPTC:Keywords=one", "IPTC:Keywords=two", "XMP:Creator=Ann")
    assert not halved("a.jpg", "b.webp")
    assert tags("b.webp")["XMP:Subject"] == ["one", "two"]
    assert "IPTC" in halved(tagged("a.jpg", "XMP:Creator=Bob"), "b.webp")


def test_a_clipping_path_stays_while_it_is_true():
    path = b"Photoshop 3.0\0" + struct.pack(">4sH2xI", b"8BIM", 2000, 26) + b"\0\6" + bytes(24)
    written("a.jpg", with_segments(jpeg_bytes(), segment(0xED, path)))
    assert not halved("a.jpg", "b.jpg")
    assert 2000 in Image.open("b.jpg").info["photoshop"]
    assert "Photoshop" in halved("a.jpg", "b.webp")
    assert "clipping paths" in halved(tagged("a.jpg", "Orientation#=3"), "b.jpg")


def test_the_pixels_shape_stays_or_is_said():
    data = bytearray(jpeg_bytes())
    data[14:18] = struct.pack(">HH", 2, 1)
    written("a.jpg", data)
    assert not halved("a.jpg", "b.png") + halved("b.png", "c.jpg", "--factor", 1)
    assert Image.open("b.png").info["aspect"] == Image.open("c.jpg").info["jfif_density"] == (2, 1)
    assert "pixel shape" in halved("a.jpg", "b.webp")
