"""Radiance HDR. Its samples are linear light, and are taken as they are."""

import re
from typing import BinaryIO

import imagecodecs
import numpy as np

from idid_cli.errors import IdidError
from idid_cli.files.codecs import comments
from idid_cli.files.metadata import colour
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, Truncated

AXES = re.compile(rb"([-+][XY]) +(\d{1,9}) +([-+][XY]) +(\d{1,9})\n")
ORIENTATIONS = b"-Y+X -Y-X +Y-X +Y+X +X-Y -X-Y -X+Y +X+Y".split()
"""In the order of EXIF's numbers."""
START = b"#?RADIANCE\n"
FORMAT = b"FORMAT=32-bit_rle_rgbe"
LONGEST_RUN = 127


def decode(data: bytes, reading: Reading) -> Picture:
    end = data.find(b"\n\n")
    axes = AXES.match(data, end + 2)
    if end < 0 or not axes or axes[1] + axes[3] not in ORIENTATIONS:
        raise IdidError("damaged HDR: its header is incomplete")
    height, width = int(axes[2]), int(axes[4])
    reading.admit(width * height)
    if width * height > LONGEST_RUN * (len(data) - axes.end()):
        raise Truncated
    picture = Picture([], Metadata(orientation=ORIENTATIONS.index(axes[1] + axes[3]) + 1))
    for line in data[:end].split(b"\n")[1:]:
        read_line(line, picture)
    plain = START + FORMAT + b"\n\n-Y %d +X %d\n" % (height, width) + data[axes.end() :]
    picture.frames = [Frame(imagecodecs.rgbe_decode(plain), False)]
    return picture


def read_line(line: bytes, picture: Picture) -> None:
    name, _, value = line.partition(b"=")
    if name == b"FORMAT":
        if line.strip() != FORMAT:
            raise IdidError("an HDR file of XYZ samples is not read")
    elif name == b"PRIMARIES" and any(points := list(map(float, value.split()))):
        if not np.allclose(points, np.roll(colour.PRIMARIES[colour.BT709], -2), atol=0.005):
            picture.metadata.leave_out("primaries")
    elif name in (b"EXPOSURE", b"GAMMA", b"PIXASPECT"):
        picture.metadata.leave_out(*[name.decode().lower()] * (float(value) != 1))
    elif name != b"PRIMARIES":
        comments.read([line.removeprefix(b"#").strip()], picture)


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    pixels = np.ascontiguousarray(picture.frames[0].pixels)
    coded = bytes(imagecodecs.rgbe_encode(pixels, header=True, rle=True))
    file.write(START + comments.as_header_lines(picture) + FORMAT + coded[coded.index(b"\n\n") :])
