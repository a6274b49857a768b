"""ICO: the largest of its icons."""

import struct

from idid_cli.files import imageio_bridge
from idid_cli.files.codecs import png
from idid_cli.files.codecs.png_chunks import SIGNATURE
from idid_cli.files.picture import Picture, Reading, Truncated

ENTRY = struct.Struct("<BB4xHII")


def decode(data: bytes, reading: Reading) -> Picture:
    entries = list(ENTRY.iter_unpack(data[6 : 6 + ENTRY.size * data[4]]))
    # A side of 256 or more is written as 0.
    width, height, _, length, at = max(entries, key=lambda e: ((e[0] or 256) * (e[1] or 256), e[2]))
    if at + length > len(data):
        raise Truncated
    if data.startswith(SIGNATURE, at):
        picture = png.decode(data[at : at + length], reading)
    else:
        header_size, columns, rows_with_mask, bits = struct.unpack_from("<Iii2xH", data, at)
        reading.admit(abs(columns * rows_with_mask) // 2)
        alphas = data[at + header_size + 3 :][: 2 * abs(columns * rows_with_mask) : 4]
        # Windows then goes by the mask, as the reader does for an icon that is listed with 24 bits.
        bits = 24 if bits == 32 and not any(alphas) else bits
        # Alone, so that the reader cannot choose another.
        alone = (
            b"\0\0\1\0\1\0" + ENTRY.pack(width, height, bits, length, 6 + ENTRY.size) + data[at:]
        )
        picture = Picture([imageio_bridge.read_frame(alone, reading)], lossless=True)
    if len(entries) > 1:
        picture.metadata.leave_out("smaller icons")
    return picture
