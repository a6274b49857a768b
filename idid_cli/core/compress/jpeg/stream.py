"""Quantised coefficients as an 8-bit Huffman JPEG, baseline or progressive, without metadata."""

import struct
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from idid_cli.core.compress.jpeg import huffman
from idid_cli.core.compress.jpeg.blocks import QuantisedPlane
from idid_cli.core.compress.jpeg.markers import (
    DHT,
    DQT,
    EOI,
    SOF0,
    SOF2,
    SOF_MARKERS,
    SOI,
    SOS,
    bare,
    segment,
)
from idid_cli.core.compress.jpeg.scans import (
    AC_EXTRA_BITS,
    LONGEST_END_RUN,
    Band,
    Bands,
    dc_symbols,
)
from idid_cli.core.samples import Array

TABLES = (0x00, 0x01, 0x10, 0x11)
"""DC for luma and chroma, then AC. Within a scan a symbol is counted on from its table's index."""
EXTRA_BITS = np.concatenate([np.arange(huffman.SYMBOLS)] * 2 + [AC_EXTRA_BITS] * 2)
PACKED_AT_ONCE = 1 << 16


def packed(symbols: Array, extras: Array, codes: Array, lengths: Array) -> bytes:
    """Each symbol's code and extra bits, filled up with ones, and with a zero after each 0xFF."""
    heads, widths = codes << EXTRA_BITS, lengths + EXTRA_BITS
    # No word is longer than a cell. The first cell only takes the spill of the second.
    cells, bits = np.zeros(len(symbols) + 1, np.uint32), 0
    for at in range(0, len(symbols), PACKED_AT_ONCE):
        own = slice(at, at + PACKED_AT_ONCE)
        ends = bits + widths.take(symbols[own]).cumsum()
        placed = (heads.take(symbols[own]) | extras[own]) << (-ends & 31)
        first, bits = bits >> 5, int(ends[-1])
        last = ((ends + 31) >> 5) - first
        # No two words share a bit, so a sum is their union, and exact in doubles.
        sums = np.bincount(last, placed & 0xFFFFFFFF)
        sums[:-1] += np.bincount(last, placed >> 32)[1:]
        cells[first : first + len(sums)] |= sums.astype(np.uint32)
    data = bytearray(cells[1 : bits // 32 + 2].astype(">u4").tobytes()[: -(-bits // 8)])
    data[-1] |= (1 << -bits % 8) - 1
    return bytes(data).replace(b"\xff", b"\xff\0")


def scan(indices: Sequence[int], first: int, stop: int, symbols: Array, extras: Array) -> bytes:
    """A scan of the planes at `indices`, after the Huffman tables that fit it."""
    counts = np.bincount(symbols, minlength=len(EXTRA_BITS)).reshape(len(TABLES), -1)
    lengths, codes, tables = np.zeros_like(counts), np.zeros_like(counts), b""
    for table in np.flatnonzero(counts.any(axis=1)):
        lengths[table] = own = huffman.code_lengths(counts[table])
        codes[table] = huffman.codes(own)
        per_length = np.bincount(own, minlength=huffman.LONGEST + 1)[1:]
        tables += bytes([TABLES[table], *per_length, *huffman.listed(own)])
    chroma_tables = 0x10 * (first == 0) + (stop > 1)
    members = [byte for index in indices for byte in (index + 1, chroma_tables * (index > 0))]
    return (
        segment(DHT, tables)
        + segment(SOS, bytes([len(indices), *members, first, stop - 1, 0]))
        + packed(symbols, extras, codes.ravel(), lengths.ravel())
    )


def table_start(index: int, *, ac: bool) -> int:
    return huffman.SYMBOLS * (2 * ac + (index > 0))


def interleaved_scan(picture: Sequence[QuantisedPlane], *, with_ac: bool) -> bytes:
    parts, slots = [], sum(quantised.plane.units.shape[1] for quantised in picture)
    taken = 0
    for index, quantised in enumerate(picture):
        units = quantised.plane.units
        turns = slots * np.arange(len(units))[:, None] + taken + np.arange(units.shape[1])
        taken += units.shape[1]
        turn_of = np.empty(quantised.plane.count, np.int64)
        turn_of[quantised.plane.order] = turns[units >= 0]
        padding = turns[units < 0]
        found = [dc_symbols(quantised)] + ([Band(quantised, 1, 64).symbols(1)] if with_ac else [])
        for ac, (symbols, extras, blocks) in enumerate(found):
            start = table_start(index, ac=bool(ac))
            parts.append((start + symbols, extras, turn_of[blocks]))
            # In both kinds of table, symbol 0 says that a block adds nothing.
            parts.append((np.full_like(padding, start), np.zeros_like(padding), padding))
    symbols, extras, turns = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(turns, kind="stable")
    return scan(range(len(picture)), 0, 64 if with_ac else 1, symbols[order], extras[order])


def header(picture: Sequence[QuantisedPlane], kind: int) -> bytes:
    steps = [quantised.steps.astype(np.uint8).tobytes() for quantised in picture]
    tables = list(dict.fromkeys(steps))
    width, height = picture[0].plane.size
    frame = struct.pack(">BHHB", 8, height, width, len(picture))
    for index, quantised in enumerate(picture):
        across, down = quantised.plane.sampling
        frame += bytes([index + 1, across << 4 | down, tables.index(steps[index])])
    listed = b"".join(bytes([index]) + table for index, table in enumerate(tables))
    return bare(SOI) + segment(DQT, listed) + segment(kind, frame)


def with_plain_end(data: bytes) -> bytes:
    """ffmpeg's probe skips a byte too far, and warns, if the last scan has no stuffed byte.

    Fill bytes may precede any marker, and two keep the end in its sight.
    """
    last_scan = data[data.rindex(bare(SOS)) :]
    return data if b"\xff\0" in last_scan[14:] else data[:-2] + b"\xff\xff" + bare(EOI)


def baseline(picture: Sequence[QuantisedPlane]) -> bytes:
    return header(picture, SOF0) + interleaved_scan(picture, with_ac=True) + bare(EOI)


def band_scans(index: int, quantised: QuantisedPlane, bands: Bands) -> Iterator[tuple[int, bytes]]:
    for first, stop in pairwise(bands):
        symbols, extras, _ = Band(quantised, first, stop).symbols(LONGEST_END_RUN)
        yield first, scan([index], first, stop, table_start(index, ac=True) + symbols, extras)


def progressive(picture: Sequence[QuantisedPlane], bands: Sequence[Bands]) -> bytes:
    """DC first, then the bands of all planes from coarse to fine."""
    scans = [
        found
        for at, quantised in enumerate(picture)
        for found in band_scans(at, quantised, bands[at])
    ]
    scans.sort(key=lambda found: found[0])
    start = header(picture, SOF2) + interleaved_scan(picture, with_ac=False)
    return b"".join([start, *(data for _, data in scans), bare(EOI)])


def is_progressive(data: bytes) -> bool:
    at = len(bare(SOI))
    while data[at + 1] not in SOF_MARKERS:
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    return data[at + 1] == SOF2
