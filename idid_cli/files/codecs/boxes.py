"""What AVIF and HEIC share: the boxes of the ISO media container."""

import struct

from idid_cli.core.samples import Array
from idid_cli.files import recipes
from idid_cli.files.picture import Chunk, Truncated


def find_recipe(data: bytes) -> str | None:
    """Walks the top-level boxes, so it also finds a file that ends too soon."""
    at, recipe = 0, None
    while at + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, at)
        if size == 1:
            size = int.from_bytes(data[at + 8 : at + 16])
        # A size of 0 runs to the end. A name that is not text is a phone's own trailer.
        if size < 8 or not name.isalnum():
            break
        if at + size > len(data):
            raise Truncated
        if name == b"free":
            recipe = recipes.unmarked(data[at + 8 : at + size]) or recipe
        at += size
    return recipe


def recipe_box(recipe: str | None) -> bytes:
    """A `free` box, which every reader skips. At the end of the file it moves no offsets."""
    if not recipe:
        return b""
    body = recipes.marked(recipe)
    return struct.pack(">I4s", len(body) + 8, b"free") + body


def colour_chunks(data: bytes) -> list[Chunk]:
    """Primaries or a transfer curve other than sRGB's, as PNG's equivalent chunk."""
    at = data.find(b"colrnclx", 0, data.find(b"mdat"))
    if at < 0:
        return []
    primaries, transfer = struct.unpack_from(">HH", data, at + 8)
    ordinary = primaries in (1, 2) and transfer in (1, 2, 6, 13)
    return [] if ordinary else [(b"cICP", bytes([primaries & 255, transfer & 255, 0, 1]))]


def to_16_bits(samples: Array, bits: int) -> Array:
    """Repeating the top bits maps white to white."""
    return samples << (16 - bits) | samples >> (2 * bits - 16)
