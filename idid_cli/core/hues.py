"""Keep a small pixel from taking a hue that none of the pixels in its cell has.

A sharp filter subtracts the neighbouring colour. So beside blue, a cell of black and white turns
brown, although each channel is within its range. Here the differences between the channels are held
within the cell's too.
"""

from collections.abc import Iterable

import numpy as np

from idid_cli.core.cells import covered
from idid_cli.core.geometry import Geometry
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import WHITE, Array, Coding, is_integer, peak

RED, GREEN, BLUE = range(3)
HUES = (RED, GREEN), (BLUE, GREEN), (BLUE, RED)
"""The first channel of each pair is moved to fit the second. Green carries most of the detail."""
TOLERANCE = 2
"""In 8-bit levels. So faint a tint cannot be seen."""
STRIP_PIXELS = 1 << 18
"""Of the large image, at a time."""
MOST_PLACES = 128
"""Looked at along a side of a cell. What lies between them tints it by less than the tolerance."""


def hold_hues(planes: Array, spans: Iterable[tuple[Array, Array]], slack: float) -> None:
    """In place, with channels first. `spans` are the least and the greatest of each of `HUES`.

    All ranges come from the same pixels, so whichever value one channel takes within its own, the
    next has some that fit it.
    """
    for (moved, fixed), (low, high) in zip(HUES, spans, strict=False):
        other = planes[fixed]
        planes[moved] = planes[moved].clip(other + low - slack, other + high + slack)


def places(first: Array, stop: Array) -> Array:
    """(places, cells): the pixels along each cell. A narrower cell has one of them twice."""
    count = min(int((stop - first).max()), MOST_PLACES)
    return np.asarray(first + np.arange(count)[:, None] * (stop - first) // count)


def remove_new_hues(small: Array, large: Array, geometry: Geometry, counted: Array | None) -> None:
    """In place, on the first three channels. `counted` says which large pixels have a hue."""
    rows, columns = places(*covered(geometry.rows)), places(*covered(geometry.columns))
    slack, signed = TOLERANCE * peak(small.dtype) / WHITE, Coding(small.dtype).work_type
    if is_integer(small.dtype):
        slack, signed = int(slack), np.dtype(f"i{2 * small.itemsize}")
    height = max(1, STRIP_PIXELS // (len(rows) * columns.size))

    def planes(pixels: Array) -> Array:
        return np.moveaxis(pixels, -1, 0)[:3].astype(signed, order="C")

    def mend(top: int) -> None:
        strip, down = small[top : top + height], rows[:, top : top + height]
        # Most pixels have the hue of the one in the middle of their cell, and need no closer look.
        row, column = down[len(rows) // 2], columns[len(columns) // 2]
        own = planes(strip)
        apart = own - planes(large[row].take(column, 1))
        doubtful = apart.max(axis=0) - apart.min(axis=0) > slack
        if counted is not None:
            doubtful |= ~counted[row].take(column, 1)
        at, band = np.flatnonzero(doubtful), slice(down.min(), down.max() + 1)
        y = at // len(column)
        starts = ((down - band.start) * large.shape[1]).take(y, 1)
        index = starts[:, None] + columns.take(at - y * len(column), 1)
        index = index.reshape(len(rows) * len(columns), len(at))
        if counted is not None:
            counts = counted[band].take(index)
            at, index, counts = (part[..., counts.any(axis=0)] for part in (at, index, counts))
            index = np.where(counts, index, (index * counts).max(axis=0))
        cells = planes(large[band].reshape(-1, large.shape[2]).take(index, 0))
        strays, colours = mended_strays(own.reshape(3, -1).take(at, 1), cells, slack)
        strip[*np.divmod(at[strays], len(column)), :3] = colours.T

    parallel_map(mend, range(0, len(small), height))


def mended_strays(colours: Array, cells: Array, slack: float) -> tuple[Array, Array]:
    """Which of `colours` (3, pixels) have a hue that `cells` (3, places, pixels) lack, and what
    they become. Each stays as light as its cell allows.
    """
    hues = (cells[first] - cells[second] for first, second in HUES)
    held = colours.copy()
    hold_hues(held, ((hue.min(axis=0), hue.max(axis=0)) for hue in hues), slack)
    strays = np.flatnonzero((held != colours).any(axis=0))
    colours, held, cells = (values.take(strays, -1) for values in (colours, held, cells))
    room = (cells.min(axis=1) - held).max(axis=0), (cells.max(axis=1) - held).min(axis=0)
    lost = (colours - held).mean(axis=0).clip(*room)
    return strays, held + (np.rint(lost) if is_integer(held.dtype) else lost)
