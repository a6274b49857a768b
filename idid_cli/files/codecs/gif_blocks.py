"""GIF's container."""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from idid_cli.files.picture import Truncated

EXTENSION, IMAGE, TRAILER = 0x21, 0x2C, 0x3B
CONTROL, COMMENT, APPLICATION, PLAIN_TEXT = 0xF9, 0xFE, 0xFF, 0x01
LEAVE, CLEAR, RESTORE = 1, 2, 3
"""What becomes of an image's area once it has been shown."""
LOOP, XMP, ICC = b"NETSCAPE2.0", b"XMP DataXMP", b"ICCRGBG1012"
XMP_TAIL = bytes([1, *range(255, -1, -1), 0])
"""XMP is not cut into pieces. Whichever of these bytes a reader lands on leads it to the end."""
INTERLACED = 0x40


class Control(NamedTuple):
    afterwards: int = LEAVE
    milliseconds: int = 0
    clear_index: int | None = None


class GifImage(NamedTuple):
    left: int
    top: int
    width: int
    height: int
    flags: int
    palette: bytes
    coded: bytes
    control: Control


class Extension(NamedTuple):
    label: int
    pieces: list[bytes]
    stored: bytes


@dataclass
class Blocks:
    width: int
    height: int
    aspect: int
    images: list[GifImage] = field(default_factory=list)
    extensions: list[Extension] = field(default_factory=list)
    end: int | None = None
    """None if the trailer is missing."""


def palette_at(data: bytes, at: int, flags: int) -> bytes:
    return data[at : at + (3 << (flags & 7) + 1 if flags & 0x80 else 0)]


def pieces_at(data: bytes, at: int) -> tuple[list[bytes], int]:
    pieces = []
    while at < len(data) and (size := data[at]):
        pieces.append(data[at + 1 : at + 1 + size])
        at += 1 + size
    if at > len(data):
        raise Truncated
    return pieces, at + 1


def in_pieces(data: bytes) -> bytes:
    pieces = [data[at : at + 255] for at in range(0, len(data), 255)]
    return b"".join(bytes([len(piece)]) + piece for piece in [*pieces, b""])


def parse(data: bytes) -> Blocks:
    if len(data) < 13:
        raise Truncated
    width, height, flags, aspect = struct.unpack_from("<HHBxB", data, 6)
    blocks, shared = Blocks(width, height, aspect), palette_at(data, 13, flags)
    at, control = 13 + len(shared), None
    while at < len(data) and data[at] != TRAILER:
        if data[at] == IMAGE:
            if at + 11 > len(data):
                raise Truncated
            left, top, width, height, flags = struct.unpack_from("<4HB", data, at + 1)
            own = palette_at(data, at + 10, flags)
            start = at + 10 + len(own)
            _, at = pieces_at(data, start + 1)
            place = left, top, width, height, flags
            blocks.images.append(
                GifImage(*place, own or shared, data[start:at], control or Control())
            )
            control = None
        elif data[at] == EXTENSION:
            start = at
            pieces, at = pieces_at(data, at + 2)
            if data[start + 1] == CONTROL and pieces and len(pieces[0]) >= 4:
                flags, ticks, index = struct.unpack_from("<BHB", pieces[0])
                control = Control(flags >> 2 & 7, 10 * ticks, index if flags & 1 else None)
            else:
                blocks.extensions.append(Extension(data[start + 1], pieces, data[start + 2 : at]))
        else:
            at += 1
    if at < len(data):
        blocks.end = at + 1
    if not blocks.images or (control and blocks.end is None):
        raise Truncated
    return blocks
