"""No result carries another picture along in its metadata."""

import base64
import struct
from pathlib import Path

import pytest
from PIL import Image
from PIL.ExifTags import IFD, Base

from tests.file_support import (
    exif_block,
    halved,
    jpeg_bytes,
    jpeg_with_exif,
    png_bytes,
    png_chunk,
    pointer,
    segment,
    with_segments,
    written,
)
from tests.support import noise, photo, save

GOOGLE, ADOBE = "http://ns.google.com/photos/1.0/", "http://ns.adobe.com/"
DUBLIN_CORE = "http://purl.org/dc/terms/"


def with_xmp(namespace, attributes="", elements=""):
    """Under a prefix of its own, which readers must not go by."""
    packet = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:n="{namespace}" xmlns:me="urn:me" me:Who="Ann" {attributes}>'
        f"{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    return save("a.jpg", photo(), xmp=packet.encode())


def spelt(data):
    return base64.b64encode(data).decode()


@pytest.mark.parametrize(
    ("namespace", "attributes", "elements", "said"),
    [
        (GOOGLE + "image/", 'n:Mime="image/jpeg" n:Data="SECRET"', "", "second picture"),
        (GOOGLE + "depthmap/", "", "<n:Confidence>SECRET</n:Confidence>", "depth map"),
        (GOOGLE + "audio/", 'n:Data="SECRET"', "", "sound"),
        (GOOGLE + "camera/", 'n:RelitInputImageData="{jpeg}"', "", "second picture"),
        ("urn:any", "", "<n:A><rdf:Bag><rdf:li>\n{lines}</rdf:li></rdf:Bag></n:A>", "second pic"),
        ("urn:any", "", '<n:A rdf:resource="data:image/png;base64,{png}"/>', "second picture"),
        (ADOBE + "xap/1.0/", "", "<n:PageInfo>SECRET</n:PageInfo>", ""),
        (ADOBE + "xap/1.0/", "", "<n:Thumbnails><me:image>{jpeg}</me:image></n:Thumbnails>", ""),
        (ADOBE + "camera-raw-settings/1.0/", 'n:MaskDigest="A1" n:Table_A1="SECRET"', "", "masks"),
        (DUBLIN_CORE, 'n:provenance="self#jumbf=/c2pa/SECRET"', "", "content credentials"),
        (DUBLIN_CORE, "", '<n:provenance rdf:resource="https://a.test/SECRET"/>', "credentials"),
    ],
)
def test_what_xmp_holds_or_points_to_is_left_out(namespace, attributes, elements, said):
    pictures = {"jpeg": spelt(jpeg_bytes()), "png": spelt(png_bytes(pixels=photo(9, 9)))}
    pictures["lines"] = base64.encodebytes(jpeg_bytes()).decode().replace("\n", "&#xA;")
    source = with_xmp(namespace, attributes.format(**pictures), elements.format(**pictures))
    for path in ("b.jpg", "b.webp"):
        warnings = halved(source, path)
        assert said in warnings if said else not warnings
        packet = Image.open(path).info["xmp"]
        assert b'me:Who="Ann"' in packet and b"SECRET" not in packet and len(packet) < 400


def test_history_and_tables_that_are_no_pictures_stay():
    # Its second line starts as a JPEG does.
    table = base64.encodebytes(noise(57).tobytes() + b"\xff\xd8\xff" + noise(200).tobytes())
    elements = f"<n:provenance>A gift of the artist</n:provenance><me:T>{table.decode()}</me:T>"
    assert not halved(with_xmp(DUBLIN_CORE, elements=elements), "b.jpg")
    assert elements.encode() in Image.open("b.jpg").info["xmp"]


@pytest.mark.parametrize("first_byte", [b"\xff", b"\2"])
def test_a_preview_in_a_maker_note_is_wiped_and_the_rest_stays(first_byte):
    preview = first_byte + jpeg_bytes(photo(16, 16))[1:]
    note = b"before\xff\xd8\xff\xe0\0\4ab" + preview + b"after"
    block = exif_block({8: [pointer(0x8769, 40)], 40: [(0x927C, 7, len(note), note)]})
    assert not halved(jpeg_with_exif("a.jpg", block), "b.jpg")
    kept = Image.open("b.jpg").getexif().get_ifd(IFD.Exif)[Base.MakerNote]
    assert kept == note.replace(preview[1:], bytes(len(preview) - 1))


def test_pictures_in_texts_comments_and_private_chunks_are_left_out():
    small = jpeg_bytes(photo(16, 16))
    text = b'{"image": "%s"}' % base64.b64encode(small)
    resource = b"Photoshop 3.0\0" + b"8BIM" + struct.pack(">HHI", 4000, 0, len(small)) + small
    for suffix, data in [
        ("png", png_bytes(png_chunk(b"tEXt", b"workflow\0" + text))),
        ("png", png_bytes(png_chunk(b"prVw", small))),
        ("jpg", with_segments(jpeg_bytes(), segment(0xFE, text))),
        ("jpg", with_segments(jpeg_bytes(), segment(0xED, resource))),
    ]:
        assert "second picture" in halved(written("a", data), f"b.{suffix}", "--overwrite")
        result = Path(f"b.{suffix}").read_bytes()
        assert text not in result and small not in result
