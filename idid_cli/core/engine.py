"""The block engine: a banded matrix on each axis, as small dense products on cache-sized tiles.

Channels stay interleaved. The horizontal blocks are spread over the channels instead (a Kronecker
product with the identity), whose extra zeros cost less than transposing the pixels twice.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from idid_cli.core.banded import Banded
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, Coding

BLOCK = 8
TILE_HEIGHT = 128
TILE_SAMPLES = 1536
"""Samples across a tile, at the larger of the two resolutions."""
CHUNK_SAMPLES = 400_000
"""The most that is converted to float at a time; large factors have large tiles."""
MOST_INTERLEAVED = 4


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
            values = coding.load(gather(image, down, across.first, across.stop))
            values = vertical(filter_across(values, across), down)
        else:
            step = max(1, CHUNK_SAMPLES // ((down.stop - down.first) * channels))
            cuts = [
                (at, min(at + step, across.stop)) for at in range(across.first, across.stop, step)
            ]
            chunks = [vertical(coding.load(gather(image, down, *cut)), down) for cut in cuts]
            values = filter_across(joined(chunks, axis=1), across)
        coding.store(values, out[down.outputs, across.outputs])

    tiles = [(across, down) for down, across in product(row_spans, column_spans)]
    if max(image.size, out.size) > CHUNK_SAMPLES:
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
        length = max(4, int(extent / shrinking) // BLOCK) * BLOCK
        shared: dict[tuple[Any, ...], Array] = {}
        matrix.layouts[key] = [
            make_span(matrix, slice(at, min(at + length, len(matrix))), spread, dtype, shared)
            for at in range(0, len(matrix), length)
        ]
    found: list[Span] = matrix.layouts[key]
    return found


def make_span(
    matrix: Banded,
    outputs: slice,
    spread: int,
    dtype: np.dtype[Any],
    shared: dict[tuple[Any, ...], Array],
) -> Span:
    starts = matrix.starts[outputs]
    # Blocks of 16 fill whole vector registers where the outputs are the contiguous direction.
    block = min(2 * BLOCK if spread == 1 else BLOCK, len(starts))
    index = np.arange(len(starts))
    slope = (starts[-1] - starts[0]) / max(1, len(starts) - 1)
    stride = max(0, round(slope * block))
    offsets = starts - index // block * stride
    first = int(offsets.min())
    count, width = -(-len(starts) // block), int(offsets.max()) - first + matrix.taps
    dense = np.zeros((count * block, width), dtype)
    dense[index[:, None], (offsets - first)[:, None] + np.arange(matrix.taps)] = matrix.weights[
        outputs
    ]
    key = block, width, dense.tobytes()
    if key not in shared:
        blocks = dense.reshape(count, block, width)
        shared[key] = spread_over_channels(blocks, spread) if spread else blocks
    return Span(outputs, first, first + (count - 1) * stride + width, stride, shared[key])


def spread_over_channels(blocks: Array, channels: int) -> Array:
    count, outputs, inputs = blocks.shape
    wide = np.zeros((count, inputs, channels, outputs, channels), blocks.dtype)
    for channel in range(channels):
        wide[:, :, channel, :, channel] = blocks.transpose(0, 2, 1)
    return wide.reshape(count, inputs * channels, outputs * channels)


def wrapped(first: int, stop: int, size: int) -> list[slice]:
    laps = range(first // size * size, stop, size)
    return [slice(max(first - lap, 0), min(stop - lap, size)) for lap in laps]


def joined(parts: list[Array], axis: int) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


def gather(image: Array, down: Span, left: int, right: int) -> Array:
    rows, columns = wrapped(down.first, down.stop, len(image)), wrapped(left, right, image.shape[1])
    return joined([joined([image[r, c] for c in columns], axis=1) for r in rows], axis=0)


def windows(values: Array, shape: tuple[int, int, int], step: int) -> Array:
    """Overlapping matrices in `values`, each `step` bytes after the last, without a copy."""
    return np.ndarray(shape, values.dtype, values, 0, (step, values.strides[0], values.itemsize))


def vertical(values: Array, span: Span) -> Array:
    count, _, inputs = span.blocks.shape
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    stack = windows(flat, (count, inputs, flat.shape[1]), span.stride * flat[0].nbytes)
    result: Array = np.matmul(span.blocks, stack)
    return result.reshape(-1, *values.shape[1:])[: span.length]


def horizontal(values: Array, span: Span) -> Array:
    count, inputs, outputs = span.blocks.shape
    height, _, channels = values.shape
    flat = np.ascontiguousarray(values).reshape(height, -1)
    stack = windows(flat, (count, height, inputs), span.stride * channels * flat.itemsize)
    result = np.empty((height, count, outputs), values.dtype)
    np.matmul(stack, span.blocks, out=result.transpose(1, 0, 2))
    return result.reshape(height, -1, channels)[:, : span.length]


def horizontal_by_transposing(values: Array, span: Span) -> Array:
    return vertical(values.swapaxes(0, 1), span).swapaxes(0, 1)
