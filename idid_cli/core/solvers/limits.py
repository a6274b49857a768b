"""How far a small pixel may stray from the pixels around it."""

from functools import reduce

import numpy as np

from idid_cli.core.cells import cell_extreme, cell_range
from idid_cli.core.fill import bleed_colour, filled_pixels
from idid_cli.core.geometry import Geometry
from idid_cli.core.labels import owners
from idid_cli.core.linear.operators import shifted
from idid_cli.core.samples import Array, Coding, limits


def leeway(least: Array, most: Array) -> tuple[Array, Array]:
    """What planes span within a pixel of each place, and as much again on either side."""

    def around(planes: Array) -> list[Array]:
        padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
        return [shifted(padded, 1, (row - 1, column - 1)) for row, column in np.ndindex(3, 3)]

    least, most = reduce(np.minimum, around(least)), reduce(np.maximum, around(most))
    return 2 * least - most, 2 * most - least


def local_limits(
    large: Array, geometry: Geometry, alpha: bool, bounds: tuple[float, float]
) -> tuple[Array, Array]:
    """The lowest and highest within `bounds` for each small colour sample.

    Held up from below, a solve would ring upward instead: bright dots around a sun. So each
    sample also stays near the large pixels around it.
    """
    colour = bleed_colour(large)[..., :-1] if alpha else large
    least, most = colour, colour
    for index, axis in enumerate(reversed(geometry)):
        firsts = np.searchsorted(owners(axis), np.arange(axis.small)).clip(0, axis.large - 1)
        least = np.minimum.reduceat(least, firsts, index)
        most = np.maximum.reduceat(most, firsts, index)
    near = leeway(*(np.moveaxis(side, 2, 0).astype(float) for side in (least, most)))
    low, high = (np.moveaxis(side.clip(*bounds), 0, 2).astype(colour.dtype) for side in near)
    return low, high


def cell_limits(
    large: Array, geometry: Geometry, viewer: Coding, ignored: Array | None
) -> tuple[Array, Array]:
    """The range of each cell, without the `ignored` samples and the colour of clear pixels.

    A cell that has nothing else takes its range from the cells around it.
    """
    if viewer.alpha and (clear := large[..., -1] <= 0).any():
        hidden = np.zeros(large.shape, bool)
        for channel in range(large.shape[2] - 1):
            hidden[..., channel] = clear
        ignored = hidden if ignored is None else hidden | ignored
    if ignored is None:
        return cell_range(large, geometry)
    lowest, highest = map(large.dtype.type, limits(large.dtype))
    least = cell_extreme(np.minimum, np.where(ignored, highest, large), geometry)
    most = cell_extreme(np.maximum, np.where(ignored, lowest, large), geometry)
    for channel in range(large.shape[2]):
        known = least[..., channel] <= most[..., channel]
        if not known.all():
            ends = np.dstack([np.where(known, end[..., channel], 0) for end in (least, most)])
            ends = np.where(known[..., None], ends, filled_pixels(ends, known))
            least[..., channel], most[..., channel] = ends[..., 0], np.maximum(*ends.T).T
    return least, most
