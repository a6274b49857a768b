"""The least and the greatest of the large pixels that each small pixel covers: its cell.

A large pixel on the border between two cells belongs to both, so a cell's mean lies in its range.
"""

from functools import lru_cache

import numpy as np

from idid_cli.core.geometry import HALF, Axis, Geometry, positions
from idid_cli.core.linear.engine import THREADED_FROM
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


def cell_extreme(pick: np.ufunc, image: Array, geometry: Geometry) -> Array:
    """`np.minimum` or `np.maximum` over each cell of a (height, width, channels) image."""
    (tops, bottoms), (lefts, rights) = covered(geometry.rows), covered(geometry.columns)
    found = np.empty((len(tops), len(lefts), image.shape[2]), image.dtype)
    narrowest, widest = int((rights - lefts).min()), int((rights - lefts).max())
    height = max(1, STRIP_SAMPLES // image[0].size)

    def fill(at: int) -> None:
        top, bottom = tops[at : at + height], bottoms[at : at + height]
        rows = image[top]
        for down in range(1, int((bottom - top).max())):
            pick(rows, image[np.minimum(top + down, bottom - 1)], out=rows)
        # Picking columns is slow and sliding is fast, so each column first stands for a run.
        run = 1
        while run < narrowest:
            step = min(run, narrowest - run)
            rows, run = pick(rows[:, :-step], rows[:, step:]), run + step
        strip = rows.take(lefts, 1, found[at : at + height], "clip")
        for across in range(run, widest, run):
            pick(strip, rows.take(np.minimum(lefts + across, rights - run), 1), out=strip)

    strips = range(0, len(tops), height)
    if image.size > THREADED_FROM:
        parallel_map(fill, strips)
    else:
        for at in strips:
            fill(at)
    return found


def cell_range(image: Array, geometry: Geometry) -> tuple[Array, Array]:
    return cell_extreme(np.minimum, image, geometry), cell_extreme(np.maximum, image, geometry)
