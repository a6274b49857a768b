"""PNG's container."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from idid_cli.errors import IdidError
from idid_cli.files.picture import Reading, Truncated

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
ANIMATION = (b"acTL", b"fcTL", b"fdAT")
Body = bytes | memoryview
Part = tuple[bytes, Body]


class PngHeader(NamedTuple):
    width: int
    height: int
    depth: int
    kind: int
    interlaced: int = 0

    @classmethod
    def parse(cls, body: Body) -> "PngHeader":
        return cls(*struct.unpack(">IIBBxxB", body))

    @property
    def chunk(self) -> Part:
        return b"IHDR", struct.pack(">IIBBxxB", *self)


def chunks(data: bytes, reading: Reading | None = None) -> tuple[list[Part], int | None]:
    """Also returns where they end, if that is marked. Without `reading`, checksums are trusted."""
    view, at = memoryview(data), len(SIGNATURE)
    parts: list[Part] = []
    while True:
        name, end = data[at + 4 : at + 8], at + 8 + int.from_bytes(data[at : at + 4])
        if end + 4 > len(data):
            if name in (b"IDAT", *ANIMATION) or not any(part[0] == b"IDAT" for part in parts):
                raise Truncated
            return parts, None
        if name == b"IEND":
            return parts, end + 4
        if not name.isalpha():
            raise IdidError("damaged PNG: a chunk has no name")
        stored = int.from_bytes(view[end : end + 4])
        # libpng checks the image data itself.
        if not reading or name == b"IDAT" or zlib.crc32(view[at + 4 : end]) == stored:
            parts.append((name, view[at + 8 : end]))
        elif name[:1].islower() and name not in ANIMATION:
            reading.damaged(f"{name.decode()} chunk")
        else:
            raise IdidError(f"damaged PNG: bad checksum in its {name.decode()} chunk")
        at = end + 4


def serialised(parts: Iterable[Part]) -> Iterator[Body]:
    yield SIGNATURE
    for name, body in (*parts, (b"IEND", b"")):
        yield struct.pack(">I", len(body)) + name
        yield body
        yield struct.pack(">I", zlib.crc32(body, zlib.crc32(name)))
