"""A large JPEG, coded in bands on all cores. Restart markers join them into one ordinary scan."""

import math
from typing import cast

import numpy as np
import simplejpeg

from idid_cli.core.compress.jpeg.markers import (
    DRI,
    EOI,
    RST0,
    SOF0,
    SOS,
    bare,
    segment,
)
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

PAIR_PIXELS = 1 << 22
"""The most for two bands. A restart interval counts at most 65,535 blocks."""


def header_places(data: bytes) -> dict[int, int]:
    """Where each segment starts, by its marker; and under 0, where the coded data does."""
    places, at = {}, 2
    while SOS not in places:
        places[data[at + 1]] = at
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    return places | {0: at}


def coded_in_bands(pixels: Array, quality: int, subsampling: str) -> bytes:
    """The bands follow from the size alone, so the bytes do not depend on the number of cores."""
    height, width, channels = pixels.shape
    spaces = ("RGB", subsampling) if channels == 3 else ("GRAY", "Gray")
    unit = 16 if spaces[1] == "420" else 8
    rows = unit * math.ceil(height / unit / (2 * math.ceil(height * width / PAIR_PIXELS)))

    def band(top: int) -> bytes:
        part = np.ascontiguousarray(pixels[top : top + rows])
        return cast(bytes, simplejpeg.encode_jpeg(part, quality, *spaces, fastdct=False))

    bands = parallel_map(band, range(0, height, rows))
    places = header_places(bands[0])
    head = bytearray(bands[0][: places[0]])
    head[places[SOF0] + 5 : places[SOF0] + 7] = height.to_bytes(2)
    units = rows // unit * -(-width // unit)
    head[places[SOS] : places[SOS]] = segment(DRI, units.to_bytes(2))
    parts: list[bytes | bytearray | memoryview] = [head]
    for number, data in enumerate(bands):
        marker = EOI if number == len(bands) - 1 else RST0 + number % 8
        parts += [memoryview(data)[places[0] : -2], bare(marker)]
    return b"".join(parts)
