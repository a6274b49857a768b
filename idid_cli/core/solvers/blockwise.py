"""The paper's own approximation (section IV-A): each block is solved alone, as Y = H X + Φ.

Φ is what the small pixels outside the block add to its large pixels. They keep their earlier
values: the direct samples, or the last iterate. Blocks too far apart to meet are solved in one go.
"""

import math
from itertools import product

import numpy as np

from idid_cli.core.geometry import Axis
from idid_cli.core.linear.operators import diagonal
from idid_cli.core.patches import Patch
from idid_cli.core.samples import Array
from idid_cli.core.solvers.conjugate_gradients import bicubic_inverse, least_squares, precision_for
from idid_cli.core.solvers.task import Task

REACH = 12
"""Small pixels beyond which no interpolator's weights matter."""


def classes(axis: Axis, first: int, block_size: int) -> list[tuple[Array, Array]]:
    """Which small and which large pixels belong to each set of independent blocks."""
    count = 1 + math.ceil(REACH / block_size)
    small = np.arange(axis.small)
    offset = 0.5 if axis.align == "center" else 1e-9
    places = float(axis.origin) + np.arange(axis.large) * float(axis.step) + offset
    owners = np.floor(places).clip(0, axis.small - 1)
    labels = [(first + pixels) // block_size % count for pixels in (small, owners)]
    return [(labels[0] == label, labels[1] == label) for label in np.unique(labels[0])]


def solve(task: Task, block_size: int, earlier: Array) -> Array:
    coding = task.coding

    def work(patch: Patch) -> Array:
        start, geometry = coding.to_planes(earlier[patch.small]), patch.geometry
        operator = task.interpolator.operator(start, geometry)
        error = coding.to_planes(task.large[patch.large]) - operator.apply(start)
        solved = start.copy()
        for rows, columns in product(
            classes(geometry.rows, patch.rows.small.whole.start, block_size),
            classes(geometry.columns, patch.columns.small.whole.start, block_size),
        ):
            small, large = (diagonal(np.outer(r, c)) for r, c in zip(rows, columns, strict=True))
            solved += least_squares(
                large @ operator @ small,
                large.apply(error),
                np.zeros_like(start),
                small @ bicubic_inverse(geometry),
                precision_for(coding.dtype) / 10,
            )
        return coding.from_planes(solved)

    return task.finished(task.in_patches(work, "solving blocks"))
