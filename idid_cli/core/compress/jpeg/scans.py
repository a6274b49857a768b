"""Quantised coefficients as the symbols of JPEG's scans (ITU-T T.81, annexes F and G).

An AC symbol is 16 × the zeros before a value + the value's size in bits, and those bits follow it.
With size 0 it is either 16 zeros, or the end of a band in 2ⁿ or more blocks in a row.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from idid_cli.core.compress.jpeg.blocks import QuantisedPlane
from idid_cli.core.compress.jpeg.huffman import SYMBOLS, table_bits
from idid_cli.core.samples import Array

ZRL = 0xF0
"""The symbol for a run of sixteen zeros."""
LONGEST_END_RUN = 0x7FFF
SIZES = np.frexp(np.arange(LONGEST_END_RUN + 1))[1].astype(np.int32)
"""The bits in each magnitude."""
AC_EXTRA_BITS = np.array([s & 15 or (s >> 4) % 15 for s in range(SYMBOLS)])
SCAN_BITS = 8 * (10 + 21)
"""The headers of a scan and of its Huffman table."""
CUTS = (3, 6, 10, 15, 21, 36)
"""Where a band may start: at a diagonal of the zigzag."""

Bands = tuple[int, ...]
"""The first place of each band, then 64."""
ONE_BAND: Bands = (1, 64)


class Symbols(NamedTuple):
    symbols: Array
    extras: Array
    """The bits that follow each symbol."""
    blocks: Array


def extra_bits(values: Array, sizes: Array) -> Array:
    return np.asarray((values - (values < 0)) & ((1 << sizes) - 1))


def dc_symbols(quantised: QuantisedPlane) -> Symbols:
    order = quantised.plane.order
    differences = np.diff(quantised.dc[order], prepend=0)
    sizes = SIZES[np.abs(differences)]
    return Symbols(sizes, extra_bits(differences, sizes), order)


class Band:
    """The values of a plane from the place `first` to before `stop`."""

    def __init__(self, quantised: QuantisedPlane, first: int, stop: int) -> None:
        inside = (quantised.places >= first) & (quantised.places < stop)
        self.blocks, self.values = quantised.blocks[inside], quantised.values[inside]
        places = quantised.places[inside]
        self.starts = np.flatnonzero(np.diff(self.blocks, prepend=np.int32(-1)))
        self.zeros = np.diff(places, prepend=np.int16(0)) - 1
        self.zeros[self.starts] = places[self.starts] - first
        self.sizes = SIZES[np.abs(self.values)]
        self.occupied = self.blocks[self.starts]
        full = places[np.append(self.starts, len(places))[1:] - 1] == stop - 1
        self.end_runs_from = np.append(0, self.occupied + full)
        self.end_runs = np.append(self.occupied, quantised.plane.count) - self.end_runs_from
        """Before each occupied block and after the last: how many blocks in a row end in zeros."""

    def pieces(self, longest: int) -> tuple[Array, Array, Array]:
        """The end runs cut to `longest` at most: each piece's run, start and length."""
        counts = -(-self.end_runs // longest)
        runs = np.repeat(np.arange(len(counts)), counts)
        before = longest * (np.arange(len(runs)) - (counts.cumsum() - counts)[runs])
        lengths = np.minimum(self.end_runs[runs] - before, longest)
        return runs, self.end_runs_from[runs] + before, lengths

    def counts(self) -> Array:
        counts = np.bincount((self.zeros & 15) << 4 | self.sizes, minlength=SYMBOLS)
        counts[::16] = np.bincount(SIZES[self.pieces(LONGEST_END_RUN)[2]] - 1, minlength=16)
        counts[ZRL] = (self.zeros >> 4).sum()
        return counts

    def bits(self) -> int:
        counts = self.counts()
        return SCAN_BITS + table_bits(counts) + int(counts @ AC_EXTRA_BITS)

    def symbols(self, longest_end_run: int) -> Symbols:
        runs, ending, lengths = self.pieces(longest_end_run)
        powers = SIZES[lengths] - 1
        far = np.flatnonzero(self.zeros >> 4)
        far = far.repeat(self.zeros[far] >> 4)
        # Both kinds of run go before a value; an end comes before the zeros of the next block.
        before = np.append(np.append(self.starts, len(self.zeros))[runs], far)
        pairs = (
            ((self.zeros & 15) << 4 | self.sizes, powers << 4, np.full(len(far), ZRL)),
            (extra_bits(self.values, self.sizes), lengths - (1 << powers), np.zeros_like(far)),
            (self.blocks, ending, self.blocks[far]),
        )
        return Symbols(*(np.insert(own, before, np.append(*more)) for own, *more in pairs))


def bands_of(quantised: QuantisedPlane, bands: Bands) -> list[Band]:
    return [Band(quantised, *band) for band in pairwise(bands)]


def cheapest_bands(quantised: QuantisedPlane, cuts: Sequence[int] = CUTS) -> Bands:
    """Each band has a code of its own, but ends in every block. A shortest path weighs the two."""
    best: dict[int, tuple[int, Bands]] = {1: (0, (1,))}
    for stop in (*cuts, 64):
        best[stop] = min(
            (bits + Band(quantised, first, stop).bits(), (*bands, stop))
            for first, (bits, bands) in best.items()
        )
    return best[64][1]
