"""Separable interpolators: H = Hv ⊗ Hh, so X = Hv⁺ Y Hh⁺ᵀ exactly."""

from idid_cli.core.interpolators.base import Separable
from idid_cli.core.linear.engine import resample
from idid_cli.core.pinv_cache import pseudo_inverses, tolerance_for
from idid_cli.core.samples import Array
from idid_cli.core.solvers.task import Task


def solve(task: Task, interpolator: Separable) -> Array:
    tolerance = tolerance_for(task.large.dtype)
    rows, columns = pseudo_inverses(interpolator.matrix, task.recipe.geometry, tolerance)
    return task.finished(resample(task.large, rows, columns, task.coding))
