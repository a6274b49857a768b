"""IDID from an image that a decoder has already reduced, by averaging squares of pixels.

JPEG decoders do that for less than a full decode costs. With B for the averaging, the problem
becomes ‖BHx - By‖², so the decoder's blur is allowed for and only its aliasing is a loss.
"""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from idid_cli.core.geometry import Axis, Box, Geometry, Size
from idid_cli.core.kernels import BOX, NEAREST
from idid_cli.core.linear.banded import Banded
from idid_cli.core.options import SolverOptions
from idid_cli.core.pinv_cache import AxisMatrix
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.solvers.task import Task
from idid_cli.errors import IdidError, keep_quiet

REDUCTIONS = 8, 4, 2
"""The powers of two by which libjpeg scales as it decodes."""
LEAST_FACTOR = 2.5
"""What must be left to shrink. From here the aliasing costs about 0.02 dB on sharp photographs."""
SLACK = 8
"""For `Task.slack`: a filter's tails may then lose under a level, where a tenth is usual."""


def harmless_reduction(request: ShrinkRequest, size: Size) -> int:
    """For an upright image of this size, without alpha or a mask."""
    if not (dividing := [r for r in REDUCTIONS if not any(side % r for side in size)]):
        return 1
    layout, target = request.layout, request.target
    is_plain = request.is_idid and request.solving == SolverOptions()
    if not (is_plain and target.matrix and target.takes_window and target.factors.stretches):
        return 1
    if layout.labels or layout.linear or layout.window or layout.edge == "wrap":
        return 1
    if target.linear_light or target.kernel in (NEAREST, BOX) or request.interpolator.fallback:
        return 1
    try:
        factor = min(request.plan(size, False, keep_quiet)[1].spacing)
    except IdidError:
        return 1
    return next((r for r in dividing if factor >= LEAST_FACTOR * r), 1)


@lru_cache(maxsize=32)
def averaged(matrix: AxisMatrix, reduction: int) -> AxisMatrix:
    def reduced(axis: Axis) -> Banded:
        step = axis.step / reduction
        origin = axis.origin - step * Fraction(reduction - 1, 2)
        whole = matrix(replace(axis, large=axis.large * reduction, step=step, origin=origin))
        rows = np.arange(len(whole))[:, None] // reduction
        shape = axis.large, axis.small
        return Banded.from_entries(rows, whole.columns, whole.weights / reduction, shape)

    return reduced


def on_reduced(task: Task, kept: Box, reduction: int) -> Task:
    """`task.large` is the whole reduced image, and the geometry is that of `kept` at full size."""
    spans, axes = [], []
    for axis, start in zip(task.geometry, (kept.left, kept.top), strict=True):
        first, stop = -(-start // reduction), (start + axis.large) // reduction
        origin = axis.origin + axis.step * (first * reduction - start + Fraction(reduction - 1, 2))
        axes.append(replace(axis, large=stop - first, step=axis.step * reduction, origin=origin))
        spans.append(slice(first, stop))
    assert task.interpolator.matrix
    return replace(
        task,
        large=task.large[spans[1], spans[0]],
        interpolator=replace(
            task.interpolator, matrix=averaged(task.interpolator.matrix, reduction)
        ),
        geometry=Geometry(*axes),
        slack=SLACK,
    )
