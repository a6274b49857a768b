"""Descent against the whole viewer: its light, alpha handling and clipping, and pixel weights."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from idid_cli.core import patches
from idid_cli.core.fill import bleed_colour
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.linear.gram import gram_matrix
from idid_cli.core.linear.operators import Operator, inner_product
from idid_cli.core.samples import (
    ENCODED_KNEE,
    LINEAR_KNEE,
    WHITE,
    Array,
    Coding,
    is_integer,
    limits,
    power,
)
from idid_cli.core.solvers.descent import Objective, SampleLimits, descend, in_levels, minimise
from idid_cli.core.solvers.limits import leeway
from idid_cli.core.solvers.task import Task


class Descent(NamedTuple):
    steps: int
    chooses_rounding: bool = True
    overlap: int = patches.OVERLAP
    side: int = patches.LARGE_SIDE
    may_tint: bool = False
    """Whether colour may go far to make up for alpha. It scores higher, and can leave a fringe."""


# On Kodak crops, four times as many steps gain at most 0.02 dB for any of these.
QUICK = Descent(6, chooses_rounding=False, overlap=6, side=320)
"""For linear light. So few steps carry nothing far, and small patches stay in the cache."""
CUT_OUT = QUICK._replace(steps=10)
"""Where alpha varies."""
SHORT = Descent(12)
"""Where clipping has spoilt the exact solution."""
THOROUGH = Descent(40, may_tint=True)
"""For --refine."""
LONG = Descent(150)
"""For a mask or a range. Most descents stop well before, once their steps gain nothing."""

# Keeps the slope of un-premultiplying finite. So little coverage cannot be seen.
LEAST_COVERAGE = 0.1 / 255

ViewerStep = Callable[[Array], tuple[Array, Callable[[Array], Array]]]
"""Maps planes to planes, and returns the map that carries a gradient back."""


def premultiplying(x: Array) -> tuple[Array, Callable[[Array], Array]]:
    coverage = x[-1:] / WHITE

    def back(g: Array) -> Array:
        through_colour = (g[:-1] * x[:-1]).sum(axis=0) / WHITE
        return np.concatenate([g[:-1] * coverage, g[-1:] + through_colour])

    return np.concatenate([x[:-1] * coverage, x[-1:]]), back


def dividing(x: Array) -> tuple[Array, Callable[[Array], Array]]:
    coverage = np.maximum(x[-1:] / WHITE, LEAST_COVERAGE)
    colour = x[:-1] / coverage

    def back(g: Array) -> Array:
        direct = g[:-1] / coverage
        through_colour = (direct * colour).sum(axis=0) / WHITE * (coverage > LEAST_COVERAGE)
        return np.concatenate([direct, g[-1:] - through_colour])

    return np.concatenate([colour, x[-1:]]), back


def clipping(low: float, high: float) -> ViewerStep:
    def stage(x: Array) -> tuple[Array, Callable[[Array], Array]]:
        # The margin keeps a slope on flat black and white, which float noise puts just outside.
        inside = (x > low - 0.01) & (x < high + 0.01)
        return x.clip(low, high, out=x), lambda g: np.multiply(g, inside, out=g)

    return stage


def decoded(x: Array) -> tuple[Array, Array]:
    """The sRGB curve and its slope, which share one power."""
    above = np.maximum(x, ENCODED_KNEE * WHITE)
    base = (above + 0.055 * WHITE) / (1.055 * WHITE)
    slope = power(base.copy(), 1.4)
    light = WHITE * slope * base + (x - above) / 12.92
    slope *= 2.4 / 1.055
    np.copyto(slope, 1 / 12.92, where=x < above)
    return light, slope


def encoded(x: Array) -> tuple[Array, Array]:
    above = np.maximum(x, LINEAR_KNEE * WHITE)
    curve = power(above * (1 / WHITE), 1 / 2.4)
    curve *= 1.055 * WHITE
    slope = curve / above
    slope *= 1 / 2.4
    np.copyto(slope, 12.92, where=x < above)
    above -= x
    above *= 12.92
    curve -= above
    curve -= 0.055 * WHITE
    return curve, slope


def changing_light(colours: int, curve: Callable[[Array], tuple[Array, Array]]) -> ViewerStep:
    def stage(x: Array) -> tuple[Array, Callable[[Array], Array]]:
        result, slope = curve(x[:colours])

        def back(g: Array) -> Array:
            g[:colours] *= slope
            return g

        return result if colours == len(x) else np.concatenate([result, x[colours:]]), back

    return stage


def viewer_objective(
    operator: Operator, coding: Coding, target: Array, weights: Array | None
) -> Objective:
    """The error that `metrics` would report. `target` is premultiplied; the argument is not."""
    colours = len(target) - (coding.alpha or coding.ends_in_data)
    premultiplied = coding.alpha and coding.premultiply
    steps: list[tuple[ViewerStep, bool]] = [
        (changing_light(colours, decoded), coding.linear),
        (premultiplying, premultiplied),
        (lambda x: (operator.apply(x), operator.adjoint), True),
        (dividing, premultiplied),
        (clipping(*in_levels(limits(coding.dtype), coding.dtype)), is_integer(coding.dtype)),
        (changing_light(colours, encoded), coding.linear),
        (premultiplying, coding.alpha),
    ]

    def objective(x: Array) -> tuple[float, Array]:
        backs = []
        for stage, applies in steps:
            if applies:
                x, back = stage(x)
                backs.append(back)
        error = x - target
        slope = error
        if coding.alpha:
            on_black, on_white = error[:-1], error[:-1] - error[-1]
            slope = np.concatenate([on_black + on_white, -on_white.sum(axis=0)[None]]) / 2
        if weights is not None:
            slope = slope * weights
        # Rows in single precision, and their total in double.
        loss = float(np.vecdot(slope, error).sum(dtype=float)) / 2
        for back in reversed(backs):
            slope = back(slope)
        return loss, slope

    return objective


def is_quadratic(task: Task) -> bool:
    """Whether the viewer only filters, with weights that cannot leave the range of the samples."""
    if task.weights is not None or task.viewer.linear or task.alpha or not task.interpolator.matrix:
        return False
    matrices = (task.interpolator.along(axis).weights for axis in task.geometry)
    return all(h.min() > -1e-9 and h.sum(axis=1).max() < 1 + 1e-9 for h in matrices)


def expanded_about(start: Array, objective: Objective, task: Task) -> Objective:
    """A quadratic objective from its value at `start` and HᵀH. No step then needs a large image."""
    columns, rows = (gram_matrix(task.interpolator.along(axis)) for axis in task.geometry)
    first_loss, first_gradient = objective(start)

    def expanded(x: Array) -> tuple[float, Array]:
        move = x - start
        gradient = first_gradient + resample_planes(move, rows, columns)
        rise = np.vecdot(move, first_gradient + gradient).sum(dtype=float) / 2
        return first_loss + float(rise), gradient

    return expanded


def bounds_of(task: Task) -> SampleLimits:
    dtype = task.large.dtype
    if task.cells:
        low, high = map(Coding(dtype).to_planes, task.cells)
        return low, high
    if not task.bounds:
        return in_levels(limits(dtype), dtype)
    stored, shape = Coding(dtype), (task.large.shape[2], *reversed(task.geometry.small))
    low, high = (np.full(shape, end, np.float32) for end in in_levels(limits(dtype), dtype))
    colours = len(low) - task.alpha
    low[:colours], high[:colours] = map(stored.to_planes, task.limits)
    return low, high


def near_own_colours(start: Array, bounds: SampleLimits) -> SampleLimits:
    """Each colour strays no further than those around it differ, so a plain shape stays plain."""
    low, high = (np.broadcast_to(bound, start.shape).astype(start.dtype) for bound in bounds)
    least, most = leeway(start[:-1], start[:-1])
    np.maximum(low[:-1], least, out=low[:-1])
    np.minimum(high[:-1], most, out=high[:-1])
    return low, high


def descended(task: Task, small: Array, descent: Descent) -> Array:
    """For a task the size of a patch."""
    operator = task.interpolator.operator(task.viewer.to_planes(small), task.geometry)
    target, stored = task.coding.to_planes(task.large), Coding(small.dtype)
    objective = viewer_objective(operator, task.viewer, target, task.weights)
    # The mean diagonal of HᵀH, from its response to random signs.
    probe = np.random.default_rng(0).choice(np.array([-1, 1], "f4"), (1, *small.shape[:2]))
    response = operator.apply(probe)
    curvature = 2 * max(inner_product(response, response) / probe.size, 1e-3)
    start, bounds = stored.to_planes(small), bounds_of(task)
    if task.alpha_varies and not descent.may_tint:
        start = stored.to_planes(task.bounded(bleed_colour(small)))
        bounds = near_own_colours(start, bounds)
    if is_quadratic(task):
        objective = expanded_about(start, objective, task)
    if descent.chooses_rounding:
        planes = minimise(objective, start, small.dtype, descent.steps, curvature, bounds)
    else:
        planes = descend(objective, start, bounds, descent.steps, curvature)
    return task.bounded(stored.from_planes(planes))


def solve(
    task: Task,
    guess: Array,
    descent: Descent,
    improve: Callable[[Task, Array, Descent], Array] = descended,
) -> Array:
    def work(patch: patches.Patch) -> Array:
        return improve(task.within(patch), guess[patch.small], descent)

    parts = patches.cover(task.geometry, descent.overlap, descent.side)
    return patches.assemble(work, parts, guess, "refining", large=False, steps=descent.steps)


def mend(task: Task, guess: Array, descent: Descent) -> Array:
    """The same, in only those patches where plain least squares has not found the answer."""
    return solve(task, guess, descent, mended)


def mended(task: Task, small: Array, descent: Descent) -> Array:
    weighted = task.weights is not None and task.weights.min() < task.weights.max()
    colour = small[..., : small.shape[2] - task.alpha]
    clipped = task.bounds and any((colour == limit).any() for limit in task.limits)
    clipped = clipped or (task.cells and not task.interpolator.matrix)
    if not (weighted or clipped or task.alpha_varies):
        return descended(task, small, descent) if task.viewer.linear else small
    start = task.best([small, task.conventional()])
    return task.best([start, descended(task, start, descent)])
