"""The boxes of the ISO media container, which AVIF, HEIC, JPEG XL and JPEG 2000 share."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from idid_cli.files import recipes
from idid_cli.files.picture import Truncated


class IsoBox(NamedTuple):
    name: bytes
    start: int
    body: memoryview
    end: int


def boxes(data: bytes | memoryview, at: int = 0) -> Iterator[IsoBox]:
    """One level of them. It also finds a file that ends too soon."""
    view = memoryview(data)
    while at + 8 <= len(view):
        size, name = struct.unpack_from(">I4s", view, at)
        header = 16 if size == 1 else 8
        size = int.from_bytes(view[at + 8 : at + 16]) if size == 1 else size or len(view) - at
        # A name that is not text is a phone's own trailer.
        if size < header or not name.rstrip().isalnum():
            return
        if at + size > len(view):
            raise Truncated
        yield IsoBox(name, at, view[at + header : at + size], at + size)
        at += size


def box(name: bytes, *parts: bytes | memoryview) -> bytes:
    return b"".join([struct.pack(">I4s", 8 + sum(map(len, parts)), name), *parts])


def find_recipe(found: list[IsoBox], name: bytes = b"free") -> str | None:
    texts = (recipes.unmarked(bytes(each.body)) for each in found[::-1] if each.name == name)
    return next(filter(None, texts), None)


def recipe_box(recipe: str | None, name: bytes = b"free") -> bytes:
    """A `free` box, which every reader skips. At the end of the file it moves no offsets."""
    return box(name, recipes.marked(recipe)) if recipe else b""


def exif_in(body: bytes | memoryview) -> bytes:
    """The block follows a count of bytes to skip."""
    return bytes(body[4 + int.from_bytes(body[:4]) :])
