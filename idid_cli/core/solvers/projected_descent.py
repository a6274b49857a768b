"""IDID without halos: each small sample stays within the range of the large pixels in its cell.

With X* for the free solution, ‖HX - Y‖² is a constant plus (X - X*)ᵀ HᵀH (X - X*). So the steps
that make up for clipping X* need only the small image.
"""

from functools import lru_cache

import numpy as np

from idid_cli.core import patches
from idid_cli.core.geometry import Axis
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.linear.gram import gram_matrix
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix, pseudo_inverses, tolerance_for
from idid_cli.core.samples import Array, Coding
from idid_cli.core.solvers.task import Task

STEPS = 2
"""Of projected gradient descent. On CLIC photographs, twelve gain under 0.01 dB more."""
STEP_LENGTH = 1.9
"""Each sample's slope is divided by its row's absolute sum in HᵀH. Then any below 2 descends."""
NEGLIGIBLE = 1e-4
"""A weight that hardly turns a step. The engine skips the zeros that take its place."""
OVERLAP, SIDE = 2 * patches.PERIOD, 384
"""Of a patch, in small pixels. Only its floats are held at a time."""


@lru_cache(maxsize=32)
def descent_step(matrix: AxisMatrix, axis: Axis) -> Banded:
    """One axis's factor of the map from X - X* to the step."""
    gram = gram_matrix(axis_matrix(matrix, axis))
    sums = np.abs(gram.weights).sum(axis=1, keepdims=True)
    weights = gram.weights * (STEP_LENGTH**0.5 / np.maximum(sums, 1e-9))
    return Banded(gram.starts, np.where(np.abs(weights) < NEGLIGIBLE, 0, weights), gram.size)


def solve(task: Task, matrix: AxisMatrix) -> Array:
    """For a separable enlarger. Where alpha varies, the free solution is only clipped."""
    stored, tolerance = Coding(task.large.dtype), tolerance_for(task.large.dtype)
    floats = Coding(stored.work_type)

    def work(patch: patches.Patch) -> Array:
        part = task.within(patch)
        assert part.cells
        inverses = pseudo_inverses(matrix, part.geometry, tolerance)
        if part.alpha_varies:
            return part.bounded(resample(part.large, *inverses, part.coding))
        free = resample(part.large, *inverses, stored, floats)
        columns, rows = (descent_step(matrix, axis) for axis in part.geometry)
        least, most = map(stored.load, part.cells)
        values = np.minimum(np.maximum(free, least), most)
        for _ in range(STEPS):
            values -= resample(values - free, rows, columns, floats)
            np.minimum(np.maximum(values, least, out=values), most, out=values)
        return values if stored.dtype.kind == "f" else np.rint(values, out=values)

    side = int(SIDE / min(axis.step for axis in task.geometry))
    parts = patches.cover(task.geometry, OVERLAP, side)
    small = patches.assemble(work, parts, task.large, "solving", large=False)
    return task.finished(small) if task.alpha else small
