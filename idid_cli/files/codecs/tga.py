"""TGA. The recipe goes in its image ID field."""

import struct
from typing import BinaryIO

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.files import palettes, pillow_bridge, recipes
from idid_cli.files.codecs import comments
from idid_cli.files.codecs.samples import straightened, stretched
from idid_cli.files.metadata.photoshop import decoded
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, Text, Truncated

HEADER = struct.Struct("<3B2HB4x2H2B")
GREY, RUN_LENGTHS = 3, 8
BMP_HEADER_BYTES = 40
FROM_RIGHT, FROM_TOP = 0x10, 0x20
SIGNATURE, EXTENSION_BYTES = b"TRUEVISION-XFILE.\0", 495
TEXTS = {
    "Author": (2, 41, 1),
    "Comment": (43, 81, 4),
    "Title": (379, 41, 1),
    "Software": (426, 41, 1),
}
"""In the extension area: the start, and the length and number of lines."""
NO_ALPHA, UNUSED, OTHER_DATA, PREMULTIPLIED = 0, 1, 2, 4
"""What the extension area says of the attribute bits."""


def decode(data: bytes, reading: Reading) -> Picture:
    """Pillow refuses runs that cross rows, and takes the alpha bit of 16-bit pixels upside down."""
    label, mapped, kind, first, entries, entry_bits, width, height, bits, flags = (
        HEADER.unpack_from(data)
    )
    reading.admit(width * height)
    picture = Picture([], lossless=True, paletted=bool(mapped) or bits == 1)
    comments.read([data[HEADER.size :][:label].rstrip(b"\0")], picture)
    if bits == 1:
        picture.frames = pillow_bridge.read_frames(pillow_bridge.open_image(data, "Tga"), reading)
        return picture
    table = HEADER.size + label
    start, size = table + mapped * entries * -(-entry_bits // 8), -(-bits // 8)
    length = width * height * size
    stored = (
        expanded(data, start, size, length) if kind & RUN_LENGTHS else data[start : start + length]
    )
    if len(stored) < length:
        raise Truncated
    samples = np.frombuffer(stored, np.uint8, length).reshape(height, width, size)
    samples = samples[:: 1 if flags & FROM_TOP else -1, :: -1 if flags & FROM_RIGHT else 1]
    meaning = read_extension(data, picture.metadata)
    declared = bool(flags & 15)
    if mapped:
        entry_colours = colours(
            np.frombuffer(data[table:start], np.uint8).reshape(entries, 1, -1), declared
        )
        palette = np.pad(palettes.rgba(entry_colours)[:, 0], ((first, 0), (0, 0)), "edge")[:256]
        frame = palettes.indexed_frame(samples[..., 0], palette, 8, reading)
    elif kind & ~RUN_LENGTHS == GREY and size == 2 and not declared:
        frame = Frame(samples.copy().view("<u2"), False)
    elif kind & ~RUN_LENGTHS == GREY:
        frame = Frame(samples.copy(), size == 2)
    else:
        frame = colours(samples, declared)
    # Some writers declare alpha bits, and leave the extension area's field at zero.
    if frame.alpha and (meaning == UNUSED or (meaning == NO_ALPHA and not declared)):
        frame = Frame(frame.pixels[..., :-1], False)
    elif frame.alpha and meaning == OTHER_DATA:
        frame = Frame(frame.pixels, False, spare=1)
    elif frame.alpha and meaning == PREMULTIPLIED:
        frame.pixels, picture.altered = straightened(frame.pixels, reading), True
    picture.frames = [frame]
    return picture


def expanded(data: bytes, at: int, size: int, length: int) -> bytearray:
    stored = bytearray()
    while len(stored) < length and at < len(data):
        count, repeats = (data[at] & 127) + 1, data[at] > 127
        end = at + 1 + size * (1 if repeats else count)
        if end > len(data) and repeats:
            break
        stored += data[at + 1 : end] * (count if repeats else 1)
        at = end
    return stored


def colours(samples: Array, declares_alpha: bool) -> Frame:
    """From 2, 3 or 4 bytes a pixel."""
    if samples.shape[2] == 2:
        words = samples[..., 0] | samples[..., 1].astype(np.uint16) << 8
        planes = [stretched((words >> shift & 31).astype(np.uint8), 31) for shift in (10, 5, 0)]
        opacity = samples[..., 1] >> 7
        # Writers differ on which value is opaque, so a bit that never changes hides nothing.
        alpha = declares_alpha and bool(opacity.min() < opacity.max())
        return Frame(np.dstack(planes + [opacity * np.uint8(255)] * alpha), alpha)
    # Undeclared, a fourth byte that is zero throughout is padding and not an invisible picture.
    alpha = samples.shape[2] == 4 and (declares_alpha or bool(samples[..., 3].any()))
    return Frame(np.dstack([samples[..., n] for n in (2, 1, 0, 3)[: 3 + alpha]]), alpha)


def read_extension(data: bytes, metadata: Metadata) -> int | None:
    """Returns what it says of the alpha channel."""
    if not data.endswith(SIGNATURE):
        return None
    at, developers = struct.unpack("<II", data[-26:-18])
    if developers:
        metadata.leave_out("application data")
    if not at or len(area := data[at : at + EXTENSION_BYTES]) < EXTENSION_BYTES:
        return None
    for key, (start, length, count) in TEXTS.items():
        lines = (area[start + n * length :][:length].partition(b"\0")[0] for n in range(count))
        if text := b"\n".join(lines).strip():
            metadata.texts.append(Text(key, decoded(text)))
    x, y, gamma, per = struct.unpack_from("<4H", area, 474)
    metadata.density = (y, x) if x and y and x != y else None
    if gamma and per and gamma != per:
        metadata.colour[b"gAMA"] = struct.pack(">I", min(round(100_000 * per / gamma), 2**31))
    if any(area[482:486]):
        metadata.leave_out("colour correction table")
    return area[494]


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    label = recipes.marked(picture.recipe) if picture.recipe else b""
    # The length is the file's first byte, and with this one ImageMagick takes it for a bare BMP.
    label += b"\0" * (len(label) == BMP_HEADER_BYTES)
    pillow_bridge.to_image(picture.frames[0]).save(file, "TGA", id_section=label)
