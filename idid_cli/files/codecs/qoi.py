"""QOI."""

import struct

from idid_cli.files import imageio_bridge
from idid_cli.files.metadata.colour import LINEAR
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, SeveralImages, Truncated

END = bytes(7) + b"\1"
LONGEST_RUN = 62
LARGEST_IN_PYTHON = 1 << 18
"""imageio's decoder is written in Python, and takes about a second a megapixel."""


def decode(data: bytes, reading: Reading) -> Picture:
    width, height, channels, is_linear = struct.unpack_from(">IIBB", data, 4)
    reading.admit(width * height)
    if END + b"qoif" in data:
        raise SeveralImages
    if END not in data[-64:] or width * height > LONGEST_RUN * len(data):
        raise Truncated
    if width * height > LARGEST_IN_PYTHON:
        from imagecodecs import qoi_decode

        frame = Frame(qoi_decode(data), channels == 4)
    else:
        frame = imageio_bridge.read_frame(data, reading)
    colour = dict(LINEAR) if is_linear else {}
    return Picture([frame], Metadata(colour=colour), lossless=True)
