"""Choose among end points for BC1's colour blocks, which BC3 has too.

A block has two end points of 5, 6 and 5 bits, and each texel is one of them or a colour at a third
of the way between them. The encoder puts both on a flat colour, which is then up to 4 8-bit levels
off, and in green by another amount. A third can be within 1.5 of any colour.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from idid_cli.core.mips.blocks import NEARLY_FLAT, SIDE, Coded, is_grey, spans
from idid_cli.core.samples import Array

BITS, SHIFTS = np.array([5, 6, 5]), np.array([11, 5, 0])
THIRDS, HALVES = (0, 2, 3, 1), (0, 2, 1)
"""A texel's codes from the first end point to the second. BC1 has halves if the first is less."""
SPAN_PRICE = 0.02
"""GPUs may be off by 3% of the distance between the end points, so near ones are safer."""
FLAT_SPAN, EDGE_SPAN = 6, 24
"""In 8-bit levels. Up to the first, one colour may serve a block best. From the second, it may hold
an edge, and the steps of the end points no longer decide its error."""
STRETCH = 5
"""With a span that is so much wider, the encoder puts the end points around a smooth block."""
EDGE_CONTRAST = 0.9
"""With less, it heeds an edge's few outermost texels less."""


@dataclass(frozen=True)
class ColourEncoder:
    encode: Callable[[Array], Array]
    """From (count, 4, 4, 3) bytes to (count, 8)."""
    decode: Callable[[Array], Array]
    has_halves: bool

    def quick(self, blocks: Array) -> Coded:
        """The encoder's own result, but greys stay grey."""
        data, grey = self.encode(blocks), np.flatnonzero(is_grey(blocks))
        if grey.size:
            data[grey] = with_ends(ends_of(data[grey]), blocks[grey], THIRDS)
        return Coded(data, self.decode(data))

    def best(self, blocks: Array) -> Coded:
        coded, span = self.quick(blocks), spans(blocks)
        errors = unsure_errors(coded.decoded, blocks, span)

        def offer(places: Array, data: Array, is_table: bool = False) -> None:
            trial, some = Coded(data, self.decode(data)), blocks[places]
            if is_table:
                found = squared_errors(trial.decoded, some)
            else:
                found = unsure_errors(trial.decoded, some, span[places])
            coded.take_better(places, trial, found, errors)

        if (flat := np.flatnonzero(span <= FLAT_SPAN)).size:
            offer(flat, as_flat(blocks[flat]), is_table=True)
        if (varied := np.flatnonzero(span)).size:
            gains = np.where(span < EDGE_SPAN, 1 + STRETCH / (span + 1.0), EDGE_CONTRAST)[varied]
            ends = ends_of(self.encode(with_contrast(some := blocks[varied], gains)))
            offer(varied, with_ends(ends, some, THIRDS))
        if self.has_halves and (edges := np.flatnonzero(span >= EDGE_SPAN)).size:
            ends = ends_of(self.encode(extremes(some := blocks[edges])))
            offer(edges, with_ends(ends, some, HALVES))
        return coded


def with_contrast(blocks: Array, gains: Array) -> Array:
    mean = np.tile(means_of(blocks), SIDE**2)
    target = mean + gains.astype(np.float32)[:, None] * (blocks.reshape(mean.shape) - mean)
    return np.asarray(np.rint(target).clip(0, 255), np.uint8).reshape(blocks.shape)


def extremes(blocks: Array) -> Array:
    """Blocks of the darkest and the lightest texel alone."""
    texels, each = blocks.reshape(len(blocks), -1, 3), np.arange(len(blocks))[:, None]
    lightness = texels @ np.array([1, 2, 1], np.float32)
    pair = texels[each, np.stack([lightness.argmin(axis=1), lightness.argmax(axis=1)], axis=1)]
    return np.tile(pair.reshape(-1, 6), SIDE**2 // 2).reshape(blocks.shape)


def ends_of(data: Array) -> Array:
    return data[:, :4].copy().view("<u2")


def means_of(blocks: Array) -> Array:
    return np.asarray(np.full(SIDE**2, SIDE**-2, np.float32) @ blocks.reshape(-1, SIDE**2, 3))


def squared_errors(decoded: Array, blocks: Array) -> Array:
    errors = np.subtract(decoded, blocks, dtype=np.float32).reshape(len(blocks), -1)
    return np.asarray(np.vecdot(errors, errors))


def unsure_errors(decoded: Array, blocks: Array, span: Array) -> Array:
    """Another decoder may be an 8-bit level further off, and only the table allows for that. So it
    alone may serve a flat block, or one that is nearly flat and whose mean would drift.
    """
    errors, near = squared_errors(decoded, blocks), np.flatnonzero(span <= NEARLY_FLAT)
    drift = abs(means_of(decoded[near]) - means_of(blocks[near])).max(axis=1)
    errors[near[(drift > 0.5) | (span[near] == 0)]] = np.inf
    return errors


def widened(codes: Array, bits: Array | int) -> Array:
    return np.asarray(codes << 8 - bits | codes >> 2 * bits - 8)


def packed(ends: Array, codes: Array) -> Array:
    """From (count, 2) end points and (count, 16) codes."""
    words = (codes @ 4 ** np.arange(SIDE**2, dtype=np.uint32)).astype("<u4")
    return np.hstack([ends.astype("<u2").view(np.uint8), words[:, None].view(np.uint8)])


def with_ends(ends: Array, blocks: Array, codes: tuple[int, ...]) -> Array:
    """Each texel takes the nearest colour. A grey block's green and blue ends follow its red."""
    red, grey = ends >> SHIFTS[0], is_grey(blocks)[:, None]
    ends = np.where(grey, red << SHIFTS[0] | (2 * red + red // 16) << SHIFTS[1] | red, ends)
    ends = np.sort(ends, axis=1)[:, :: -1 if codes == THIRDS else 1]
    colours = widened(ends[..., None] >> SHIFTS & 2**BITS - 1, BITS).astype(np.float32)
    first, way = colours[:, 0], colours[:, 1] - colours[:, 0]
    way *= (len(codes) - 1) / np.maximum(np.vecdot(way, way), 1)[:, None]
    along = (blocks.reshape(-1, SIDE**2, 3) @ way[..., None])[..., 0] - np.vecdot(first, way)[
        :, None
    ]
    return packed(
        ends, np.take(np.array(codes, np.uint32), np.rint(along).astype(int), mode="clip")
    )


@cache
def flat_tables() -> Array:
    """(3, 256, 2): for each channel and value, the end points whose first third is nearest.

    Some decoders round down from 8-bit end points, and others are exact. With either, the green of
    a grey is within 1 of its red and blue.
    """
    values, tables, red = np.arange(256)[:, None], [], None
    for bits in BITS[:2]:
        pairs = np.indices((2**bits, 2**bits)).reshape(2, -1).T
        first, second = widened(pairs, bits).T
        thirds = np.stack([(2 * first + second) // 3, pairs @ (2, 1) * 85 / (2**bits - 1)])
        near = abs(first - second) < 48
        pairs, thirds, span = pairs[near], thirds[:, None, near], abs(first - second)[near]
        costs = (
            np.square(thirds[0] - values) + np.square(thirds[1] - values) / 2 + SPAN_PRICE * span
        )
        costs += 100 * (abs(thirds - values) > 1.5).any(axis=0)
        if red is not None:
            costs += 10 * (abs(np.rint(thirds) - red) > 1).any(axis=0)
        chosen = costs.argmin(axis=1)
        tables.append(pairs[chosen])
        red = np.rint(thirds[:, 0, chosen, None])
    return np.stack([*tables, tables[0]])


def as_flat(blocks: Array) -> Array:
    colours = np.rint(means_of(blocks)).astype(int)
    first, second = (flat_tables()[np.arange(3), colours] << SHIFTS[:, None]).sum(axis=1).T
    # The greater goes first, for thirds. Equal ones mean halves, where code 2 is the same colour.
    ends = np.stack([np.maximum(first, second), np.minimum(first, second)], axis=1)
    return packed(ends, np.tile(np.where(first < second, 3, 2)[:, None], SIDE**2))
