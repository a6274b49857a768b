"""Choose a plane's values for error plus bits, by dynamic programming over all blocks at once.

Errors are counted in bits here: the caller weighs an error of one step.
"""

from dataclasses import dataclass

import numpy as np

from idid_cli.core.compress.jpeg import huffman
from idid_cli.core.compress.jpeg.blocks import QuantisedPlane
from idid_cli.core.compress.jpeg.scans import (
    AC_EXTRA_BITS,
    LONGEST_END_RUN,
    SIZES,
    ZRL,
    Bands,
    bands_of,
    dc_symbols,
)
from idid_cli.core.samples import Array

LARGEST_VALUE = 1023
LEAST_GAIN, SURE_GAIN = 2, 200
"""In bits: a value that gains less is never kept, and one that gains more always is."""
LOOK_BACK = 6
"""So many candidates in a row may be dropped between two that are kept."""
UNITS, RANKS = 16, 64
"""Path costs are whole 16ths of a bit, times 64: the low bits say where the path came from."""
DC_CHAIN = 32
DC_SIZES = 12


@dataclass(frozen=True)
class Rates:
    """The bits of each choice, under the codes that suit some earlier values."""

    bands: Bands
    values: Array
    """(band, size, zeros before)."""
    ends: Array
    """(block, band): what it adds to the end runs if the block has any value in the band."""
    dc: Array

    @classmethod
    def under(cls, quantised: QuantisedPlane, bands: Bands) -> "Rates":
        values, ends = [], []
        zeros, blocks = np.arange(64), np.arange(quantised.plane.count)
        for band in bands_of(quantised, bands):
            bits = huffman.rates(band.counts()) + AC_EXTRA_BITS
            values.append(bits.reshape(16, 16).T[:, zeros & 15] + (zeros >> 4) * bits[ZRL])
            ends.append(end_run_rates(band.occupied, blocks, np.append(0, bits[:ZRL:16])))
        counts = np.bincount(dc_symbols(quantised).symbols, minlength=DC_SIZES)
        dc = huffman.rates(counts) + np.arange(DC_SIZES)
        return cls(bands, np.stack(values), np.stack(ends, axis=1), dc.astype(np.float32))


def end_run_rates(occupied: Array, blocks: Array, by_size: Array) -> Array:
    """An occupied block cuts the run that would pass over it in two."""
    marks = np.zeros(len(blocks) + 1, np.int32)
    marks[occupied + 1] = 1
    passed, posts = marks.cumsum(), np.concatenate([[0], occupied, [len(blocks)]])
    before, after = blocks - posts[passed[:-1]], posts[passed[1:] + 1] - blocks
    first, second, whole = (
        by_size[SIZES.take(run, mode="clip")] for run in (before, after, before + after)
    )
    return np.asarray(np.where(before > LONGEST_END_RUN, second, first + second - whole))


def ac_values(
    ratios: Array, weights: Array, rates: Rates, ends: Array
) -> tuple[Array, Array, Array]:
    """The blocks, places and values to keep.

    `ratios` (blocks, 64) are the wanted coefficients in steps. `weights` (blocks or 1, 64) say how
    many bits a squared error of one step costs.
    """
    least = np.float32(LEAST_GAIN / 2) / weights
    least += 0.5
    least[:, 0] = np.inf
    found = np.flatnonzero(np.abs(ratios) > least)
    blocks, places, signed = found >> 6, found & 63, ratios.take(found)
    wanted, scale = np.abs(signed), weights.take(found if len(weights) > 1 else places)
    nearest = np.minimum(wanted + 0.5, LARGEST_VALUE).astype(np.int32)
    sizes = SIZES[nearest]
    # The only other value worth a look is the largest that is one bit shorter.
    shorter = np.maximum((1 << (sizes - 1)) - 1, 1)
    gains = scale * nearest * (2 * wanted - nearest)
    losses = gains - scale * shorter * (2 * wanted - shorter)

    firsts = np.array(rates.bands)
    band = (np.searchsorted(firsts, np.arange(64), "right") - 1)[places]
    lanes = blocks * (len(firsts) - 1) + band
    offsets = places - firsts[band] + 1
    rows = (band * 16 + sizes) * 64

    def shortened(among: Array | slice) -> tuple[Array, Array]:
        """Where the shorter value wins, given the zeros that these candidates leave."""
        own = offsets[among]
        follows = np.diff(lanes[among], prepend=-1) == 0
        at = rows[among] + own - 1 - np.append(0, own[:-1]) * follows
        saved = rates.values.take(at) - rates.values.take(at - 64) - losses[among]
        return (sizes[among] > 1) & (saved > 0), saved

    if not len(found):
        return blocks, places, nearest
    wins, saved = shortened(slice(None))
    closing = ends.take(lanes) * (places + 1 < firsts[band + 1])
    kept = cheapest_paths(lanes, offsets, rows, gains + wins * saved, closing, rates.values)
    values = np.where(shortened(kept)[0], shorter[kept], nearest[kept]) if len(kept) else kept
    return blocks[kept], places[kept], np.where(signed[kept] < 0, -values, values)


def cheapest_paths(
    lanes: Array, offsets: Array, rows: Array, gains: Array, closing: Array, table: Array
) -> Array:
    """Which candidates to keep. A lane is one band of one block, and `offsets` count from 1 in it.

    Keeping a candidate costs `table[row + zeros before]` less its gain, and `closing` more if it is
    the last. The lanes are sorted by length, so that those with an nth candidate are a slice.
    """

    def fixed(bits: Array) -> Array:
        return np.asarray((bits * UNITS + 0.5).astype(np.int32) * np.int32(RANKS))

    starts = np.flatnonzero(np.diff(lanes, prepend=-1))
    lengths = np.diff(starts, append=len(lanes))
    starts = starts[np.argsort(-lengths.astype(np.int8), kind="stable")]
    widths = np.bincount(lengths)[::-1].cumsum()[::-1][1:].tolist()
    table, gains, closing = fixed(table), fixed(np.minimum(gains, SURE_GAIN)), fixed(closing)
    rows = rows + offsets - 1
    costs = np.zeros((len(widths) + 1, len(starts)), np.int32)
    reached = np.zeros(costs.shape, np.int64)
    best, trail = np.zeros(len(starts), np.int32), []
    for rank, width in enumerate(widths, 1):
        own = starts[:width] + (rank - 1)
        earlier = slice(max(0, rank - 1 - LOOK_BACK), rank), slice(width)
        ways = table.take(rows[own] - reached[earlier])
        ways += costs[earlier]
        cheapest = ways.min(axis=0)
        origin = cheapest & (RANKS - 1)
        costs[rank, :width] = cost = cheapest - origin - gains[own] + rank
        reached[rank, :width] = offsets[own]
        np.minimum(best[:width], cost + closing[own], out=best[:width])
        trail.append((rank, own, origin))
    kept, last = np.zeros(len(lanes), bool), best & (RANKS - 1)
    for rank, own, origin in reversed(trail):
        kept[own] = here = last[: len(own)] == rank
        np.copyto(last[: len(own)], origin, where=here)
    return np.flatnonzero(kept)


def held(dc: Array, step: int) -> Array:
    """Within a step of black and white, and with differences that have a code."""
    limit = -(-1024 // int(step))
    return np.asarray(dc.clip(-limit, min(limit, LARGEST_VALUE)))


def nearest_dc(targets: Array, step: int) -> Array:
    return held(np.rint(targets / np.float32(step)).astype(np.int32), step)


def dc_values(targets: Array, step: int, weights: Array, rates: Array) -> Array:
    """Values in the order of their prediction. Chains of them are solved side by side."""
    count = len(targets)
    wanted, weights = (
        np.pad(part, (0, -count % DC_CHAIN), "edge").reshape(-1, DC_CHAIN).T
        for part in (targets / np.float32(step), weights)
    )
    nearest = np.rint(wanted).astype(np.int32)
    choices = held(nearest[:, None] + np.array([[0], [-1], [1]], np.int32), step)
    errors = weights[:, None] * np.square(choices - wanted[:, None], dtype=np.float32)
    by_difference = rates[SIZES[: 1 << (DC_SIZES - 1)]]
    moves = by_difference[np.abs(choices[1:, None] - choices[:-1, :, None])]
    totals = errors
    totals[0] += by_difference[np.abs(choices[0] - np.append(0, choices[-1, 0, :-1]))]
    for at, move in enumerate(moves):
        move += totals[at, :, None]
        totals[at + 1] += move.min(axis=0)
    chains = np.arange(wanted.shape[1])
    picks = [totals[-1].argmin(axis=0)]
    for move in moves[::-1]:
        picks.append(move[:, picks[-1], chains].argmin(axis=0))
    chosen = np.take_along_axis(choices, np.stack(picks[::-1])[:, None], 1)
    return np.asarray(chosen[:, 0].T.ravel()[:count])
