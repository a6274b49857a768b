"""Radiance HDR. Its samples are linear light."""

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
USUAL_PRIMARIES = (0.64, 0.33, 0.29, 0.6, 0.15, 0.06, 0.333, 0.333)
"""Radiance's default. sRGB's are near enough to pass for it."""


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
    picture.metadata.colour = dict(colour.LINEAR)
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
    elif name == b"PRIMARIES":
        points = list(map(float, value.split()))
        if len(points) == 8 and any(points) and not are_usual(points):
            picture.metadata.colour[b"cHRM"] = colour.chromaticities((*points[6:], *points[:6]))
    elif name in (b"EXPOSURE", b"COLORCORR", b"GAMMA", b"PIXASPECT"):
        if set(map(float, value.split())) != {1}:
            picture.metadata.leave_out(f"{name.decode()} setting")
    else:
        comments.read([line.removeprefix(b"#").strip()], picture)


def are_usual(points: list[float]) -> bool:
    return np.allclose(points, USUAL_PRIMARIES, atol=0.025)


def primaries_line(metadata: Metadata) -> bytes:
    found = colour.described(metadata.colour)
    if not found or are_usual(points := [*found[0][2:], *found[0][:2]]):
        return b""
    return b"PRIMARIES=" + b"".join(b" %.4f" % value for value in points) + b"\n"


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    pixels = np.ascontiguousarray(picture.frames[0].pixels)
    coded = bytes(imagecodecs.rgbe_encode(pixels, header=True, rle=True))
    file.write(START + comments.as_header_lines(picture) + primaries_line(picture.metadata))
    file.write(FORMAT + coded[coded.index(b"\n\n") :])
