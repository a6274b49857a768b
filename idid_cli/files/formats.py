"""The formats, what each can hold, and how to tell them apart by content."""

import os
import re
import struct
from dataclasses import dataclass
from importlib import import_module
from typing import BinaryIO, Protocol, cast

from idid_cli.files.picture import VIDEO, Metadata, Picture, Reading, SeveralImages

HEADER_BYTES = 64
"""Enough for every signature, with the list of brands in AVIF's."""
DEFAULT_QUALITIES = {"jpeg": 92, "webp": 90, "jxl": 90, "avif": 85, "heic": 85}
"""High on each encoder's own scale, since the result will be enlarged, and its flaws with it."""
JPEG_SEGMENT = 65533
"""The bytes that one can hold."""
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
    holds: str = ""
    """Names of `Metadata`'s items, and any of: 10-bit, 16-bit, float, integers (signed and wide),
    channels, alpha, palette, nodata, frames, pages, lossless (on request), recipe."""
    lossy: bool = False
    largest_side: int = 2**31 - 1
    module: str | None = None
    """Its codec, if that has another name."""

    def __str__(self) -> str:
        return self.name.upper()

    def can_hold(self, thing: str) -> bool:
        return thing in self.holds.split()

    @property
    def is_deep(self) -> bool:
        return any(map(self.can_hold, ("10-bit", "16-bit", "float")))

    @property
    def suffix(self) -> str:
        return self.suffixes.split()[0]

    def goes_by(self, suffix: str) -> bool:
        return suffix.lower() in self.suffixes.split()

    @property
    def codec(self) -> Codec:
        return cast(Codec, import_module(f"idid_cli.files.codecs.{self.module or self.name}"))

    @property
    def written_as(self) -> "Format":
        """The format of a result for which none is named."""
        return FORMATS.get(self.name) or FORMATS["png"]


_TAGS = "icc exif xmp recipe"
_ADOBE = "iptc photoshop dpi density"
_HEIF = f"10-bit alpha frames colour {_TAGS}"
_WRITTEN = (
    Format(
        "png",
        ".png .apng",
        rb"\x89PNG\r\n\x1a\n",
        f"16-bit alpha palette frames colour comments texts chunks {_ADOBE} {_TAGS}",
    ),
    Format(
        "jpeg",
        ".jpg .jpeg .jpe .jfif .mpo",
        rb"\xff\xd8\xff",
        f"comments {_ADOBE} {_TAGS}",
        True,
        65500,
    ),
    Format(
        "tiff",
        ".tif .tiff",
        rb"II[*+]\0(?!....CR)|MM\0[*+]",
        "16-bit float integers channels alpha palette nodata frames pages geo stack "
        f"{_ADOBE} {_TAGS}",
    ),
    Format("webp", ".webp", rb"RIFF....WEBP", f"alpha frames lossless {_TAGS}", True, 16383),
    Format("avif", ".avif", rb"....ftyp(....)*?avi[fs]", _HEIF, True, 32768),
    Format(
        "heic",
        ".heic .heif .hif",
        rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
        f"pages {_HEIF}",
        True,
        16384,
    ),
    Format(
        "jxl",
        ".jxl",
        rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n",
        "16-bit float alpha lossless colour exif xmp recipe",
        True,
        2**30,
    ),
    Format(
        "gif", ".gif", rb"GIF8[79]a", "alpha palette frames icc xmp comments recipe", True, 65535
    ),
    Format("bmp", ".bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", "palette icc dpi"),
    Format("pnm", ".pnm .ppm .pgm .pbm", rb"P[1-6]\s+[#\d]", "16-bit comments recipe"),
    Format("npy", ".npy", rb"\x93NUMPY", "16-bit float integers channels alpha"),
    Format("hdr", ".hdr", rb"#\?(RADIANCE|RGBE)", "float colour comments recipe", True),
    Format("tga", ".tga", None, "alpha palette recipe", largest_side=65535),
)
_PNM_KINDS = (
    Format("ppm", ".ppm", None, "16-bit comments recipe", module="pnm"),
    Format("pgm", ".pgm", None, "16-bit comments recipe", module="pnm"),
    Format("pbm", ".pbm", None, "comments recipe", module="pnm"),
)
_ONLY_READ = (
    Format("jp2", ".jp2 .j2k .j2c .jpc .jpf .jpx", rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51"),
    Format("dds", ".dds", rb"DDS \x7c\0\0\0"),
    Format("ktx2", ".ktx2", rb"\xabKTX 20\xbb\r\n\x1a\n"),
    Format("ico", ".ico", rb"\0\0\x01\0[^\0]\0.{5}\0.\0"),
    Format("psd", ".psd", rb"8BPS\0[\x01\x02]"),
    Format("qoi", ".qoi", rb"qoif"),
    Format("pcx", ".pcx", rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]"),
)
FORMATS = {entry.name: entry for entry in _WRITTEN + _PNM_KINDS}
"""Those that are written."""
READ_FORMATS = {entry.name: entry for entry in _WRITTEN + _ONLY_READ}
BY_SUFFIX = {suffix: entry for entry in FORMATS.values() for suffix in entry.suffixes.split()}
READ_BY_SUFFIX = {
    suffix: entry for entry in READ_FORMATS.values() for suffix in entry.suffixes.split()
}


UNREAD_SIGNATURES: dict[str, bytes | tuple[bytes, ...]] = {
    "KTX 1": b"\xabKTX 11",
    "OpenEXR": b"\x76\x2f\x31\x01",
    "PAM": b"P7\n",
    "PFM": (b"PF\n", b"Pf\n"),
}
"""Of the relatives of those formats, so that they can be refused by name."""


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def sniff(header: bytes) -> Format | None:
    for entry in READ_FORMATS.values():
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
        depths = {2: (15, 16, 24, 32), 3: (1, 8, 16)}.get(kind & ~8, ())
        sensible = mapped == 0 and bits in depths
    return sensible and width > 0 and height > 0 and flags < 64 and flags & 15 in (0, 1, 8)


def check_trailer(data: bytes, end: int, metadata: Metadata) -> None:
    """Whatever follows the end of a picture is said. More of its kind, as in a pipe, is refused."""
    rest = data[end:].lstrip(b"\r\n\t ")
    if rest and sniff(rest) is sniff(data):
        raise SeveralImages
    if rest.strip(b"\0\xff\x1a\r\n\t "):
        metadata.leave_out(VIDEO if b"ftyp" in rest else "data after the picture")


def stays_lossless(picture: Picture, quality: int | None) -> bool:
    """For the formats that can be either: on request, for labels, and as such a source was."""
    by_choice = picture.lossless and READ_FORMATS[picture.format].can_hold("lossless")
    return quality == 100 or (quality is None and (by_choice or picture.frames[0].labels))
