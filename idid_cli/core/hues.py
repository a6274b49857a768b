"""Keep a small pixel from taking a hue that none of the pixels in its cell has.

A sharp filter subtracts the neighbouring colour. So beside blue, a cell of black and white turns
brown, although each channel is within its range. Here the differences between the channels are held
within the cell's too, by moving the pixel in a straight line toward the cell's mean.
"""

import numpy as np

from idid_cli.core.cells import covered
from idid_cli.core.geometry import Geometry
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import WHITE, Array, Coding, peak, quantise

TOLERANCE = 2
"""In 8-bit levels. So faint a tint cannot be seen."""
STRIP_PIXELS = 1 << 18
"""Of the large image, at a time."""
MOST_PLACES = 128
"""Looked at along a side of a cell. What lies between them tints it by less than the tolerance."""


def hues_of(planes: Array) -> Array:
    """R - G, G - B and B - R."""
    return np.asarray(planes - planes[[1, 2, 0]])


def places(first: Array, stop: Array) -> Array:
    """(places, cells): the pixels along each cell. A narrower cell has one of them twice."""
    count = min(int((stop - first).max()), MOST_PLACES)
    return np.asarray(first + np.arange(count)[:, None] * (stop - first) // count)


def remove_new_hues(small: Array, large: Array, geometry: Geometry, weights: Array | None) -> None:
    """In place, on the first three channels. `weights` say how much each large pixel counts."""
    rows, columns = places(*covered(geometry.rows)), places(*covered(geometry.columns))
    tolerance = TOLERANCE * peak(small.dtype) / WHITE
    signed = np.dtype(np.int16) if small.dtype == np.uint8 else Coding(small.dtype).work_type
    height = max(1, STRIP_PIXELS // (len(rows) * columns.size))

    def mend(top: int) -> None:
        strip, down = small[top : top + height], rows[:, top : top + height]
        # Most pixels have the hue of the one in the middle of their cell, and need no closer look.
        row, column = down[len(rows) // 2], columns[len(columns) // 2]
        probes = large[row].take(column, 1)
        apart = np.subtract(strip, probes, dtype=signed).transpose(2, 0, 1)[:3].copy()
        doubtful = apart.max(axis=0) - apart.min(axis=0) > tolerance
        if weights is not None:
            doubtful |= weights[row].take(column, 1) <= 0
        y, x = np.nonzero(doubtful)
        band = slice(down.min(), down.max() + 1)
        starts = (down.take(y, 1) - band.start) * large.shape[1]
        index = (starts[:, None] + columns.take(x, 1)).reshape(len(rows) * len(columns), len(y))
        cells = large[band].reshape(-1, large.shape[2]).take(index, 0)
        counts = None if weights is None else weights[band].take(index)
        planes = cells.transpose(2, 0, 1)[:3].astype(signed, order="C")
        own = strip[y, x, :3].T.astype(signed, order="C")
        strays, colours = pulled_in(own, planes, counts, tolerance)
        strip[y[strays], x[strays], :3] = quantise(colours, small.dtype).T

    parallel_map(mend, range(0, len(small), height))


def pulled_in(
    own: Array, cells: Array, weights: Array | None, tolerance: float
) -> tuple[Array, Array]:
    """Which of `own` (3, pixels) stray from `cells` (3, places, pixels), and their new colours."""
    if weights is not None:
        heaviest = np.take_along_axis(cells, weights.argmax(axis=0)[None, None], 1)
        cells = np.where(weights > 0, cells, heaviest)
    hues, hue = hues_of(cells), hues_of(own)
    excess = np.maximum(hues.min(axis=1) - hue, hue - hues.max(axis=1))
    is_stray = excess.max(axis=0) > tolerance
    strays = np.flatnonzero(is_stray if weights is None else is_stray & weights.any(axis=0))
    own, excess, cells = own[:, strays], excess[:, strays] - tolerance, cells[..., strays]
    shares = np.ones(cells.shape[1:]) if weights is None else weights[:, strays].astype(float)
    to_mean = ((cells - own[:, None]) * shares).sum(axis=1) / shares.sum(axis=0)
    way = excess / np.maximum(abs(hues_of(to_mean)), tolerance)
    return strays, own + way.max(axis=0) * to_mean
