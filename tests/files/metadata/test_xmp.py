"""XMP stays true of the picture, and declares nothing that is gone."""

import io
from pathlib import Path

import pytest
from PIL import Image

from tests.file_support import (
    cropped,
    halved,
    jpeg_bytes,
    png_bytes,
    png_chunk,
    segment,
    tagged,
    tags,
    tags_of_all,
    with_segments,
    write,
    written,
)
from tests.support import photo, save

GOOGLE = "http://ns.google.com/photos/1.0/"
IPTC_EXTENSION = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(range(256))
REGION = (
    "RegionInfo={AppliedToDimensions={W=96,H=64,Unit=pixel},RegionList=["
    "{Area={X=0.2,Y=0.3,W=0.1,H=0.2,Unit=normalized},Name=Ann,Type=Face},"
    "{Area={X=0.9,Y=0.5,W=0.1,H=0.1,Unit=normalized},Name=Bob,Type=Face}]}"
)
PANORAMA = {
    "CroppedAreaImageWidthPixels": 96,
    "CroppedAreaImageHeightPixels": 64,
    "FullPanoWidthPixels": 240,
    "FullPanoHeightPixels": 120,
    "CroppedAreaLeftPixels": 40,
    "CroppedAreaTopPixels": 20,
}


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/" {attributes}>'
        f"<dc:source>Ann &amp; Zoë</dc:source>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def test_xmp_of_over_64_kb_arrives_whole():
    caption = "A long description. " * 5000 + "End."
    written("caption.txt", caption.encode())
    tagged("a.jpg", "XMP:Description<=caption.txt", "XMP:Rights=(c) Ann")
    assert not halved("a.jpg", "b.jpg") + halved("a.jpg", "b.png") + halved("b.png", "c.jpg")
    for path, entry in tags_of_all("b.jpg", "b.png", "c.jpg").items():
        assert (entry["XMP:Description"], entry["XMP:Rights"]) == (caption, "(c) Ann")
        assert ("XMP:HasExtendedXMP" in entry) == path.endswith("jpg")


def test_a_pointer_to_a_missing_extension_goes():
    xmp = packet('xmlns:n="http://ns.adobe.com/xmp/note/" n:HasExtendedXMP="0123"')
    assert "extended XMP" in halved(save("a.jpg", photo(), xmp=xmp), "b.jpg")
    assert b"HasExtendedXMP" not in Path("b.jpg").read_bytes()


@pytest.mark.parametrize("flag", ["MotionPhoto", "MicroVideo"])
def test_a_motion_photos_video_is_said_and_no_longer_declared(flag):
    xmp = packet(
        f'xmlns:Camera="{GOOGLE}camera/" Camera:{flag}="1" xmlns:C="{GOOGLE}container/"',
        "<C:Directory><rdf:Seq><rdf:li>video/mp4</rdf:li></rdf:Seq></C:Directory>",
    )
    written("a.jpg", jpeg_bytes(xmp=xmp) + VIDEO)
    (line,) = halved("a.jpg", "b.jpg").splitlines()
    assert "video" in line
    assert [name for name in tags("b.jpg") if name[:4] == "XMP:"] == ["XMP:Source"]
    assert tags("b.jpg")["XMP:Source"] == "Ann & Zoë"
    assert not halved("a.jpg", "b.jpg", "--strip")


def test_a_gain_map_is_said_and_no_longer_declared():
    xmp = packet('xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"')
    iso = segment(0xE2, b"urn:iso:std:iso:ts:21496:-1\0" + bytes(4))
    for main in (jpeg_bytes(xmp=xmp), with_segments(jpeg_bytes(), iso)):
        written("a.jpg", main + jpeg_bytes(photo(mode="L"), xmp=xmp))
        assert "left out of the JPEG: HDR gain map (" in halved("a.jpg", "b.jpg")
        assert not any(sign in Path("b.jpg").read_bytes() for sign in (b"hdrgm", b"21496"))


def test_other_things_that_a_file_carries_are_said():
    pair = io.BytesIO()
    Image.fromarray(photo()).save(
        pair, "MPO", save_all=True, append_images=[Image.fromarray(photo())]
    )
    files = {
        "second picture": pair.getvalue(),
        "content credentials": with_segments(jpeg_bytes(), segment(0xEB, b"JP\0\1jumb")),
        "APP12 segment 'Ducky'": with_segments(jpeg_bytes(), segment(0xEC, b"Ducky\0\1")),
        "data after the picture": png_bytes() + b"PK\3\4 an archive",
        "prVT chunk": png_bytes(png_chunk(b"prVT", b"tied to the pixels")),
    }
    for name, data in files.items():
        assert name in halved(written("a.dat", data), "b.png")
        assert not halved("a.dat", "b.png", "--strip")


def test_a_panorama_follows_a_resize_and_a_crop():
    tagged("a.jpg", *(f"XMP-GPano:{name}={value}" for name, value in PANORAMA.items()))
    assert not halved("a.jpg", "b.jpg") + write(
        cropped("a.jpg", (16, 0, 64, 64), (16, 16)), "c.jpg"
    )
    found = tags_of_all("b.jpg", "c.jpg")
    assert [found["b.jpg"][f"XMP:{name}"] for name in PANORAMA] == [48, 32, 120, 60, 20, 10]
    assert [found["c.jpg"][f"XMP:{name}"] for name in PANORAMA] == [16, 16, 60, 30, 14, 5]


def test_faces_follow_a_turn():
    tagged(
        "a.jpg",
        REGION,
        "Orientation#=6",
        "RegionInfoMP={Regions=[{Rectangle=0.1|, 0.2|, 0.2|, 0.4}]}",
    )
    assert not halved("a.jpg", "b.jpg")
    found = tags("b.jpg")
    assert [found[f"XMP:RegionAppliedToDimensions{side}"] for side in "WH"] == [32, 48]
    assert [found[f"XMP:RegionArea{name}"][0] for name in "XYWH"] == [0.7, 0.2, 0.2, 0.1]
    assert list(map(float, found["XMP:RegionRectangle"].split(","))) == [0.4, 0.1, 0.4, 0.2]


def test_faces_follow_a_crop_or_are_said():
    tagged("a.jpg", REGION)
    assert "regions" in write(cropped("a.jpg", (0, 0, 48, 64), (24, 32)), "b.jpg")
    found = tags("b.jpg")
    assert found["XMP:RegionName"] == "Ann"
    assert [found[f"XMP:RegionArea{name}"] for name in "XYWH"] == [0.4, 0.3, 0.2, 0.2]


@pytest.mark.parametrize(
    "xmp",
    [
        packet("") + b"\0junk",
        packet("").decode().encode("latin-1"),
        packet("").decode().encode("utf-16"),
        packet('dc:type="R&D"'),
    ],
    ids=["junk after it", "latin-1", "utf-16", "bare ampersand"],
)
def test_sloppy_xmp_is_kept(xmp):
    assert not halved(save("a.jpg", photo(), xmp=xmp), "b.jpg")
    assert b"<dc:source>Ann" in Image.open("b.jpg").info["xmp"]


def test_broken_xmp_is_said():
    assert "XMP is damaged" in halved(save("a.jpg", photo(), xmp=packet("")[:-30]), "b.jpg")


@pytest.mark.parametrize("unit", ["pixel", "relative"])
def test_iptcs_regions_stay_only_while_they_are_true(unit):
    region = (
        f'<e:ImageRegion xmlns:e="{IPTC_EXTENSION}"><e:rbUnit>{unit}</e:rbUnit></e:ImageRegion>'
    )
    path = save("a.jpg", photo(), xmp=packet("", region))
    for crop, size, stays in [
        ((0, 0, 96, 64), (96, 64), True),
        ((0, 0, 96, 64), (48, 32), unit == "relative"),
        ((40, 0, 48, 64), (48, 64), False),
    ]:
        metadata = cropped(path, crop, size).metadata
        assert (b"ImageRegion" in metadata.xmp) == stays
        assert metadata.left_out == ["marked regions"] * (not stays)
