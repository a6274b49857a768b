"""JPEG 2000: its boxes and markers."""

import struct

from idid_cli.files.codecs import boxes, comments, jp2_pixels
from idid_cli.files.metadata import photoshop
from idid_cli.files.picture import Metadata, Picture, Reading, SeveralImages, Truncated

START, END = b"\xff\x4f\xff\x51", b"\xff\xd9"
CODING_STYLE, COMMENT, FIRST_TILE = 0x52, 0x64, 0x90
STRUCTURE = (
    b"jP  ",
    b"ftyp",
    b"rreq",
    b"jp2c",
    b"ihdr",
    b"bpcc",
    b"colr",
    b"pclr",
    b"cmap",
    b"cdef",
    b"free",
)
XMP, EXIF = bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"JpgTiffExif->JP2"
IPTC, GEO = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"), bytes.fromhex("b14bf8bd")
PHOTOSHOP_EXIF = bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e")


def decode(data: bytes, reading: Reading) -> Picture:
    found = [] if data.startswith(START) else flattened(data)
    streams = [body for name, body in found if name == b"jp2c"] if found else [data]
    if len(streams) > 1 or END + START in data:
        raise SeveralImages
    if not streams or END not in streams[0][-16:]:
        raise Truncated
    stream, picture = streams[0], Picture([])
    right, bottom, left, top, count = struct.unpack_from(">8x4I16xH", stream)
    reading.admit((right - left) * (bottom - top) * -(-count // 4))
    read_markers(stream, picture)
    for name, body in found:
        read_box(name, body, picture.metadata)
    # Of several descriptions of colour the first counts.
    picture.frames = [jp2_pixels.decode(stream, dict(found[::-1]), data, picture.metadata, reading)]
    return picture


def flattened(data: bytes) -> list[tuple[bytes, bytes]]:
    found = [(each.name, each.body) for each in boxes.boxes(data)]
    for parent in (b"jp2h", b"res "):
        inner = [
            (b.name, b.body) for name, body in found if name == parent for b in boxes.boxes(body)
        ]
        found = [pair for pair in found if pair[0] != parent] + inner
    return [(name, bytes(body)) for name, body in found]


def read_markers(stream: bytes, picture: Picture) -> None:
    at = 2
    while stream[at + 1] != FIRST_TILE:
        marker, end = stream[at + 1], at + 2 + int.from_bytes(stream[at + 2 : at + 4])
        if marker == CODING_STYLE:
            picture.lossless = stream[at + 13] == 1
        elif marker == COMMENT and stream[at + 5] == 1:
            comments.read([stream[at + 6 : end]], picture)
        at = end


def read_box(name: bytes, body: bytes, metadata: Metadata) -> None:
    kind, rest = body[:16] if name == b"uuid" else b"", body[16:]
    if name in (b"resc", b"resd"):
        y, per_y, x, per_x, power_y, power_x = struct.unpack(">4H2b", body)
        if x and y and per_x and per_y:
            metadata.dpi = x / per_x * 10.0**power_x * 0.0254, y / per_y * 10.0**power_y * 0.0254
    elif kind == XMP:
        metadata.xmp = rest
    elif kind in (EXIF, PHOTOSHOP_EXIF):
        metadata.exif = rest
    elif kind == IPTC:
        metadata.iptc = rest
    elif rest.startswith(b"8BIM"):
        photoshop.read(rest, metadata)
    elif name not in STRUCTURE:
        metadata.leave_out(
            "georeference" if kind.startswith(GEO) else f"{name.decode().strip()} box"
        )
