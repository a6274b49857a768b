"""The least and the greatest of the large pixels that each small pixel covers: its cell.

A large pixel on the border between two cells belongs to both, so a cell's mean lies in its range.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from idid_cli.core.geometry import HALF, Axis, Geometry, positions
from idid_cli.core.linear.engine import THREADED_FROM, joined
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

STRIP_SAMPLES = 1 << 18
"""Of the rows that have been reduced and are yet to be reduced across. They stay in the cache."""


@lru_cache(maxsize=32)
def covered(axis: Axis) -> tuple[Array, Array]:
    """Each cell's first large pixel, and the one after its last.

    A cell that lies outside the large image has the nearest pixel.
    """
    factor = 1 / axis.step
    whole, part = positions(HALF - (axis.origin + HALF) * factor, factor, axis.small + 1)
    first = whole[:-1].clip(0, axis.large - 1)
    return first, (whole[1:] + (part[1:] > 0)).clip(first + 1, axis.large)


@lru_cache(maxsize=32)
def widths_and_places(axis: Axis, channels: int) -> tuple[list[int], Array]:
    """The cells' widths, and where each sample is in a line that repeats once for each width."""
    first, stop = covered(axis)
    widths = np.bincount(stop - first).nonzero()[0]
    pixels = widths.searchsorted(stop - first) * axis.large + first
    return widths.tolist(), (channels * pixels[:, None] + np.arange(channels)).ravel()


def extreme_down(pick: np.ufunc, lines: Array, tops: Array, bottoms: Array) -> Array:
    """Over each of these runs along the first axis."""
    longest = int((bottoms - tops).max())
    if longest > len(tops):
        return np.stack([pick.reduce(lines[run]) for run in map(slice, tops, bottoms)])
    found: Array = lines[tops]
    for down in range(1, longest):
        pick(found, lines[np.minimum(tops + down, bottoms - 1)], out=found)
    return found


def extreme_across(pick: np.ufunc, lines: Array, axis: Axis, channels: int) -> Array:
    """Over each cell along the last axis, in which `channels` are interleaved."""
    widths, places = widths_and_places(axis, channels)
    # Picking samples is slow and sliding is fast, so each sample first stands for a run.
    runs, samples, run = [], lines.ravel(), 1
    for width in widths:
        while run < width:
            step = min(run, width - run)
            longer, ahead = np.empty_like(samples), step * channels
            pick(samples[:-ahead], samples[ahead:], out=longer[:-ahead])
            longer[-ahead:] = samples[-ahead:]
            samples, run = longer, run + step
        runs.append(samples.reshape(lines.shape))
    return np.asarray(joined(runs, -1).take(places, -1, mode="wrap"))


def in_strips(work: Callable[[slice], None], image: Array, rows: int, height: int) -> None:
    """For each `height` of so many small `rows`, on several threads if the image is worth it."""
    strips = [slice(at, at + height) for at in range(0, rows, height)]
    if image.size > THREADED_FROM:
        parallel_map(work, strips)
    else:
        for strip in strips:
            work(strip)


def cell_extreme(pick: np.ufunc, image: Array, geometry: Geometry) -> Array:
    """`np.minimum` or `np.maximum` over each cell of a (height, width, channels) image."""
    (tops, bottoms), channels = covered(geometry.rows), image.shape[2]
    found = np.empty((len(tops), geometry.columns.small, channels), image.dtype)

    def fill(strip: slice) -> None:
        rows = extreme_down(pick, image, tops[strip], bottoms[strip])
        lines = extreme_across(pick, rows.reshape(len(rows), -1), geometry.columns, channels)
        found[strip] = lines.reshape(len(rows), -1, channels)

    in_strips(fill, image, len(tops), max(1, STRIP_SAMPLES // image[0].size))
    return found


def cell_range(image: Array, geometry: Geometry) -> tuple[Array, Array]:
    return cell_extreme(np.minimum, image, geometry), cell_extreme(np.maximum, image, geometry)
