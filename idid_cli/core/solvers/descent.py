"""Anything with a gradient: limited-memory BFGS inside the sample range, then rounding."""

from collections import deque
from collections.abc import Callable

import numpy as np

from idid_cli.core.operators import PHASES, inner_product
from idid_cli.core.samples import LEVELS, Array, peak

Objective = Callable[[Array], tuple[float, Array]]
"""From planes to half a sum of squared errors, and its gradient."""

MEMORY = 8
LEAST_GAIN = 1e-5


def descend(
    objective: Objective,
    start: Array,
    dtype: np.dtype[np.generic],
    steps: int,
    curvature: float,
) -> Array:
    """`curvature` sizes the first step. It stops early once the steps gain next to nothing."""
    low, high = (0, LEVELS) if dtype.kind == "u" else (-np.inf, np.inf)
    x = start
    loss, gradient = objective(x)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=MEMORY)
    length = 1.0
    for _ in range(steps):
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        direction = free * newton_step(free * gradient, history, curvature)
        trial = np.clip(x - length * direction, low, high)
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


def round_well(
    objective: Objective, x: Array, dtype: np.dtype[np.generic], curvature: float
) -> Array:
    """Round, then move single samples by one level wherever the slope outweighs the curvature.

    Neighbours' errors add up in the enlargement, so the nearest level is not always the best.
    """
    if dtype.kind != "u":
        return x
    level = LEVELS / peak(dtype)
    x = np.rint(x / level) * level
    loss, gradient = objective(x)
    for row, column in PHASES * 2:
        # Pixels two apart hardly interact, so a quarter of them can move at once.
        trial, part = x.copy(), np.s_[:, row::2, column::2]
        trial[part] -= level * np.clip(np.rint(gradient[part] / (curvature * level)), -1, 1)
        trial_loss, trial_gradient = objective(np.clip(trial, 0, LEVELS, out=trial))
        if trial_loss < loss:
            x, loss, gradient = trial, trial_loss, trial_gradient
    return x
