"""Errors as a heat map, and the places where several results differ most."""

import numpy as np

from idid_cli.core.samples import Array

FULL_SCALE = 32
"""The error, in 8-bit levels, that is drawn brightest. It is fixed so that maps can be compared."""
STOPS = np.array([[0, 0, 0], [70, 20, 110], [190, 55, 85], [250, 145, 20], [255, 250, 180]])
PALETTE = np.column_stack(
    [
        np.interp(np.linspace(0, 1, 256), np.linspace(0, 1, len(STOPS)), channel)
        for channel in STOPS.T
    ]
).astype(np.uint8)


def heat_map(errors: Array) -> Array:
    steps = np.minimum(errors * (255 / FULL_SCALE) + 0.5, 255).astype(np.uint8)
    return np.asarray(PALETTE[steps])


def telling_places(errors: list[Array], side: int, count: int) -> list[tuple[int, int]]:
    """Top left corners of separate squares in which the squared errors spread the widest."""
    height, width = errors[0].shape
    tops, lefts = (np.arange(0, max(extent - side, 0) + 1, side // 2) for extent in (height, width))
    sums = np.array(
        [
            [[np.square(e[t : t + side, x : x + side]).sum() for x in lefts] for t in tops]
            for e in errors
        ]
    )
    spread = np.ptp(sums, axis=0) if len(errors) > 1 else sums[0]
    places: list[tuple[int, int]] = []
    while len(places) < count and spread.max() >= 0:
        row, column = np.unravel_index(spread.argmax(), spread.shape)
        places.append((int(tops[row]), int(lefts[column])))
        spread[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2] = -1
    return places
