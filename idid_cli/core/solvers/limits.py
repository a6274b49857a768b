"""How far a small pixel may stray from the pixels around it."""

from functools import reduce

import numpy as np

from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import Geometry
from idid_cli.core.labels import owners
from idid_cli.core.linear.operators import shifted
from idid_cli.core.samples import Array


def leeway(least: Array, most: Array) -> tuple[Array, Array]:
    """What planes span within a pixel of each place, and as much again on either side."""

    def around(planes: Array) -> list[Array]:
        padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
        return [shifted(padded, 1, (row - 1, column - 1)) for row, column in np.ndindex(3, 3)]

    least, most = reduce(np.minimum, around(least)), reduce(np.maximum, around(most))
    return 2 * least - most, 2 * most - least


def leeway_limits(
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
