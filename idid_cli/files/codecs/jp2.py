"""JPEG 2000. imageio mistreats other depths than 8 and subsampling, so imagecodecs has those."""

import struct

import numpy as np

from idid_cli.errors import IdidError
from idid_cli.files import imageio_bridge
from idid_cli.files.codecs import boxes, comments
from idid_cli.files.codecs.samples import frame_of
from idid_cli.files.metadata import photoshop
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, SeveralImages, Truncated

START, END = b"\xff\x4f\xff\x51", b"\xff\xd9"
CODING_STYLE, COMMENT, FIRST_TILE = 0x52, 0x64, 0x90
STRUCTURE = (
    b"jP  ",
    b"ftyp",
    b"rreq",
    b"jp2c",
    b"ihdr",
    b"bpcc",
    b"pclr",
    b"cmap",
    b"cdef",
    b"free",
)
XMP, EXIF = bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"JpgTiffExif->JP2"
IPTC, GEO = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"), bytes.fromhex("b14bf8bd")
PHOTOSHOP_EXIF = bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e")
CMYK, SRGB, GREY, SYCC = 12, 16, 17, 18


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
    metadata, depths = picture.metadata, set(stream[42 : 42 + 3 * count : 3])
    for name, body in found:
        read_box(name, body, metadata)
    is_subsampled = set(stream[43 : 42 + 3 * count : 3] + stream[44 : 42 + 3 * count : 3]) != {1}
    if depths == {7} and count <= 4 and not is_subsampled:
        frame = imageio_bridge.read_frame(data, reading, profile=metadata.icc)
        metadata.icc = None if count == 4 and not frame.alpha else metadata.icc
    elif len(depths) > 1 or dict(found).get(b"colr", b"")[:7] == struct.pack(">B2xI", 1, CMYK):
        raise IdidError("a JPEG 2000 with mixed depths, or deep CMYK, is not read")
    else:
        frame = by_imagecodecs(data, count, depths.pop(), reading)
    picture.frames = [frame]
    return picture


def by_imagecodecs(data: bytes, count: int, precision: int, reading: Reading) -> Frame:
    from imagecodecs import jpeg2k_decode

    samples = np.atleast_3d(jpeg2k_decode(data, planar=False))
    if samples.dtype.kind == "i":
        return Frame(samples, False)
    depth = precision + 1 if samples.shape[2] == count else 8 * samples.itemsize
    return frame_of(samples, depth, samples.shape[2] in (2, 4), reading)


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
    if name == b"colr" and body[0] in (2, 3):
        metadata.icc = body[3:]
    elif name == b"colr":
        is_plain = int.from_bytes(body[3:7]) in (CMYK, SRGB, GREY, SYCC, 0)
        if not is_plain:
            metadata.leave_out("colour space")
    elif name in (b"resc", b"resd"):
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
