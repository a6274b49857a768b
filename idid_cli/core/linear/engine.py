"""The block engine: a banded matrix on each axis, as small dense products on cache-sized tiles.

Interleaved channels are in the way of the horizontal pass, and there are two ways round them. Its
blocks can be spread over the channels (a Kronecker product with the identity), at the price of
multiplying zeros. Or the result of the vertical pass can be turned on its side, so that the second
pass runs down columns too.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from idid_cli.core.linear.banded import Banded, placed
from idid_cli.core.parallel import parallel_map, single_threaded_blas
from idid_cli.core.samples import Array, Coding

# These sizes change the speed alone. `make bench` shows what a change does.
TILE_HEIGHT = 224
"""Rows of a tile. With the next, its floats take under 3 MB, and so stay in the cache.

An image that is too small for threads has tiles of twice as many.
"""
TILE_SAMPLES = 3072
"""Samples across a tile, at the larger of the two resolutions."""
CHUNK_SAMPLES = 1_200_000
"""The most that is converted to float at a time; large factors have large tiles."""
THREADED_FROM = 1_500_000
"""Samples. A smaller image is done in a few milliseconds, and threads would not pay."""
MOST_INTERLEAVED = 4
"""Channels that blocks may be spread over: RGBA. The zeros grow with their square."""
CACHE_LINE = 64
LANES = 16
"""Floats in a cache line, and in the widest vector register."""
SHORTEST_SPAN = 32
"""Outputs of a tile at a large factor, or most of its inputs would be its neighbours' too."""
LONGEST_BLOCK = 32
OVERHEAD = 3
"""What starting on a block costs, in multiplications for each of its inputs."""


@dataclass(frozen=True)
class Span:
    """A run of outputs. Block `b` reads the inputs from `first + b * stride` on."""

    outputs: slice
    first: int
    stop: int
    stride: int
    blocks: Array
    """(count, outputs, inputs) for vertical spans; transposed and spread for horizontal ones."""

    @property
    def length(self) -> int:
        return int(self.outputs.stop - self.outputs.start)


def resample(
    image: Array, rows: Banded, columns: Banded, coding: Coding, result: Coding | None = None
) -> Array:
    """`rows @ image @ columns.T` for each channel of a (height, width, channels) image.

    The filtered floats are stored as `result` says, or else as the image was.
    """
    result = result or coding
    channels, enlarging = image.shape[2], len(rows) > rows.size
    most_spread = MOST_INTERLEAVED if enlarging or multiplies_unpacked() else 1
    spread = channels if channels <= most_spread else 0
    is_small = max(image.size, len(rows) * len(columns) * channels) <= THREADED_FROM
    row_spans = spans(rows, TILE_HEIGHT * (1 + is_small), 0, coding.work_type)
    # A flat image gets wider tiles, or Python's overhead would outweigh their work.
    width = TILE_SAMPLES // channels * max(1, TILE_HEIGHT // max(len(rows), rows.size))
    column_spans = spans(columns, width, spread, coding.work_type)
    out = np.empty((len(rows), len(columns), channels), result.dtype)

    def down_first(down: Span, across: Span) -> list[Array]:
        return [
            vertical(gather(image, coding, down, *cut), down, padded=not spread)
            for cut in chunks(down, across, channels)
        ]

    def fill(tile: tuple[Span, Span]) -> None:
        across, down = tile
        if spread and enlarging:
            values = gather(image, coding, down, across.first, across.stop)
            values = vertical(horizontal(values, across), down)
        elif spread:
            values = horizontal(joined(down_first(down, across), axis=1), across)
        else:
            values = vertical(turned(down_first(down, across)), across).transpose(2, 0, 1)
        result.store(values, out[down.outputs, across.outputs])

    tiles = [(across, down) for down, across in product(row_spans, column_spans)]
    if is_small:
        with single_threaded_blas():
            for tile in tiles:
                fill(tile)
    else:
        parallel_map(fill, tiles)
    return out


@cache
def multiplies_unpacked() -> bool:
    """With AVX-512, OpenBLAS multiplies small matrices where they lie, and zeros are cheap."""
    features = getattr(np._core._multiarray_umath, "__cpu_features__", {})  # type: ignore[attr-defined]
    return bool(features.get("AVX512_SKX"))


def chunks(down: Span, across: Span, channels: int) -> list[tuple[int, int]]:
    step = LANES * max(1, CHUNK_SAMPLES // (LANES * (down.stop - down.first) * channels))
    return [(at, min(at + step, across.stop)) for at in range(across.first, across.stop, step)]


def turned(parts: list[Array]) -> Array:
    """(height, width, channels) parts, side by side, as one (width, channels, height) array."""
    height, _, channels = parts[0].shape
    whole = aligned((sum(part.shape[1] for part in parts), channels, height), parts[0].dtype)
    return np.concatenate([part.transpose(1, 2, 0) for part in parts], out=whole)


def resample_planes(planes: Array, rows: Banded, columns: Banded) -> Array:
    """The same for (channels, height, width) floats."""
    coding = Coding(planes.dtype)
    return np.stack([resample(p[..., None], rows, columns, coding)[..., 0] for p in planes])


def spans(matrix: Banded, extent: int, spread: int, dtype: np.dtype[Any]) -> list[Span]:
    key = extent, spread, dtype
    if key not in matrix.layouts:
        shrinking = max(1, matrix.size / len(matrix))
        length = min(max(SHORTEST_SPAN, int(extent / shrinking)), len(matrix))
        block = cheapest_block(matrix, length, spread)
        length += -length % block
        shared: dict[tuple[Any, ...], Array] = {}
        matrix.layouts[key] = [
            make_span(
                matrix, slice(at, min(at + length, len(matrix))), block, spread, dtype, shared
            )
            for at in range(0, len(matrix), length)
        ]
    found: list[Span] = matrix.layouts[key]
    return found


def cheapest_block(matrix: Banded, length: int, spread: int) -> int:
    """Longer blocks hold more zeros. So do those whose stride is far from a whole number."""
    ratio, blocks = matrix.size / len(matrix), np.arange(1.0, min(length, LONGEST_BLOCK) + 1)
    strides = blocks * ratio
    inputs = matrix.taps - ratio + strides + abs(strides - np.rint(strides)) * (length // blocks)
    if spread:
        outputs = LANES * np.ceil(blocks * spread / LANES) + OVERHEAD
    elif multiplies_unpacked():
        outputs = 4 * np.ceil(blocks / 4) + 0.5
    else:
        # Rows are multiplied four at a time, and those left over are several times as slow.
        outputs = blocks + 2.5 * (blocks % 4) + 2 * OVERHEAD
    return int((inputs * outputs / blocks).argmin()) + 1


def make_span(
    matrix: Banded,
    outputs: slice,
    block: int,
    spread: int,
    dtype: np.dtype[Any],
    shared: dict[tuple[Any, ...], Array],
) -> Span:
    starts, weights = matrix.starts[outputs], matrix.weights[outputs]
    count = -(-len(starts) // block)
    stride = round(block * matrix.size / len(matrix))
    places = starts - np.arange(len(starts)) // block * stride
    first = int(places.min())
    places -= first
    wide = placed(weights.astype(dtype), places, int(places.max()) + matrix.taps)
    # Rows at an edge are shorter than the rest, and their padding must not widen the blocks.
    used = wide.any(axis=0).nonzero()[0].tolist() or [0]
    first, width = first + used[0], used[-1] - used[0] + 1
    dense = np.zeros((count * block, width), dtype)
    dense[: len(wide)] = wide[:, used[0] : used[-1] + 1]
    key = block, width, dense.tobytes()
    if key not in shared:
        blocks = dense.reshape(count, block, width)
        shared[key] = spread_over_channels(blocks, spread) if spread else blocks
    inputs = (count - 1) * stride + width
    # Whole cache lines across keep every row of a tile aligned.
    inputs += -inputs % LANES if spread else 0
    return Span(outputs, first, first + inputs, stride, shared[key])


def spread_over_channels(blocks: Array, channels: int) -> Array:
    count, outputs, inputs = blocks.shape
    wide = aligned((count, inputs, channels, outputs, channels), blocks.dtype)
    wide.fill(0)
    for channel in range(channels):
        wide[:, :, channel, :, channel] = blocks.transpose(0, 2, 1)
    return wide.reshape(count, inputs * channels, outputs * channels)


def aligned(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Uninitialised, and starting on a cache line, which NumPy does not promise."""
    raw = np.empty(math.prod(shape) * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.__array_interface__["data"][0] % CACHE_LINE)


def wrapped(first: int, stop: int, size: int) -> list[tuple[slice, slice]]:
    """The pieces of first..stop-1 modulo `size`: where each is in the signal, and in the range."""
    ends = [
        (lap, max(first, lap), min(stop, lap + size))
        for lap in range(first // size * size, stop, size)
    ]
    return [(slice(a - lap, b - lap), slice(a - first, b - first)) for lap, a, b in ends]


def joined(parts: list[Array], axis: int) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


def gather(image: Array, coding: Coding, down: Span, left: int, right: int) -> Array:
    height, width, channels = image.shape
    values = aligned((down.stop - down.first, right - left, channels), coding.work_type)
    for rows, columns in product(
        wrapped(down.first, down.stop, height), wrapped(left, right, width)
    ):
        values[rows[1], columns[1]] = image[rows[0], columns[0]]
    return coding.prepare(values)


def windows(values: Array, shape: tuple[int, int, int], step: int) -> Array:
    """Overlapping matrices in `values`, each `step` bytes after the last, without a copy."""
    return np.ndarray(shape, values.dtype, values, 0, (step, values.strides[0], values.itemsize))


def vertical(values: Array, span: Span, *, padded: bool = False) -> Array:
    """`padded` rows are an odd number of cache lines apart, so columns are quick to read."""
    count, outputs, inputs = span.blocks.shape
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    width = flat.shape[1]
    stack = windows(flat, (count, inputs, width), span.stride * flat.strides[0])
    pitch = LANES * (-(-width // LANES) | 1) if padded else width
    result = aligned((count * outputs, pitch), values.dtype)[:, :width]
    np.matmul(span.blocks, stack, out=result.reshape(count, outputs, width))
    return result[: span.length].reshape(-1, *values.shape[1:])


def horizontal(values: Array, span: Span) -> Array:
    count, inputs, outputs = span.blocks.shape
    height, _, channels = values.shape
    flat = np.ascontiguousarray(values).reshape(height, -1)
    stack = windows(flat, (count, height, inputs), span.stride * channels * flat.itemsize)
    result = aligned((height, count, outputs), values.dtype)
    np.matmul(stack, span.blocks, out=result.transpose(1, 0, 2))
    return result.reshape(height, -1, channels)[:, : span.length]
