"""A PNG's image data: rows are filtered in bands, on all cores, and then deflated."""

import zlib
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np

from idid_cli.core.parallel import parallel_map, thread_count
from idid_cli.core.samples import Array

UP = 2
ZLIB_HEADER = b"\x78\x5e"
BAND_BYTES = 1 << 17
"""Filtered at a time, so that the five candidates stay in a core's cache."""
SMALL_BYTES, LARGEST_AT_ONCE = 1 << 22, 1 << 26
"""libdeflate is twice as fast as zlib and packs better, but takes its whole input at once."""


def signed_size(residual: Array) -> Array:
    return np.asarray(np.abs(residual.view(np.int8)).view(np.uint8).sum(axis=1, dtype=np.uint32))


def filter_into(out: Array, padded: Array, step: int) -> None:
    """`padded` has the row above and the pixel to the left. Each row gets the filter that leaves
    the least, as PNG's specification advises."""
    here, left, up, corner = (
        padded[1:, step:],
        padded[1:, :-step],
        padded[:-1, step:],
        padded[:-1, :-step],
    )
    if here.size > SMALL_BYTES:
        # Trying them all on a row this long would take more memory than the picture.
        out[:, 0], out[:, 1:] = UP, here - up
        return
    across, down = (np.subtract(side, corner, dtype=np.int16) for side in (left, up))
    from_left, from_up, from_corner = np.abs(down), np.abs(across), np.abs(across + down)
    # Products with a mask, since `where` is several times slower.
    paeth = corner + (up - corner) * (from_up <= from_corner)
    paeth += (left - paeth) * (from_left <= np.minimum(from_up, from_corner))
    mean = (left & up) + ((left ^ up) >> 1)
    residuals = [here, here - left, here - up, here - mean, here - paeth]
    out[:, 0] = choices = np.argmin(list(map(signed_size, residuals)), axis=0)
    for kind, residual in enumerate(residuals):
        out[choices == kind, 1:] = residual[choices == kind]


def filtered(pixels: Array, first: int, stop: int) -> Array:
    step, row_bytes = pixels[0, 0].nbytes, pixels[0].nbytes
    out, rows = np.empty((stop - first, 1 + row_bytes), np.uint8), max(1, BAND_BYTES // row_bytes)

    def fill(top: int) -> None:
        band = pixels[max(top - 1, 0) : min(top + rows, stop)]
        padded = np.zeros((len(band) + (top == 0), step + row_bytes), np.uint8)
        stored = np.ascontiguousarray(band, band.dtype.newbyteorder(">"))
        padded[-len(band) :, step:] = stored.reshape(len(band), -1).view(np.uint8)
        filter_into(out[top - first : top - first + rows], padded, step)

    parallel_map(fill, range(first, stop, rows))
    return out


def deflated(pixels: Array) -> Iterator[bytes]:
    """For whole bytes of grey or colour."""
    if pixels.nbytes <= LARGEST_AT_ONCE:
        level = 6 if pixels.nbytes <= SMALL_BYTES else 5
        raw: Any = filtered(pixels, 0, len(pixels)).ravel()
        yield bytes(imagecodecs.deflate_encode(raw, level))
        return
    rows, checksum = max(1, SMALL_BYTES // pixels[0].nbytes), zlib.adler32(b"")

    def band(top: int) -> tuple[Array, bytes]:
        # A flush ends on a whole byte, so the bands join into one stream.
        stop = min(top + rows, len(pixels))
        raw, stream = (
            filtered(pixels, top, stop),
            zlib.compressobj(4, zlib.DEFLATED, -15, 8, zlib.Z_FILTERED),
        )
        ending = zlib.Z_FINISH if stop == len(pixels) else zlib.Z_SYNC_FLUSH
        return raw, stream.compress(raw.data) + stream.flush(ending)

    yield ZLIB_HEADER
    tops = range(0, len(pixels), rows)
    group = thread_count() if rows > 1 else 1
    for at in range(0, len(tops), group):
        for raw, packed in parallel_map(band, tops[at : at + group]):
            checksum = zlib.adler32(raw.data, checksum)
            yield packed
    yield checksum.to_bytes(4)
