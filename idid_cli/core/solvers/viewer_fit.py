"""Descent against the whole viewer: its light, alpha handling and clipping, and pixel weights."""

from collections.abc import Callable

import numpy as np

from idid_cli.core.interpolators.base import Filtering
from idid_cli.core.linear.operators import Operator, inner_product
from idid_cli.core.patches import Patch
from idid_cli.core.samples import LEVELS, Array, Coding, linear_slope, to_encoded, to_linear
from idid_cli.core.solvers.descent import Objective, minimise
from idid_cli.core.solvers.task import Task

# Keeps the slope of un-premultiplying finite. So little coverage cannot be seen.
LEAST_COVERAGE = 0.1 / 255

Stage = Callable[[Array], tuple[Array, Callable[[Array], Array]]]
"""Maps planes to planes, and returns the map that carries a gradient back."""


def premultiplying(x: Array) -> tuple[Array, Callable[[Array], Array]]:
    coverage = x[-1:] / LEVELS

    def back(g: Array) -> Array:
        through_colour = (g[:-1] * x[:-1]).sum(axis=0) / LEVELS
        return np.concatenate([g[:-1] * coverage, g[-1:] + through_colour])

    return np.concatenate([x[:-1] * coverage, x[-1:]]), back


def dividing(x: Array) -> tuple[Array, Callable[[Array], Array]]:
    coverage = np.maximum(x[-1:] / LEVELS, LEAST_COVERAGE)
    colour = x[:-1] / coverage

    def back(g: Array) -> Array:
        direct = g[:-1] / coverage
        through_colour = (direct * colour).sum(axis=0) / LEVELS * (coverage > LEAST_COVERAGE)
        return np.concatenate([direct, g[-1:] - through_colour])

    return np.concatenate([colour, x[-1:]]), back


def clipping(x: Array) -> tuple[Array, Callable[[Array], Array]]:
    # The margin keeps a slope on flat black and white, which float noise puts just outside.
    inside = (x > -0.01) & (x < LEVELS + 0.01)
    return np.clip(x, 0, LEVELS), lambda g: g * inside


def changing_light(colours: int, *, decode: bool) -> Stage:
    def stage(x: Array) -> tuple[Array, Callable[[Array], Array]]:
        before, result, slope = x[:colours] / LEVELS, x.copy(), np.ones_like(x)
        after = to_linear(before) if decode else to_encoded(before)
        result[:colours] = after * LEVELS
        slope[:colours] = linear_slope(before) if decode else 1 / linear_slope(after)
        return result, lambda g: g * slope

    return stage


def viewer_objective(
    operator: Operator, coding: Coding, target: Array, weights: Array | float
) -> Objective:
    """The error that `metrics` would report. `target` is premultiplied; the argument is not."""
    colours, premultiplied = len(target) - coding.alpha, coding.alpha and coding.premultiply
    steps: list[tuple[Stage, bool]] = [
        (changing_light(colours, decode=True), coding.linear),
        (premultiplying, premultiplied),
        (lambda x: (operator.apply(x), operator.adjoint), True),
        (dividing, premultiplied),
        (clipping, coding.dtype.kind == "u"),
        (changing_light(colours, decode=False), coding.linear),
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
        slope = slope * weights
        loss = float((slope * error).sum(dtype=float)) / 2
        for back in reversed(backs):
            slope = back(slope)
        return loss, slope

    return objective


def solve(task: Task, interpolator: Filtering, guess: Array, steps: int) -> Array:
    viewer, stored = task.recipe.coding(guess, task.alpha), Coding(guess.dtype)

    def work(patch: Patch) -> Array:
        small = guess[patch.small]
        operator = interpolator.operator(viewer.to_planes(small), patch.geometry)
        weights = 1.0 if task.weights is None else task.weights[patch.large]
        target = task.coding.to_planes(task.large[patch.large])
        objective = viewer_objective(operator, viewer, target, weights)
        # The mean diagonal of HᵀH, from its response to random signs.
        probe = np.random.default_rng(0).choice(np.array([-1, 1], "f4"), (1, *small.shape[:2]))
        response = operator.apply(probe)
        curvature = max(inner_product(response, response) / probe.size, 1e-3)
        start = stored.to_planes(small)
        return stored.from_planes(minimise(objective, start, guess.dtype, steps, 2 * curvature))

    return task.best([guess, task.in_patches(work, "refining")])
