"""The block engine: a banded matrix on each axis, as small dense products on cache-sized tiles.

Channels stay interleaved. The horizontal blocks are spread over the channels instead (a Kronecker
product with the identity), whose extra zeros cost less than transposing the pixels twice.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from idid_cli.core.linear.banded import Banded
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, Coding

TILE_HEIGHT = 256
TILE_SAMPLES = 3072
"""Samples across a tile, at the larger of the two resolutions."""
CHUNK_SAMPLES = 1_200_000
"""The most that is converted to float at a time; large factors have large tiles."""
THREADED_FROM = 1_500_000
MOST_INTERLEAVED = 4
CACHE_LINE = 64
LANES = 16
"""Floats in a cache line, and in the widest vector register."""
SHORTEST_SPAN = 32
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


def resample(image: Array, rows: Banded, columns: Banded, coding: Coding) -> Array:
    """`rows @ image @ columns.T` for each channel of a (height, width, channels) image."""
    channels = image.shape[2]
    spread = channels if channels <= MOST_INTERLEAVED else 0
    row_spans = spans(rows, TILE_HEIGHT, 0, coding.work_type)
    # A flat image gets wider tiles, or Python's overhead would outweigh their work.
    width = TILE_SAMPLES // channels * max(1, TILE_HEIGHT // max(len(rows), rows.size))
    column_spans = spans(columns, width, spread, coding.work_type)
    out = np.empty((len(rows), len(columns), channels), coding.dtype)
    filter_across = horizontal if spread else horizontal_by_transposing

    def fill(tile: tuple[Span, Span]) -> None:
        across, down = tile
        if len(rows) > rows.size:
            values = gather(image, coding, down, across.first, across.stop)
            values = vertical(filter_across(values, across), down)
        else:
            step = LANES * max(1, CHUNK_SAMPLES // (LANES * (down.stop - down.first) * channels))
            cuts = [
                (at, min(at + step, across.stop)) for at in range(across.first, across.stop, step)
            ]
            chunks = [vertical(gather(image, coding, down, *cut), down) for cut in cuts]
            values = filter_across(joined(chunks, axis=1), across)
        coding.store(values, out[down.outputs, across.outputs])

    tiles = [(across, down) for down, across in product(row_spans, column_spans)]
    if max(image.size, out.size) > THREADED_FROM:
        parallel_map(fill, tiles)
    else:
        for tile in tiles:
            fill(tile)
    return out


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
    ratio = matrix.size / len(matrix)

    def cost(block: int) -> float:
        drift = abs(block * ratio - round(block * ratio)) * (length // block)
        inputs = matrix.taps + (block - 1) * ratio + drift
        if not spread:
            return inputs * (4 * math.ceil(block / 4) + 0.5) / block
        return inputs * (LANES * math.ceil(block * spread / LANES) + OVERHEAD) / block

    return min(range(1, min(length, 32) + 1), key=cost)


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
    # Rows at an edge are shorter than the rest, and their padding must not widen the blocks.
    rows, taps = np.nonzero(weights) if weights.any() else np.zeros((2, 1), int)
    places = starts[rows] + taps - rows // block * stride
    first, width = int(places.min()), int(np.ptp(places)) + 1
    dense = np.zeros((count * block, width), dtype)
    dense[rows, places - first] = weights[rows, taps]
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


def vertical(values: Array, span: Span) -> Array:
    count, outputs, inputs = span.blocks.shape
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    stack = windows(flat, (count, inputs, flat.shape[1]), span.stride * flat[0].nbytes)
    result = aligned((count, outputs, flat.shape[1]), values.dtype)
    np.matmul(span.blocks, stack, out=result)
    return result.reshape(-1, *values.shape[1:])[: span.length]


def horizontal(values: Array, span: Span) -> Array:
    count, inputs, outputs = span.blocks.shape
    height, _, channels = values.shape
    flat = np.ascontiguousarray(values).reshape(height, -1)
    stack = windows(flat, (count, height, inputs), span.stride * channels * flat.itemsize)
    result = aligned((height, count, outputs), values.dtype)
    np.matmul(stack, span.blocks, out=result.transpose(1, 0, 2))
    return result.reshape(height, -1, channels)[:, : span.length]


def horizontal_by_transposing(values: Array, span: Span) -> Array:
    return vertical(values.swapaxes(0, 1), span).swapaxes(0, 1)
