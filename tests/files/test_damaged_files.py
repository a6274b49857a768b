"""Cut and altered files give a result or one clear line, quickly and in bounded memory."""

import io
import struct
import tracemalloc
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from idid_cli.errors import IdidError
from idid_cli.files.codecs import png_metadata
from idid_cli.files.colour_fitting import have_same_colour
from idid_cli.files.formats import FORMATS
from idid_cli.files.metadata import Crop, with_frames
from idid_cli.files.metadata.directories import CAMERA, MAIN, SHORT, Block
from idid_cli.files.metadata.normalising import normalise
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, Resource, Text
from idid_cli.files.reader import decode_picture
from idid_cli.files.writer import Encoding, fit
from tests.file_support import (
    PROFILE,
    directory,
    exif_block,
    png_chunk,
    pointer,
    text_entry,
    written,
)
from tests.files.codecs.test_channels import jp2
from tests.files.codecs.test_dds import dx10
from tests.jxl_support import jxl_file
from tests.support import noise, photo, sprite

FRACTION = struct.pack("<II", 300, 1)
EXIF = exif_block(
    {
        8: [
            (0x112, 3, 1, b"\6\0"),
            (0x11A, 5, 1, FRACTION),
            (0x11B, 5, 1, FRACTION),
            text_entry(0x13B, b"Ann Example"),
            pointer(CAMERA, 110),
        ],
        110: [
            (0x9214, 3, 4, struct.pack("<4H", 9, 9, 4, 4)),
            (0x927C, 7, 8, b"a note.."),
            (0xA002, 3, 1, b"\x10\0"),
        ],
    }
)
EXIF = (
    EXIF[:70]
    + struct.pack("<I", len(EXIF))
    + EXIF[74:]
    + directory(len(EXIF), [pointer(0x201, len(EXIF) + 30), pointer(0x202, 4)])
    + b"\xff\xd8\xff\xd9"
)
XMP = (
    b'<x:xmpmeta><rdf:RDF><rdf:Description tiff:Orientation="3" GPano:FullPanoWidthPixels="32" '
    b'GCamera:MotionPhoto="1" exif:FocalPlaneXResolution="9/2" exif:FocalPlaneYResolution="9">'
    b'<mwg-rs:Regions><rdf:li><mwg-rs:Area stArea:x="0.5" stArea:y=".5" stArea:d="0.1"/></rdf:li>'
    b'<rdf:li MPReg:Rectangle="0.1, 0.1, 0.5, 0.5"/></mwg-rs:Regions>'
    b"<dc:rights>Ann</dc:rights></rdf:Description></rdf:RDF></x:xmpmeta>"
)
IPTC = b"\x1c\2\x74\0\3Ann\x1c\2\x37\0\x0820200102"
FULL = Metadata(
    icc=PROFILE[:132],
    colour={b"cICP": bytes([12, 13, 0, 1]), b"cLLI": bytes(8)},
    dpi=(300, 300),
    exif=EXIF,
    xmp=XMP,
    iptc=IPTC,
    photoshop=[Resource(2000, b"path", bytes(26))],
    comments=[b"a comment"],
    texts=[Text("Author", "Ann")],
    geo={33550: (1, 1, 0), 33922: (0,) * 6, 34735: (1, 1, 0, 1, 1025, 0, 1, 2)},
    stack={"shaped": {"note": 1}, "leading": [], "axes": ""},
)
READING = Reading(10_000, lambda _: None)
MOST_BYTES = 8 << 20
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**6),
        st.sampled_from([b"\0", b"\xff", b"\x7f\xff\xff\xff", bytes(4), b"\1", b"9"])
        | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=4,
)
KEPT = st.just(1) | st.floats(0, 1)


def altered(data, edits, kept):
    data = bytearray(data)
    for place, replacement in edits:
        # Spread out, since Hypothesis favours small numbers.
        at = place * 7919 % len(data)
        data[at : at + (len(replacement) or 1)] = replacement
    return bytes(data[: round(len(data) * kept)])


def encoded(picture, name):
    FORMATS[name].codec.encode(
        fit(picture, FORMATS[name], Encoding(), READING.warn), file := io.BytesIO(), None
    )
    return file.getvalue()


def by_pillow(name, **options):
    Image.fromarray(photo(16, 16)).save(file := io.BytesIO(), name, **options)
    return file.getvalue()


PLANE = photo(8, 8, "L")
BUILDERS = {
    "dds blocks": lambda: dx10("BC7_UNORM", noise(16 * 9), levels=4),
    "dds packed": lambda: dx10("R11G11B10_FLOAT", noise(4 * 54) // 8),
    "jp2 defined": lambda: jp2(sprite()[::8, ::8], 18, [(0, 3), (0, 2), (2, 0), (0, 1)]),
    "jxl layered": lambda: jxl_file(
        [photo(8, 8)] * 2, [(0, b"alpha", PLANE)], PROFILE, nits=(999, 0), ticks=2, blend=1
    ),
    "hdr primaries": lambda: written(
        "a.hdr", b"#?RADIANCE\nPRIMARIES=.7 .3 .2 .7 .1 .1 .3 .3\n\n-Y 2 +X 2\n" + b"\x80" * 16
    ),
}


@cache
def example(kind):
    name, _, variant = kind.partition(" ")
    if name == "psd":
        return struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 4, 4, 4, 8, 3) + bytes(range(64))
    if kind in BUILDERS:
        return Path(BUILDERS[kind]()).read_bytes()
    if name not in FORMATS:
        return by_pillow(name)
    if variant == "progressive":
        return by_pillow(name, progressive=True, restart_marker_blocks=1)
    frames = [Frame(np.roll(photo(8, 8), n, 0), False, 50) for n in range(1 + bool(variant))]
    return encoded(Picture(frames, FULL), name)


def carry(picture, names):
    """What a job does. Whatever it writes must open again."""
    frames = [replace(frame, pixels=frame.pixels[::2, ::2]) for frame in picture.frames]
    picture = with_frames(picture, frames, [Crop(3, 0, 5, 8)] * len(frames))
    for name in names:
        try:
            data = encoded(picture, name)
        except IdidError:
            continue
        decode_picture(data, READING)


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def with_true_checksums(png):
    """So that an edit reaches the chunk's parser."""
    at, parts = 8, [png[:8]]
    while (end := at + 12 + int.from_bytes(png[at : at + 4])) <= len(png):
        parts.append(png_chunk(png[at + 4 : at + 8], png[at + 8 : end - 4]))
        at = end
    return b"".join(parts) + png[at:]


KINDS = [
    *(name for name, entry in FORMATS.items() if not entry.module),
    *(f"{name} animated" for name in ("png", "gif", "webp", "tiff")),
    *("jpeg progressive", "jpeg2000", "dds", "ico", "psd", "qoi", "pcx"),
    *BUILDERS,
]


@pytest.mark.parametrize("kind", KINDS)
@given(edits=EDITS, kept=KEPT, labels=st.booleans())
def test_containers(kind, edits, kept, labels):
    data = altered(example(kind), edits, kept)
    data = with_true_checksums(data) if kind.startswith("png") else data
    pictures = []

    def decode():
        try:
            pictures.append(decode_picture(data, replace(READING, labels=labels)))
        except IdidError as error:
            assert "\n" not in str(error)

    # The first time imports what it needs.
    decode()
    assert peak_bytes(decode) < MOST_BYTES
    for picture in pictures[:1]:
        carry(picture, ["png", "tiff"])


@pytest.mark.parametrize("item", ["exif", "xmp", "iptc"])
@settings(max_examples=2 * settings.default.max_examples)
@given(edits=EDITS, kept=KEPT)
def test_metadata(item, edits, kept):
    metadata = replace(FULL, **{item: altered(getattr(FULL, item), edits, kept)})
    normalise(picture := Picture([Frame(photo(8, 8), False)], metadata), READING)
    carry(picture, ["jpeg", "tiff", "webp"])


@pytest.mark.parametrize("name", [b"iCCP", b"cICP", b"cHRM", b"gAMA", b"cLLI", b"mDCV"])
@given(edits=EDITS, kept=KEPT, grey=st.booleans())
def test_descriptions_of_colour(name, edits, kept, grey):
    chunks = {b"cICP": b"\x09\x10\0\1"} if name in (b"cICP", b"cLLI", b"mDCV") else {}
    wide = struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
    bodies = {b"cHRM": wide, b"gAMA": b"\0\1\0\0", b"cLLI": wide[:8], b"mDCV": wide[:24]} | chunks
    if name == b"iCCP":
        metadata = Metadata(icc=altered(PROFILE, edits, kept))
    else:
        metadata = Metadata(colour=chunks | {name: altered(bodies[name], edits, kept)})
    picture = Picture([Frame(photo(8, 8)[..., : 1 if grey else 3], False)], metadata)
    carry(picture, ["png", "gif", "jxl", "hdr"])
    have_same_colour(picture, Picture(picture.frames))


@given(
    st.lists(
        st.tuples(st.sampled_from([MAIN, CAMERA]), st.integers(1, 5), st.integers(0, 10**6)),
        max_size=8,
    )
)
def test_an_edit_of_exif_changes_nothing_else(edits):
    block, expected = Block(EXIF), {}
    for place, tag, value in edits:
        block.put_numbers(place, 0xC000 + tag, SHORT, [value] * tag)
        expected[place, 0xC000 + tag] = (value,) * tag if tag > 1 else value
    before, after = Image.Exif(), Image.Exif()
    before.load(EXIF)
    after.load(bytes(block))
    for place, old, new in (
        (MAIN, before, after),
        (CAMERA, before.get_ifd(CAMERA), after.get_ifd(CAMERA)),
    ):
        added = {tag: value for (where, tag), value in expected.items() if where == place}
        assert {**new, CAMERA: 0} == {**old, **added, CAMERA: 0}
    assert bytes(block).index(b"a note..") == EXIF.index(b"a note..")


def test_compressed_text_has_one_budget_for_the_file(monkeypatch):
    monkeypatch.setattr(png_metadata, "LARGEST_INFLATED", 1 << 20)
    plain, bomb = by_pillow("png"), png_chunk(b"zTXt", b"Title\0\0" + zlib.compress(bytes(900_000)))
    said = []
    data = plain[:33] + bomb * 50 + plain[33:]
    assert peak_bytes(lambda: decode_picture(data, Reading(999, said.append))) < MOST_BYTES
    assert "zTXt" in said[0]


def test_entities_in_xmp_are_never_expanded():
    laughs = b"".join(b'<!ENTITY e%d "%s">' % (n + 1, b"&e%d;" % n * 10) for n in range(12))
    xmp = b'<!DOCTYPE x [<!ENTITY e0 "ha">' + laughs + b"]>" + XMP.replace(b"Ann", b"&e12;")
    picture = Picture([Frame(photo(8, 8), False)], Metadata(xmp=xmp))
    assert peak_bytes(lambda: normalise(picture, READING)) < MOST_BYTES
    assert b"&e12;" in picture.metadata.xmp
