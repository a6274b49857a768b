"""The metadata of AVIF and HEIC, which is read from and written to their items directly."""

import struct
from fractions import Fraction

from idid_cli.core.geometry import Size
from idid_cli.files.codecs import av1, boxes
from idid_cli.files.codecs.heif_items import HeifItem, HeifItems
from idid_cli.files.formats import check_trailer
from idid_cli.files.metadata import colour
from idid_cli.files.picture import DISPUTED, GAIN_MAP, VIDEO, Metadata, SeveralImages

XMP_TYPE = b"application/rdf+xml"
ALPHA_TYPES = (b"auxiliary:alpha", b"auxid:1")
STRUCTURE = (b"ftyp", b"meta", b"mdat", b"moov", b"free", b"skip")
CODING = (b"ispe", b"pixi", b"av1C", b"hvcC", b"clap", b"irot", b"imir", b"a1op", b"a1lx", b"lsel")
BT601, BT2020 = 6, 9
UNNAMED = colour.UNSPECIFIED, colour.UNSPECIFIED
ORIENTATIONS = {None: (1, 8, 3, 6), 0: (4, 5, 2, 7), 1: (2, 7, 4, 5)}
"""EXIF's number, by the axis of the mirror and then the quarter turns to the left before it."""


def check_file(data: bytes, items: HeifItems, metadata: Metadata) -> None:
    names = [each.name for each in items.top]
    if names.count(b"ftyp") > 1 and names.count(b"meta") > 1:
        raise SeveralImages
    for name in names[:100]:
        if name not in STRUCTURE:
            metadata.leave_out(VIDEO if name == b"mpvd" else f"{name.decode()} box")
    if any(item.kind == b"tmap" for item in items.items.values()):
        metadata.leave_out(GAIN_MAP)
    check_trailer(data, items.top[-1].end, metadata)


def read(items: HeifItems, number: int) -> Metadata:
    metadata, properties = Metadata(), items.properties_of(number)
    # A grid may leave the colour to its tiles.
    tiles = [
        to[0] for kind, source, to in items.links if kind == b"dimg" and source == number and to
    ]
    inherited = [
        each for tile in tiles[:1] for each in items.properties_of(tile) if each[0] == b"colr"
    ]
    named = in_stream = stream_code_points(items.items.get([*tiles, number][0]))
    for name, body in inherited + properties:
        if name == b"colr" and body.startswith(b"nclx"):
            named = struct.unpack_from(">HH", body, 4)
        else:
            read_property(name, body, metadata)
    read_code_points(*named, metadata)
    if named == UNNAMED and not (metadata.icc or colour.is_srgb(colour.code_points(*in_stream))):
        metadata.leave_out(f"code points that only its stream has ({DISPUTED})")
    found = dict(properties)
    mirror = found[b"imir"][0] & 1 if b"imir" in found else None
    metadata.orientation = ORIENTATIONS[mirror][found.get(b"irot", b"\0")[0] & 3]
    for item in map(items.item, items.linked_to(number, b"cdsc")[:20]):
        body = b"".join(item.pieces)
        if item.kind == b"Exif" and not metadata.exif:
            metadata.exif = body if body[:4] in (b"II*\0", b"MM\0*") else boxes.exif_in(body)
        elif item.content_type == XMP_TYPE and not metadata.xmp:
            metadata.xmp = body
        else:
            metadata.leave_out("application data")
    for other in items.linked_to(number, b"auxl")[:20]:
        kind = dict(items.properties_of(other)).get(b"auxC", b"")
        if not any(sign in kind for sign in ALPHA_TYPES):
            metadata.leave_out(GAIN_MAP if b"gainmap" in kind else "depth map or matte")
    return metadata


def stream_code_points(item: HeifItem | None) -> tuple[int, int]:
    """They count where the container has none."""
    if item and item.kind == b"av01" and item.pieces:
        return av1.code_points(item.pieces[0])
    return UNNAMED


def read_code_points(primaries: int, transfer: int, metadata: Metadata) -> None:
    """A profile overrules them. Only an HDR curve can be missed then, unless it names that too."""
    chunks = colour.code_points(primaries, transfer)
    is_hdr = not colour.described(chunks)
    if not metadata.icc or (is_hdr and colour.repeats_code_points(metadata.icc, chunks)):
        metadata.colour |= chunks
        metadata.video_curve = transfer if transfer in colour.VIDEO_CURVES else None
    elif is_hdr:
        metadata.leave_out("code points that its ICC profile overrules")


def read_property(name: bytes, body: bytes, metadata: Metadata) -> None:
    if name == b"colr":
        metadata.icc = body[4:]
    elif name == b"clli":
        metadata.colour[b"cLLI"] = struct.pack(
            ">II", *(colour.STEPS_PER_NIT * n for n in struct.unpack(">HH", body))
        )
    elif name == b"mdcv":
        # Green, blue and red here; red, green and blue in PNG.
        metadata.colour[b"mDCV"] = body[8:12] + body[:8] + body[12:]
    elif name == b"pasp":
        width, height = struct.unpack(">II", body)
        metadata.density = (height, width) if width and height and width != height else None
    elif name not in CODING:
        metadata.leave_out(f"{name.decode()} property")


def visible_part(items: HeifItems, size: Size) -> tuple[slice, slice]:
    """The clean aperture's rows and columns, unless the decoder has cut it out already."""
    found = dict(items.properties_of(items.primary))
    if b"clap" not in found or struct.pack(">4xII", *size) != found.get(b"ispe"):
        return slice(None), slice(None)
    width, height, x, y = (Fraction(*pair) for pair in struct.iter_unpack(">iI", found[b"clap"]))
    left, top = int(x + (size.width - width) / 2), int(y + (size.height - height) / 2)
    if not (0 <= left < left + width <= size.width and 0 <= top < top + height <= size.height):
        raise ValueError("its crop box lies outside the picture")
    return slice(top, top + round(height)), slice(left, left + round(width))


def code_points(metadata: Metadata) -> tuple[int, int, int]:
    """Primaries, transfer curve and matrix."""
    unnamed = UNNAMED if metadata.icc else (colour.BT709, colour.SRGB_CURVE)
    primaries, transfer = metadata.colour.get(b"cICP", bytes(unnamed)).ljust(2, b"\2")[:2]
    transfer = metadata.video_curve or transfer
    return primaries, transfer, BT2020 if primaries == BT2020 else BT601


def add_light_levels(items: HeifItems, metadata: Metadata) -> None:
    if len(levels := metadata.colour.get(b"cLLI", b"")) == 8:
        nits = (min(round(n / colour.STEPS_PER_NIT), 65535) for n in struct.unpack(">II", levels))
        items.add_property(b"clli", struct.pack(">HH", *nits))
    if display := metadata.colour.get(b"mDCV"):
        items.add_property(b"mdcv", display[4:12] + display[:4] + display[12:])


def add_tags(items: HeifItems, metadata: Metadata) -> None:
    if metadata.icc:
        items.add_property(b"colr", b"prof" + metadata.icc)
    if metadata.exif:
        items.add_description(b"Exif", b"", bytes(4) + metadata.exif)
    if metadata.xmp:
        items.add_description(b"mime", XMP_TYPE, metadata.xmp)
