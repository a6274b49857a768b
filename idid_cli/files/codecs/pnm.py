"""PBM, PGM and PPM. Pillow would cut 16-bit colour to 8 bits, so it reads bitmaps only."""

import re
from typing import BinaryIO

import numpy as np

from idid_cli.core.samples import peak, quantise
from idid_cli.errors import IdidError
from idid_cli.files import pillow_bridge, recipes
from idid_cli.files.picture import Frame, Picture, Reading, Truncated

FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
HEADER = re.compile(rb"P([2356])" + FIELD * 3 + rb"\s")
COMMENT = re.compile(rb"# ?([^\r\n]*)")


def decode(data: bytes, reading: Reading) -> Picture:
    if data[:2] in (b"P1", b"P4"):
        return pillow_bridge.read_frames(pillow_bridge.open_image(data, "Ppm"), reading)
    header = HEADER.match(data)
    if not header or not 0 < int(header[4]) < 65536:
        raise IdidError("damaged PNM: its header is incomplete or out of range")
    kind, width, height, white = map(int, header.groups())
    reading.admit(width * height)
    count = width * height * (3 if kind in (3, 6) else 1)
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    if kind < 4:
        samples = np.array(COMMENT.sub(b"", data[header.end() :]).split()[:count], np.uint32)
    else:
        available = min(count, (len(data) - header.end()) // dtype.itemsize)
        samples = np.frombuffer(data, dtype.newbyteorder(">"), available, header.end())
        if HEADER.match(data, header.end() + samples.nbytes):
            raise IdidError("it holds several images one after another; split it first")
    if len(samples) < count:
        raise Truncated
    if samples.max() > white:
        raise IdidError(f"damaged PNM: a sample is above its declared maximum of {white}")
    if white != peak(dtype):
        samples = quantise(samples * np.float32(peak(dtype) / white), dtype)
    frame = Frame(samples.astype(dtype, copy=False).reshape(height, width, -1), False)
    found = filter(None, map(recipes.unmarked, COMMENT.findall(header[0])))
    return Picture([frame], recipe=next(found, None))


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    frame = picture.frames[0]
    file.write(b"P5\n" if frame.colours == 1 else b"P6\n")
    if picture.recipe:
        file.write(b"# " + recipes.marked(picture.recipe) + b"\n")
    file.write(b"%d %d\n%d\n" % (*frame.size, peak(frame.pixels.dtype)))
    file.write(np.ascontiguousarray(frame.pixels, frame.pixels.dtype.newbyteorder(">")).data)
