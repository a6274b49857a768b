"""PBM, PGM and PPM, at any depth."""

import re
from typing import BinaryIO

import numpy as np

from idid_cli.core.samples import Array, peak
from idid_cli.errors import IdidError
from idid_cli.files.codecs import comments
from idid_cli.files.codecs.samples import stretched
from idid_cli.files.formats import check_trailer
from idid_cli.files.picture import Frame, Picture, Reading, SeveralImages, Truncated

FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
HEADER = re.compile(rb"P([2356])" + FIELD * 3 + rb"\s")
BITMAP_HEADER = re.compile(rb"P([14])" + FIELD * 2 + rb"()\s")
COMMENT = re.compile(rb"# ?([^\r\n]*)")


def decode(data: bytes, reading: Reading) -> Picture:
    header = HEADER.match(data) or BITMAP_HEADER.match(data)
    if not header or not 0 < int(header[4] or 1) < 65536:
        raise IdidError("damaged PNM: its header is incomplete or out of range")
    kind, width, height, white = (int(field or 1) for field in header.groups())
    reading.admit(width * height)
    is_bitmap = kind in (1, 4)
    picture = Picture([], lossless=True, paletted=is_bitmap)
    comments.read(COMMENT.findall(header[0]), picture)
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    count = (-(-width // 8) if kind == 4 else width) * height * (3 if kind in (3, 6) else 1)
    if kind < 4:
        samples = from_text(data[header.end() :], is_bitmap)[:count]
    else:
        available = min(count, (len(data) - header.end()) // dtype.itemsize)
        samples = np.frombuffer(data, dtype.newbyteorder(">"), available, header.end())
        check_trailer(data, header.end() + samples.nbytes, picture.metadata)
    if len(samples) < count:
        raise Truncated
    if kind == 4:
        samples = np.unpackbits(samples.reshape(height, -1), axis=1, count=width)
    if samples.max() > white:
        raise IdidError(f"damaged PNM: a sample is above its declared maximum of {white}")
    pixels = (
        (samples ^ 1 if is_bitmap else samples).astype(dtype, copy=False).reshape(height, width, -1)
    )
    depth = white.bit_length() if is_bitmap or white in (1023, 4095) else None
    picture.frames = [
        Frame(
            pixels if reading.labels else stretched(pixels, white),
            False,
            depth=depth,
            stored_white=white,
        )
    ]
    return picture


def from_text(text: bytes, is_bitmap: bool) -> Array:
    text = COMMENT.sub(b"", text)
    if re.search(rb"P[1-6]\s", text):
        raise SeveralImages
    if is_bitmap:
        return np.frombuffer(text.translate(None, b" \t\r\n\v\f"), np.uint8) - ord("0")
    return np.array(text.rstrip(b"\0\x1a").split(), np.uint32)


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    frame = picture.frames[0]
    is_bitmap = frame.labels and frame.depth == 1
    file.write(b"P4\n" if is_bitmap else b"P5\n" if frame.colours == 1 else b"P6\n")
    file.write(comments.as_header_lines(picture) + b"%d %d\n" % frame.size)
    if is_bitmap:
        file.write(np.packbits(frame.pixels[..., 0] == 0, axis=1).tobytes())
    else:
        file.write(b"%d\n" % peak(frame.pixels.dtype))
        file.write(np.ascontiguousarray(frame.pixels, frame.pixels.dtype.newbyteorder(">")).data)
