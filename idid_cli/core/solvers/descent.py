"""Anything with a gradient: limited-memory BFGS inside the sample range, then rounding."""

from collections import deque
from collections.abc import Callable

import numpy as np

from idid_cli.core.linear.operators import inner_product
from idid_cli.core.parallel import report_step
from idid_cli.core.samples import WHITE, Array, limits, peak

Objective = Callable[[Array], tuple[float, Array]]
"""From planes to half a sum of squared errors, and its gradient."""

SampleLimits = tuple[Array | float, Array | float]
"""The lowest and the highest level, for all planes or for each."""

MEMORY = 8
"""Past steps that shape the next: within the 3 to 20 that is usual for L-BFGS."""
ROUNDING_STEPS = 4
"""After each quarter is rounded. Rounding moves a pixel by half a level, so few are needed."""
LEAST_GAIN = 1e-5
"""The share of the error that a step must remove, which is 0.00004 dB."""


def descend(
    objective: Objective,
    start: Array,
    bounds: SampleLimits,
    steps: int,
    curvature: float,
) -> Array:
    """`curvature` sizes the first step. It stops early once the steps gain next to nothing."""
    low, high = bounds
    x = start
    loss, gradient = objective(x)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=MEMORY)
    length = 1.0
    for _ in range(steps):
        report_step()
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        direction = free * newton_step(free * gradient, history, curvature)
        trial = np.clip(x - length * direction, low, high)
        # Floats have no bounds, so a wild step can overflow. It is then simply refused.
        with np.errstate(over="ignore", invalid="ignore"):
            trial_loss, trial_gradient = objective(trial)
        if not trial_loss < loss:
            length *= 0.3
            if length < 1e-3:
                break
            continue
        move, change = trial - x, free * (trial_gradient - gradient)
        if (agreement := inner_product(move, change)) > 0:
            history.append((move, change, agreement))
        converged = loss - trial_loss < LEAST_GAIN * loss and length == 1
        x, loss, gradient, length = trial, trial_loss, trial_gradient, 1.0
        if converged:
            break
    return x


def newton_step(
    gradient: Array, history: deque[tuple[Array, Array, float]], curvature: float
) -> Array:
    """The two-loop recursion."""
    step, shares = gradient.copy(), []
    for move, change, agreement in reversed(history):
        shares.append(inner_product(move, step) / agreement)
        step -= shares[-1] * change
    if history:
        _, change, agreement = history[-1]
        curvature = inner_product(change, change) / agreement
    step /= curvature
    for (move, change, agreement), share in zip(history, reversed(shares), strict=True):
        step += (share - inner_product(change, step) / agreement) * move
    return step


def in_levels(bounds: tuple[float, float], dtype: np.dtype[np.generic]) -> tuple[float, float]:
    return bounds[0] * WHITE / peak(dtype), bounds[1] * WHITE / peak(dtype)


def minimise(
    objective: Objective,
    start: Array,
    dtype: np.dtype[np.generic],
    steps: int,
    curvature: float,
    bounds: SampleLimits | None = None,
) -> Array:
    """Descend. At 8 bits, then round a quarter at a time and let the rest make up for it."""
    bounds = bounds or in_levels(limits(dtype), dtype)
    x = descend(objective, start, bounds, steps, curvature)
    if dtype != np.uint8:
        return x
    free = np.ones(x.shape, bool)

    def held(x: Array) -> tuple[float, Array]:
        loss, gradient = objective(x)
        return loss, gradient * free

    for row, column in (0, 0), (1, 1), (0, 1):
        part = np.s_[:, row::2, column::2]
        x[part], free[part] = np.rint(x[part]), False
        x = descend(held, x, bounds, ROUNDING_STEPS, curvature)
    return np.rint(x)
