"""The learned pair: the shrinker's guess, then descent against the fixed enlarger."""

import numpy as np

from idid_cli.core import patches
from idid_cli.core.fill import bleed_colour
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.engine import resample
from idid_cli.core.neural.pairs import fitted, groups, pair_and_patches
from idid_cli.core.options import SolverOptions
from idid_cli.core.pinv_cache import pseudo_inverses, tolerance_for
from idid_cli.core.samples import WHITE, Array, Coding
from idid_cli.core.solvers.descent import minimise
from idid_cli.core.solvers.network_fit import Fit, colour_weights
from idid_cli.core.solvers.task import Task

STEPS = 30
"""For --refine. On the held-out Kodak crops, twice as many gain nothing."""
# As in training: the price of straying from a bicubic shrink.
CLOSENESS = {(3, 2): 0.09, (1, 2): 0.02, (3, 4): 0.25, (1, 4): 0.02}


def solve(task: Task, options: SolverOptions) -> Array:
    geometry, coding = task.geometry, Coding(task.large.dtype)
    # Faint patterns would not survive premultiplying, so colour goes on under transparent pixels.
    colour = bleed_colour(task.large)[..., :-1] if task.alpha else task.large
    pair, parts = pair_and_patches(task.interpolator.version, colour.shape[2], geometry)

    alpha = []
    if task.alpha:
        inverses = pseudo_inverses(LANCZOS3.enlarging, geometry, tolerance_for(coding.dtype))
        alpha.append(resample(task.large[..., -1:], *inverses, coding))

    def shrink(target: Array, patch: patches.Patch, steps: int) -> Array:
        cells = [side * pair.factor for side in reversed(patch.geometry.small)]
        whole = fitted(target, *cells)
        small = pair.shrink(whole)
        if not steps:
            return small
        plain = pair.plain(whole)
        if coding.dtype.kind == "u":
            small, plain = small.clip(0, WHITE), plain.clip(0, WHITE)
        weights = colour_weights(task.within(patch))
        closeness = CLOSENESS[len(target), pair.factor] * pair.factor**2
        fit = Fit(whole, fitted(weights[None], *cells), coding.dtype)
        objective = fit.objective(pair.with_gradient, plain, closeness)
        return minimise(objective, small, coding.dtype, steps, 4 * pair.factor**2)

    def small_image(steps: int) -> Array:
        def work(patch: patches.Patch) -> Array:
            targets = groups(coding.to_planes(colour[patch.large]))
            return coding.from_planes(np.concatenate([shrink(t, patch, steps) for t in targets]))

        stage = "refining" if steps else "shrinking"
        small = patches.assemble(work, parts, colour, stage, large=False, steps=max(steps, 1))
        return np.dstack([small, *alpha])

    first = small_image(0)
    if not options.refine:
        return first
    refined = small_image(STEPS)
    return refined if (task.errors(refined) <= task.errors(first)).all() else first
