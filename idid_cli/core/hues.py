"""Keep a small pixel from taking a hue that none of the pixels in its cell has.

A sharp filter subtracts the neighbouring colour. So beside blue, a cell of black and white turns
brown, although each channel is within its range. Here the differences between the channels are held
within the cell's too.
"""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from idid_cli.core.cells import covered, extreme_across, extreme_down, in_strips
from idid_cli.core.geometry import Geometry
from idid_cli.core.samples import WHITE, Array, Coding, is_integer, limits, peak

RED, GREEN, BLUE = range(3)
HUES = (RED, GREEN), (BLUE, GREEN), (BLUE, RED)
"""The first channel of each pair is moved to fit the second. Green carries most of the detail."""
TOLERANCE = 2
"""In 8-bit levels. So faint a tint cannot be seen."""
STRIP_PIXELS = 1 << 18
"""Of the large image, at a time."""


def hold_hues(planes: Array, spans: Iterable[tuple[Array, Array]], slack: float) -> None:
    """In place, with channels first. `spans` are the least and the greatest of each of `HUES`.

    All ranges come from the same pixels, so whichever value one channel takes within its own, the
    next has some that fit it.
    """
    for (moved, fixed), (low, high) in zip(HUES, spans, strict=False):
        other = planes[fixed]
        raised = np.maximum(planes[moved], other + low - slack)
        np.minimum(raised, other + high + slack, out=planes[moved])


def colour_planes(pixels: Array) -> Array:
    """(3, height, width), in a type that holds their differences."""
    dtype = pixels.dtype
    signed = np.dtype(f"i{2 * dtype.itemsize}") if is_integer(dtype) else Coding(dtype).work_type
    return pixels.transpose(2, 0, 1)[:3].astype(signed, order="C")


def hue_spans(large: Array, counted: Array | None, geometry: Geometry, strip: slice) -> list[Array]:
    """The least and the greatest of `HUES` in these rows of cells, each as (3, rows, columns).

    A cell in which nothing counts allows any hue.
    """
    tops, bottoms = (ends[strip] for ends in covered(geometry.rows))
    lowest, highest = limits(large.dtype)
    picks = {np.minimum: highest - lowest, np.maximum: lowest - highest}

    def spans_in(rows: slice) -> list[Array]:
        planes = colour_planes(large[rows])
        hues = np.empty((planes.shape[1], len(HUES), planes.shape[2]), planes.dtype)
        for index, (first, second) in enumerate(HUES):
            np.subtract(planes[first], planes[second], out=hues[:, index])
        cells = np.maximum(tops - rows.start, 0), np.minimum(bottoms - rows.start, len(hues))
        found = []
        for pick, neutral in picks.items():
            shown = hues
            if counted is not None:
                shown = np.where(counted[rows, None], hues, hues.dtype.type(neutral))
            lines = extreme_down(pick, shown, *cells)
            found.append(extreme_across(pick, lines, geometry.columns, 1))
        return found

    # A row of cells that is too high for a strip is taken in parts.
    first, stop = int(tops[0]), int(bottoms[-1])
    step = max(1, STRIP_PIXELS // large.shape[1]) if len(tops) == 1 else stop - first
    parts = (spans_in(slice(at, min(at + step, stop))) for at in range(first, stop, step))
    lows, highs = zip(*parts, strict=True)
    low, high = reduce(np.minimum, lows), reduce(np.maximum, highs)
    if counted is not None:
        low, high = np.minimum(low, high), np.maximum(low, high)
    return [low.swapaxes(0, 1), high.swapaxes(0, 1)]


def remove_new_hues(
    small: Array,
    large: Array,
    geometry: Geometry,
    cells: tuple[Array, Array],
    counted: Array | None,
) -> None:
    """In place, on the first three channels. `counted` says which large pixels have a hue.

    Each pixel stays as light as `cells`, the lowest and the highest small image, allow.
    """
    slack = TOLERANCE * peak(small.dtype) / WHITE
    slack = int(slack) if is_integer(small.dtype) else slack

    def mend(strip: slice) -> None:
        colours = colour_planes(small[strip])
        held = colours.copy()
        hold_hues(held, zip(*hue_spans(large, counted, geometry, strip), strict=True), slack)
        strays = np.flatnonzero((held[RED] != colours[RED]) | (held[BLUE] != colours[BLUE]))
        colours, held = (planes.reshape(3, -1).take(strays, 1) for planes in (colours, held))
        samples = strays * small.shape[2] + np.arange(3)[:, None]
        down, up = (end[strip].take(samples) - held for end in cells)
        lost = (colours - held).mean(axis=0).clip(down.max(axis=0), up.min(axis=0))
        small[strip].put(samples, held + (np.rint(lost) if is_integer(held.dtype) else lost))

    rows = max(1, int(STRIP_PIXELS * geometry.rows.step / large.shape[1]))
    in_strips(mend, large, len(small), rows)
