"""NumPy arrays: (height, width) or (height, width, channels). Pickles are never loaded."""

import io
import math
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from idid_cli.core.samples import as_channels, has_alpha
from idid_cli.errors import IdidError
from idid_cli.files.formats import check_trailer
from idid_cli.files.picture import Frame, Picture, Reading, Truncated


def decode(data: bytes, reading: Reading) -> Picture:
    file = io.BytesIO(data)
    is_first = npy.read_magic(file) == (1, 0)
    shape, by_columns, dtype = (
        npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    )(file)
    reading.admit(math.prod(shape[:2]))
    if dtype.hasobject:
        raise IdidError("it holds Python objects, not samples")
    if len(shape) == 3 and shape[0] in (1, 3, 4) and shape[2] > 4:
        raise IdidError(f"shape {shape} looks channels-first; save it as (height, width, channels)")
    if len(data) - file.tell() < math.prod(shape) * dtype.itemsize:
        raise Truncated
    flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    array = flat.reshape(shape, order="F" if by_columns else "C")
    depth = 1 if dtype.kind == "b" else None
    array = array * np.uint8(1 if reading.labels else 255) if depth else array
    pixels = as_channels(array, labels=reading.labels, nodata=reading.nodata)
    picture = Picture([Frame(pixels, has_alpha(pixels, None), depth=depth)], lossless=True)
    check_trailer(data, file.tell() + flat.nbytes, picture.metadata)
    return picture


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    frame = picture.frames[0]
    pixels = frame.pixels.astype(bool) if frame.labels and frame.depth == 1 else frame.pixels
    np.save(file, pixels[..., 0] if pixels.shape[2] == 1 else pixels, allow_pickle=False)
