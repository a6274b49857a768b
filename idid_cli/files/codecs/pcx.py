"""PCX."""

import struct

from idid_cli.errors import IdidError
from idid_cli.files import imageio_bridge
from idid_cli.files.picture import Metadata, Picture, Reading, Truncated

PALETTE_BYTES, PALETTE_MARK = 769, 12
LAYOUTS = (1, 1), (1, 2), (1, 4), (8, 1), (8, 3)
"""The bits and planes that are read."""


def decode(data: bytes, reading: Reading) -> Picture:
    bits, left, top, right, bottom, x, y, planes = struct.unpack_from("<3xB6H49xB", data)
    width, height = right - left + 1, bottom - top + 1
    reading.admit(width * height)
    if (bits, planes) not in LAYOUTS:
        raise IdidError(f"a PCX with {planes} planes of {bits} bits is not read")
    # Without the palette at its end, the indices would pass for grey.
    if (data[1], bits, planes) == (5, 8, 1) and data[-PALETTE_BYTES:][0] != PALETTE_MARK:
        raise Truncated
    # Some programs put a size here.
    dpi = (x, y) if x == y > 0 and x != width else None
    frame = imageio_bridge.read_frame(data, reading)
    return Picture(
        [frame],
        Metadata(dpi=dpi),
        lossless=True,
        paletted=bits * planes <= 8 and frame.colours == 3,
    )
