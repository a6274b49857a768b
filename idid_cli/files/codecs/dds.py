"""DDS textures: the largest level of a plain one."""

import struct
from typing import Any

import numpy as np

from idid_cli.errors import IdidError
from idid_cli.files import imageio_bridge
from idid_cli.files.picture import Frame, Picture, Reading, Truncated

HEADER = struct.Struct("<12xII8xI52x4s4x16s4xI12x")
EXTENSION = struct.Struct("<I4xII4x")
CUBE, VOLUME, CUBE_IN_EXTENSION = 0x200, 0x200000, 4
BC6H_SIGNED, BC6H = 96, (94, 95, 96)
UNCOMPRESSED = (27, 28, 29)


def decode(data: bytes, reading: Reading) -> Picture:
    height, width, levels, kind, masks, shape = HEADER.unpack_from(data)
    reading.admit(width * height)
    coding, options, layers = (
        EXTENSION.unpack_from(data, HEADER.size) if kind == b"DX10" else (0, 0, 1)
    )
    if shape & (CUBE | VOLUME) or options & CUBE_IN_EXTENSION or layers > 1:
        raise IdidError("a DDS cube map, array or volume is not read; save each face by itself")
    if not any(kind):
        if max(mask.bit_count() for mask in struct.unpack("<4I", masks)) > 8:
            raise IdidError("a DDS with more than 8 bits a sample is read only as BC6H")
        # The reader would go on with zeros.
        if len(data) < HEADER.size + width * height * (data[88] // 8):
            raise Truncated
    if coding in BC6H:
        frame = half_floats(data[HEADER.size + EXTENSION.size :], width, height, coding)
    else:
        frame = imageio_bridge.read_frame(data, reading)
    picture = Picture([frame], lossless=not any(kind) or coding in UNCOMPRESSED)
    if levels > 1:
        picture.metadata.leave_out("mipmaps")
    return picture


def half_floats(blocks: bytes, width: int, height: int, coding: int) -> Frame:
    """imageio would clip them to 8 bits."""
    from imagecodecs import bcn_decode

    rows, columns = -(-height // 4) * 4, -(-width // 4) * 4
    if len(blocks) < rows * columns:
        raise Truncated
    halves: Any = bcn_decode(blocks, -6 if coding == BC6H_SIGNED else 6, shape=(rows, columns, 3))
    return Frame(halves[:height, :width].astype(np.float32), False)
