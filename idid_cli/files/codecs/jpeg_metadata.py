"""A JPEG's application segments and comments."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from idid_cli.core.compress.jpeg.markers import (
    APP0,
    APP14,
    APP_MARKERS,
    COM,
    segment,
)
from idid_cli.errors import IdidError
from idid_cli.files.codecs import comments
from idid_cli.files.codecs.jpeg_stream import Stream
from idid_cli.files.formats import JPEG_SEGMENT, check_trailer
from idid_cli.files.metadata import exif, photoshop
from idid_cli.files.metadata.directories import MAIN, Block, DamagedDirectory, as_ratio
from idid_cli.files.picture import (
    CREDENTIALS,
    DISPUTED,
    GAIN_MAP,
    SECOND_PICTURE,
    VIDEO,
    Metadata,
    Picture,
    Reading,
)

APP1, APP2, APP11, APP13 = (APP_MARKERS[n] for n in (1, 2, 11, 13))
JFIF, ICC, PHOTOSHOP, PICTURE_INDEX = b"JFIF\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0", b"MPF\0"
XMP, EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496"
EXIF = exif.PREFIX[:5]
KNOWN = {
    APP0: (JFIF, b"JFXX\0", b"AVI1"),
    APP1: (EXIF, XMP, EXTENDED_XMP),
    APP2: (ICC, PICTURE_INDEX, ISO_GAIN_MAP),
    APP13: (PHOTOSHOP,),
    APP14: (b"Adobe",),
    COM: (b"",),
}
PICTURE_LIST, PREVIEWS = 0xB002, range(0x010001, 0x010006)
GAIN_MAP_SIGNS = re.compile(rb"hdr-gain-map|hdrgainmap|" + ISO_GAIN_MAP)


def read(data: bytes, stream: Stream, reading: Reading) -> Picture:
    picture = Picture([])
    metadata, found = picture.metadata, defaultdict(list)
    for index, (marker, body, _) in enumerate(stream.notes):
        start = next((start for start in KNOWN.get(marker, ()) if body.startswith(start)), None)
        if start == ICC and index >= stream.early_notes:
            reading.ignored("ICC profile after the pixels")
        elif start is not None:
            found[start].append(body[len(start) :])
        elif body.strip(b"\0"):
            metadata.leave_out(name_of(marker, body))
    comments.read(found[b""], picture)
    read_density(b"".join(found[JFIF][:1]), metadata)
    read_exif([piece[1:] for piece in found[EXIF]], metadata)
    check_place_of_exif(stream, metadata, reading)
    read_profile(found[ICC], metadata, reading)
    read_xmp(found[XMP], found[EXTENDED_XMP], metadata, reading)
    photoshop.read(b"".join(found[PHOTOSHOP]), metadata)
    if found[ISO_GAIN_MAP] or GAIN_MAP_SIGNS.search(data, stream.end):
        metadata.leave_out(GAIN_MAP)
    elif found[PICTURE_INDEX] and data[stream.end :]:
        if not lists_only_previews(found[PICTURE_INDEX][0]):
            metadata.leave_out(SECOND_PICTURE)
    else:
        read_trailer(data, stream, metadata)
    if data.find(b"ftyp", stream.end) >= 0:
        metadata.leave_out(VIDEO)
    return picture


def name_of(marker: int, body: bytes) -> str:
    if marker == APP11 and body.startswith(b"JP"):
        return CREDENTIALS
    label = re.match(rb"[A-Za-z][\w ]{2,19}", body)
    return f"APP{marker - APP0} segment" + (f" '{label[0].decode()}'" if label else "")


def read_trailer(data: bytes, stream: Stream, metadata: Metadata) -> None:
    """A camera may append a preview, but a stream of frames has one size throughout."""
    size = re.escape(struct.pack(">BHH", stream.bits, stream.height, stream.width))
    rest = data[stream.end :]
    declared = b"Container:" in (metadata.xmp or b"")
    if rest.startswith(b"\xff\xd8") and (
        declared or not re.search(rb"\xff[\xc0-\xc3]\0." + size, rest, re.S)
    ):
        metadata.leave_out(SECOND_PICTURE)
    else:
        check_trailer(data, stream.end, metadata)


def lists_only_previews(index: bytes) -> bool:
    try:
        block = Block(index)
    except DamagedDirectory:
        return False
    entries = block.value(MAIN, PICTURE_LIST)
    kinds = [block.reader.offset(entries[at : at + 4]) for at in range(16, len(entries), 16)]
    return bool(kinds) and all(kind & 0xFFFFFF in PREVIEWS for kind in kinds)


def read_density(jfif: bytes, metadata: Metadata) -> None:
    unit, x, y = struct.unpack_from(">2xBHH", jfif.ljust(7, b"\0"))
    if x and y and unit in (1, 2):
        metadata.dpi = (x, y) if unit == 1 else (x * 2.54, y * 2.54)
    elif x and y and x != y:
        metadata.density = x, y


def read_exif(pieces: list[bytes], metadata: Metadata) -> None:
    """A further segment continues the first, unless it starts a block of its own."""
    for piece in pieces:
        if not (metadata.exif and piece[:4] in (b"II*\0", b"MM\0*")):
            metadata.exif = (metadata.exif or b"") + piece
        elif piece != pieces[0]:
            metadata.leave_out("second EXIF block")


def check_place_of_exif(stream: Stream, metadata: Metadata, reading: Reading) -> None:
    """Firefox looks for an orientation only in the first APP1 segment."""
    early = stream.notes[: stream.early_notes]
    are_exif = [note.body.startswith(EXIF) for note in early if note.marker == APP1]
    metadata.exif_orients = any(are_exif)
    with suppress(DamagedDirectory):
        if any(are_exif) and not are_exif[0] and exif.take_orientation(Block(metadata.exif))[0] > 1:
            reading.warn(f"it is turned by EXIF that comes after other metadata; {DISPUTED}")


def read_profile(pieces: list[bytes], metadata: Metadata, reading: Reading) -> None:
    """Each piece starts with its number, from 1, and the count of all."""
    if not pieces:
        return
    count = int.from_bytes(pieces[0][1:2])
    first = sorted(pieces[:count])
    if not count or [piece[:2] for piece in first] != [bytes([n + 1, count]) for n in range(count)]:
        reading.damaged("ICC profile")
        return
    metadata.icc = b"".join(piece[2:] for piece in first)
    if len(pieces) > count:
        reading.ignored("second ICC profile", disputed=True)


def read_xmp(
    packets: list[bytes], pieces: list[bytes], metadata: Metadata, reading: Reading
) -> None:
    if not packets:
        if pieces:
            metadata.leave_out("extended XMP")
        return
    from idid_cli.files.metadata import xmp
    from idid_cli.files.metadata.packets import DamagedPacket

    metadata.xmp, *others = list(dict.fromkeys(packets))[:8]
    # A piece has the extension's digest, its whole length, and this piece's offset in it.
    named = sorted({piece for piece in pieces if piece[:32] in packets[0]})
    extension = b"".join(piece[40:] for piece in named)
    if named and len(extension) == int.from_bytes(named[0][32:36]):
        others.insert(0, extension)
    elif pieces:
        metadata.leave_out("extended XMP")
    for other in others:
        try:
            metadata.xmp = xmp.merged(metadata.xmp, other)
        except DamagedPacket:
            reading.damaged("extended XMP")


def pieces_of(data: bytes, overhead: int) -> list[tuple[int, bytes]]:
    room = JPEG_SEGMENT - overhead
    return [(at, data[at : at + room]) for at in range(0, len(data), room)]


def density_fields(metadata: Metadata) -> bytes:
    unit, values = 0, (1.0, 1.0)
    if metadata.dpi:
        unit, values = 1, metadata.dpi
    elif metadata.density:
        x, y = as_ratio(round(metadata.density[0] / metadata.density[1], 3))
        values = x, y
    return struct.pack(">BHH", unit, *(min(max(1, round(value)), 65535) for value in values))


def header(picture: Picture) -> Iterator[bytes]:
    metadata, stored = picture.metadata, picture.frames[0].size
    yield segment(APP0, JFIF + b"\1\1" + density_fields(metadata) + bytes(2))
    block = metadata.exif
    if metadata.shown and metadata.shown != stored:
        block = exif.with_shown_size(block, stored, metadata.shown)
    if block and len(exif.PREFIX + block) > JPEG_SEGMENT:
        raise IdidError(f"JPEG cannot hold its {len(block):,} bytes of EXIF; use --strip")
    if block:
        yield segment(APP1, exif.PREFIX + block)
    if metadata.xmp:
        yield from xmp_segments(metadata.xmp)
    pieces = pieces_of(metadata.icc or b"", len(ICC) + 2)
    for number, (_, piece) in enumerate(pieces, 1):
        yield segment(APP2, ICC + bytes([number, len(pieces)]) + piece)
    resources = photoshop.serialised(metadata.photoshop, metadata.iptc)
    for _, piece in pieces_of(resources, len(PHOTOSHOP)):
        yield segment(APP13, PHOTOSHOP + piece)
    for comment in comments.written(picture):
        yield from (segment(COM, piece) for _, piece in pieces_of(comment, 0))


def xmp_segments(data: bytes) -> Iterator[bytes]:
    from idid_cli.files.metadata import xmp

    parts = xmp.split(data)
    if not parts:
        raise IdidError(f"JPEG cannot hold its {len(data):,} bytes of XMP; use --strip")
    standard, extension, digest = parts
    yield segment(APP1, XMP + standard)
    for at, piece in pieces_of(extension, len(EXTENDED_XMP) + 40):
        yield segment(APP1, EXTENDED_XMP + digest + struct.pack(">II", len(extension), at) + piece)
