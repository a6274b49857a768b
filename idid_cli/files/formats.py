"""The formats, what each can hold, and how to tell them apart by content."""

import os
import re
import struct
from dataclasses import dataclass
from importlib import import_module
from typing import BinaryIO, Protocol, cast

from idid_cli.files.picture import Picture, Reading

HEADER_BYTES = 64
# TIFF inside, but the page that a TIFF reader finds is only a preview.
RAW_SUFFIXES = {".arw", ".cr2", ".dng", ".nef", ".nrw", ".pef", ".srw"}


class Codec(Protocol):
    def decode(self, data: bytes, reading: Reading) -> Picture: ...
    def encode(self, picture: Picture, file: BinaryIO, quality: int | None) -> None: ...


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: str
    signature: bytes | None
    holds: str
    """Any of: 16-bit, float, channels, alpha, frames, pages, icc, exif, recipe."""
    lossy: bool = False
    largest_side: int = 2**31 - 1

    def __str__(self) -> str:
        return self.name.upper()

    def can_hold(self, thing: str) -> bool:
        return thing in self.holds.split()

    @property
    def suffix(self) -> str:
        return self.suffixes.split()[0]

    @property
    def codec(self) -> Codec:
        return cast(Codec, import_module(f"idid_cli.files.codecs.{self.name}"))


_TAGS = "icc exif recipe"
_ALL = (
    Format("png", ".png .apng", rb"\x89PNG\r\n\x1a\n", f"16-bit alpha frames {_TAGS}"),
    Format("jpeg", ".jpg .jpeg .jpe .jfif .mpo", rb"\xff\xd8\xff", _TAGS, True, 65500),
    Format(
        "tiff",
        ".tif .tiff",
        rb"II[*+]\0(?!....CR)|MM\0[*+]",
        f"16-bit float channels alpha frames pages {_TAGS}",
    ),
    Format("webp", ".webp", rb"RIFF....WEBP", f"alpha frames {_TAGS}", True, 16383),
    Format("avif", ".avif", rb"....ftyp(....)*?avi[fs]", f"alpha frames {_TAGS}", True, 32768),
    Format(
        "heic",
        ".heic .heif .hif",
        rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
        f"alpha frames pages {_TAGS}",
        True,
        16384,
    ),
    Format("gif", ".gif", rb"GIF8[79]a", "alpha frames recipe", True, 65535),
    Format("bmp", ".bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", ""),
    Format("pnm", ".pnm .ppm .pgm .pbm", rb"P[1-6]\s+[#\d]", "16-bit recipe"),
    Format("npy", ".npy", rb"\x93NUMPY", "16-bit float channels alpha"),
    Format("tga", ".tga", None, "alpha recipe", largest_side=65535),
)
FORMATS = {entry.name: entry for entry in _ALL}
BY_SUFFIX = {suffix: entry for entry in _ALL for suffix in entry.suffixes.split()}


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def sniff(header: bytes) -> Format | None:
    for entry in _ALL:
        if entry.signature and re.match(entry.signature, header[:HEADER_BYTES], re.DOTALL):
            return entry
    return FORMATS["tga"] if is_tga(header) else None


def sniff_file(path: str) -> Format | None:
    """Pipes are left unread: a look would take the bytes from the real reader."""
    if not os.path.isfile(path) or suffix_of(path) in RAW_SUFFIXES:
        return None
    try:
        with open(path, "rb") as file:
            return sniff(file.read(HEADER_BYTES))
    except OSError:
        return None


def is_tga(header: bytes) -> bool:
    """TGA has no signature, so every field of its header must make sense."""
    if len(header) < 18:
        return False
    mapped, kind, entries, width, height, bits, flags = struct.unpack_from("<xBBxxH5xHHBB", header)
    if kind in (1, 9):
        sensible = mapped == 1 and entries > 0 and bits == 8
    else:
        depths = {2: (16, 24, 32), 3: (1, 8, 16)}.get(kind & ~8, ())
        sensible = mapped == 0 and bits in depths
    return sensible and width > 0 and height > 0 and flags < 64 and flags & 15 in (0, 1, 8)
