"""PNG and APNG. libpng does the pixels, at any depth; the chunks are handled here."""

import logging
import struct
import zlib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO

import imagecodecs
import numpy as np

from idid_cli.core.samples import Array, Coding, peak
from idid_cli.errors import IdidError
from idid_cli.files.codecs import png_metadata
from idid_cli.files.picture import Frame, Picture, Reading, Truncated

SIGNATURE = b"\x89PNG\r\n\x1a\n"
FRAME_CONTROL = struct.Struct(">5I2H2B")
RESTORE_NOTHING, RESTORE_CLEAR = 0, 1
Body = bytes | memoryview

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


def chunks(data: bytes, *, verify: bool = True) -> Iterator[tuple[bytes, memoryview]]:
    view, at = memoryview(data), len(SIGNATURE)
    while True:
        name, end = data[at + 4 : at + 8], at + 8 + int.from_bytes(data[at : at + 4])
        if end + 4 > len(data):
            raise Truncated
        # libpng checks the image data itself.
        if (
            verify
            and name != b"IDAT"
            and zlib.crc32(view[at + 4 : end]) != int.from_bytes(view[end : end + 4])
        ):
            raise IdidError(f"damaged PNG: bad checksum in its {name.decode('latin-1')} chunk")
        if name == b"IEND":
            return
        yield name, view[at + 8 : end]
        at = end + 4


def serialised(parts: Iterable[tuple[bytes, Body]]) -> Iterator[Body]:
    yield SIGNATURE
    for name, body in (*parts, (b"IEND", b"")):
        yield struct.pack(">I", len(body)) + name
        yield body
        yield struct.pack(">I", zlib.crc32(body, zlib.crc32(name)))


def decode_pixels(data: bytes) -> Array:
    return np.atleast_3d(imagecodecs.png_decode(data))


def decode(data: bytes, reading: Reading) -> Picture:
    parts = list(chunks(data))
    names = [name for name, _ in parts]
    if names[0] != b"IHDR":
        raise IdidError("damaged PNG: it does not start with a header")
    width, height = struct.unpack_from(">II", parts[0][1])
    animated = b"acTL" in names
    poster = animated and names.index(b"IDAT") < names.index(b"fcTL")
    reading.admit(width * height * (names.count(b"fcTL") + poster if animated else 1))
    picture = Picture([], poster=poster)
    png_metadata.read(parts, picture, reading.warn)
    still = decode_pixels(data)
    if poster or not animated:
        picture.frames.append(Frame(still, still.shape[2] in (2, 4)))
    if animated:
        count, picture.plays = struct.unpack(">II", parts[names.index(b"acTL")][1])
        if count != names.count(b"fcTL"):
            raise IdidError(
                f"damaged PNG: it declares {count} frames but has {names.count(b'fcTL')}"
            )
        picture.frames += composed_frames(parts, np.zeros_like(still))
    return picture


def composed_frames(parts: list[tuple[bytes, memoryview]], canvas: Array) -> Iterator[Frame]:
    alpha = canvas.shape[2] in (2, 4)
    shared = [part for part in parts if part[0] in (b"PLTE", b"tRNS")]
    streams: list[tuple[memoryview, list[tuple[bytes, Body]]]] = []
    for name, body in parts:
        if name == b"fcTL":
            streams.append((body, []))
        elif name in (b"IDAT", b"fdAT") and streams:
            streams[-1][1].append((b"IDAT", body[4:] if name == b"fdAT" else body))
    for control, stream in streams:
        _, width, height, left, top, ticks, rate, restore, blends = FRAME_CONTROL.unpack(control)
        region = canvas[top : top + height, left : left + width]
        if region.shape[:2] != (height, width):
            raise IdidError("damaged PNG: a frame lies outside the image")
        header = struct.pack(">II", width, height) + parts[0][1][8:]
        patch = decode_pixels(b"".join(serialised([(b"IHDR", header), *shared, *stream])))
        before = region.copy()
        if blends and alpha:
            coding = Coding(canvas.dtype, alpha=True)
            through = 1 - patch[..., -1:] / np.float32(peak(canvas.dtype))
            coding.store(coding.load(patch) + through * coding.load(before), region)
        else:
            region[...] = patch
        yield Frame(canvas.copy(), alpha, 1000 * ticks / (rate or 100))
        if restore != RESTORE_NOTHING:
            region[...] = 0 if restore == RESTORE_CLEAR else before


def encode_pixels(pixels: Array) -> bytes:
    plain = pixels[..., 0] if pixels.shape[2] == 1 else pixels
    return bytes(imagecodecs.png_encode(np.ascontiguousarray(plain), level=4))


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    parts: list[tuple[bytes, Body]] = []
    animated, sequence = len(picture.frames) > 1, 0
    for index, frame in enumerate(picture.frames):
        header, *rest = chunks(encode_pixels(frame.pixels), verify=False)
        if index == 0:
            parts += [header, *png_metadata.written(picture)]
            if animated:
                count = len(picture.frames) - picture.poster
                parts.append((b"acTL", struct.pack(">II", count, picture.plays)))
        if animated and (index or not picture.poster):
            seconds = min(Fraction(frame.milliseconds) / 1000, Fraction(65535))
            delay = seconds.limit_denominator(65535 // max(1, -(-seconds // 1)))
            place = *frame.size, 0, 0, delay.numerator, delay.denominator
            parts.append((b"fcTL", FRAME_CONTROL.pack(sequence, *place, RESTORE_NOTHING, 0)))
            sequence += 1
        for body in (body for name, body in rest if name == b"IDAT"):
            parts.append(
                (b"fdAT", struct.pack(">I", sequence) + body) if index else (b"IDAT", body)
            )
            sequence += index > 0
    file.writelines(serialised(parts))
