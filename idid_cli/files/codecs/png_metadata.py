"""PNG's ancillary chunks."""

import struct
import zlib

from idid_cli.files.metadata import EXIF_PREFIX
from idid_cli.files.picture import Chunk, Picture, Warn

COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
TEXT = (b"tEXt", b"zTXt", b"iTXt")
RECIPE_KEY, XMP_KEY = b"idid", b"XML:com.adobe.xmp"
# ImageMagick's hexadecimal form of EXIF.
RAW_EXIF_KEYS = (b"Raw profile type exif", b"Raw profile type APP1")
INCHES_PER_METRE = 1 / 0.0254
LARGEST_INFLATED = 64 << 20


def inflated(data: bytes) -> bytes:
    stream = zlib.decompressobj()
    result = stream.decompress(data, LARGEST_INFLATED)
    if not stream.eof:
        raise ValueError("incomplete or too large")
    return result


def text_of(name: bytes, rest: bytes) -> bytes:
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]
        return inflated(text) if rest[0] else text
    return inflated(rest[1:]) if name == b"zTXt" else rest


def read(parts: list[tuple[bytes, memoryview]], picture: Picture, warn: Warn) -> None:
    for name, body in parts:
        if name not in (b"IDAT", b"fdAT"):
            try:
                read_chunk(name, bytes(body), picture)
            except (ValueError, IndexError, zlib.error, struct.error):
                warn(f"its {name.decode()} chunk is damaged and is dropped")


def read_chunk(name: bytes, body: bytes, picture: Picture) -> None:
    metadata = picture.metadata
    key, _, rest = body.partition(b"\0")
    if name in COLOUR:
        metadata.png_colour.append((name, body))
    elif name == b"iCCP":
        metadata.icc = inflated(rest[1:])
    elif name == b"eXIf":
        metadata.exif = body.removeprefix(EXIF_PREFIX)
    elif name == b"pHYs":
        x, y, is_metric = struct.unpack(">IIB", body)
        if is_metric and x and y:
            metadata.dpi = x / INCHES_PER_METRE, y / INCHES_PER_METRE
        elif x != y:
            # Only the pixels' shape is given, and it matters to how the picture looks.
            metadata.png_colour.append((name, body))
    elif name in TEXT:
        if key == RECIPE_KEY:
            picture.recipe = text_of(name, rest).decode("latin-1")
        elif key == XMP_KEY:
            metadata.xmp = text_of(name, rest)
        elif key in RAW_EXIF_KEYS:
            digits = text_of(name, rest).split(None, 2)[2]
            metadata.exif = bytes.fromhex(digits.decode()).removeprefix(EXIF_PREFIX)
        else:
            metadata.png_text.append((name, body))


def written(picture: Picture) -> list[Chunk]:
    metadata = picture.metadata
    parts = list(metadata.png_colour)
    if metadata.icc:
        parts.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.dpi:
        x, y = (min(max(1, round(dpi * INCHES_PER_METRE)), 2**31 - 1) for dpi in metadata.dpi)
        parts.append((b"pHYs", struct.pack(">IIB", x, y, 1)))
    if metadata.exif:
        parts.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        parts.append((b"iTXt", XMP_KEY + bytes(5) + metadata.xmp))
    if metadata.comment:
        parts.append((b"tEXt", b"Comment\0" + metadata.comment.replace(b"\0", b"")))
    if picture.recipe:
        parts.append((b"tEXt", RECIPE_KEY + b"\0" + picture.recipe.encode()))
    return parts + metadata.png_text
