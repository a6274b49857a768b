"""IDID for any interpolator: pick the solver by what it offers, then descend and blend as asked."""

from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from idid_cli.core.kernels import NEAREST
from idid_cli.core.linear.engine import resample
from idid_cli.core.options import SolverOptions
from idid_cli.core.parallel import single_threaded_blas
from idid_cli.core.pinv_cache import AxisMatrix, overshoots, pseudo_inverses, tolerance_for
from idid_cli.core.samples import Array, is_integer
from idid_cli.core.solvers.task import Task

BLEND_ROWS = 64
"""Rows that are blended at a time, so that their floats stay in the cache."""


def idid(task: Task, options: SolverOptions) -> Array:
    region, geometry = task.interpolator.reached(task.geometry)
    if geometry.small != task.geometry.small:
        # What lies outside the window is never seen, and continues what lies inside.
        sides = zip(region, reversed(task.geometry.small), strict=True)
        outside = [(span.start, side - span.stop) for span, side in sides]
        inside = idid(task.for_small(region, geometry), options)
        return task.bounded(np.pad(inside, [*outside, (0, 0)], "edge"))
    if options.strength == 0:
        return task.conventional()
    if task.interpolator.solver:
        own = import_module(f"{__package__}.{task.interpolator.solver}").solve
        found = [task.bounded(own(task, options))]
        if options.refine and task.interpolator.refines and options.strength < 1:
            found.append(task.bounded(own(task, replace(options, refine=False))))
    else:
        found = [corrected(task, least_squares(task, options), options)]
        if options.refine:
            from idid_cli.core.solvers import viewer_fit

            found.append(viewer_fit.solve(task, found[0], viewer_fit.THOROUGH))
    # Judged after blending, since the better solution need not make the better blend.
    return task.best([weakened(small, task, options) for small in found])


def least_squares(task: Task, options: SolverOptions) -> Array:
    interpolator = task.interpolator
    if interpolator.matrix and options.solver == "exact":
        if not task.cells:
            return by_pseudo_inverse(task, interpolator.matrix)
        from idid_cli.core.solvers import projected_descent

        return projected_descent.solve(task, interpolator.matrix)
    from idid_cli.core.solvers import blockwise, conjugate_gradients, fixed_point

    if options.solver == "blockwise":
        solve = partial(blockwise.solve, task, options.block_size)
        if not interpolator.adaptive:
            return solve(task.filtered(NEAREST.shrinking))
    else:
        solve = partial(conjugate_gradients.solve, task)
        if not interpolator.adaptive:
            return solve()
    iterates = fixed_point.iterates(task, solve, options.iterations, options.tolerance)
    return task.best([*iterates, task.conventional()])


def by_pseudo_inverse(task: Task, matrix: AxisMatrix) -> Array:
    """H = Hv ⊗ Hh, so X = Hv⁺ Y Hh⁺ᵀ exactly."""
    tolerance = task.slack * tolerance_for(task.large.dtype)
    with single_threaded_blas():
        rows, columns = pseudo_inverses(matrix, task.geometry, tolerance)
        if is_integer(task.large.dtype) and any(overshoots(matrix, axis) for axis in task.geometry):
            from idid_cli.core.solvers import clipping

            return clipping.solve(task, rows, columns)
        return task.finished(resample(task.large, rows, columns, task.coding))


def corrected(task: Task, small: Array, options: SolverOptions) -> Array:
    """Allow for what least squares on encoded, premultiplied samples leaves out."""
    constrained = task.weights is not None or task.bounds
    cut_out = task.alpha_varies and options.solver == "exact"
    only_clipped = task.cells and not task.interpolator.matrix
    if not (constrained or cut_out or only_clipped or task.viewer.linear):
        return small
    from idid_cli.core.solvers import viewer_fit

    descent = (
        viewer_fit.LONG if constrained else viewer_fit.CUT_OUT if cut_out else viewer_fit.QUICK
    )
    return viewer_fit.mend(task, small, descent)


def weakened(small: Array, task: Task, options: SolverOptions) -> Array:
    strength, coding = options.strength, task.coding
    if strength == 1:
        return small
    blend = task.conventional()
    for top in range(0, len(small), BLEND_ROWS):
        rows = slice(top, top + BLEND_ROWS)
        mix = strength * coding.load(small[rows]) + (1 - strength) * coding.load(blend[rows])
        coding.store(mix, blend[rows])
    return task.finished(blend)
