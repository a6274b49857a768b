"""The learned pair: the shrinker's guess, then descent against the fixed enlarger."""

import numpy as np

from idid_cli.core import patches
from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import Geometry
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.engine import resample
from idid_cli.core.neural.pairs import Pair, fitted, groups, load_pair
from idid_cli.core.options import SolverOptions
from idid_cli.core.pinv_cache import pseudo_inverses, tolerance_for
from idid_cli.core.samples import BT601, LEVELS, Array, Coding, peak
from idid_cli.core.solvers.descent import Objective, minimise
from idid_cli.core.solvers.task import Task

PATCH_SIDE = 280
"""Small pixels. Rows much longer than this leave BLAS's fast path for small matrices."""
STEPS = 30
# As in training: the share of the error that is judged on luma alone, and the price of straying
# from a bicubic shrink, which keeps the small image an ordinary picture.
LUMA_SHARE = 0.7
CLOSENESS = {(3, 2): 0.09, (1, 2): 0.02, (3, 4): 0.25, (1, 4): 0.02}


def pair_and_patches(
    version: int, channels: int, geometry: Geometry
) -> tuple[Pair, list[patches.Patch]]:
    """The halo is all that the networks can see, so the patches join exactly."""
    pair = load_pair(version, channels, geometry.rows.step.denominator)
    return pair, patches.cover(geometry, pair.reach, PATCH_SIDE * pair.factor)


def pair_objective(pair: Pair, target: Array, plain: Array, weights: Array | float) -> Objective:
    channels = len(target)
    closeness = CLOSENESS[channels, pair.factor] * pair.factor**2
    luma = BT601 if channels == 3 else np.ones(1, np.float32)
    metric = (1 - LUMA_SHARE) * np.eye(channels) + LUMA_SHARE * channels * np.outer(luma, luma)

    def objective(small: Array) -> tuple[float, Array]:
        large, back = pair.with_gradient(small)
        error, drift = large - target, small - plain
        # Overshoot beyond a black or white original is clipped away for free.
        error *= ~(((target == 0) & (error < 0)) | ((target == LEVELS) & (error > 0)))
        slope = np.tensordot(metric.astype(error.dtype), error, 1) * weights
        loss = (slope * error).sum(dtype=float) + closeness * np.square(drift).sum(dtype=float)
        return float(loss) / 2, back(slope) + closeness * drift

    return objective


def solve(version: int, task: Task, options: SolverOptions) -> Array:
    geometry, coding = task.geometry, Coding(task.large.dtype)
    # Faint patterns would not survive premultiplying, so colour goes on under transparent pixels.
    colour = bleed_colour(task.large)[..., :-1] if task.alpha else task.large
    pair, parts = pair_and_patches(version, colour.shape[2], geometry)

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
            small, plain = small.clip(0, LEVELS), plain.clip(0, LEVELS)
        weights = np.ones_like(target[0]) if task.weights is None else task.weights[patch.large]
        if task.alpha:
            coverage = task.large[patch.large][..., -1] / np.float32(peak(coding.dtype))
            weights = weights * coverage**2
        objective = pair_objective(pair, whole, plain, fitted(weights[None], *cells))
        return minimise(objective, small, coding.dtype, steps, 4 * pair.factor**2)

    def small_image(steps: int) -> Array:
        def work(patch: patches.Patch) -> Array:
            targets = groups(coding.to_planes(colour[patch.large]))
            return coding.from_planes(np.concatenate([shrink(t, patch, steps) for t in targets]))

        stage = "refining" if steps else "shrinking"
        small = patches.assemble(work, parts, colour, stage, large=False)
        return np.dstack([small, *alpha])

    first = small_image(0)
    if not options.refine:
        return first
    refined = small_image(STEPS)
    return refined if (task.errors(refined) <= task.errors(first)).all() else first
