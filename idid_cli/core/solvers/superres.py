"""IDID for `superres`: descent against the fixed network, from a conventional shrink."""

from functools import partial
from typing import NamedTuple

import numpy as np

from idid_cli.core import patches
from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import Geometry
from idid_cli.core.kernels import lanczos
from idid_cli.core.neural.doubler import (
    after_doubling,
    channel_groups,
    doublings,
    load_doubler,
    rest,
)
from idid_cli.core.neural.enlarger import Backward, with_gradient
from idid_cli.core.neural.network import network_patches
from idid_cli.core.options import SolverOptions
from idid_cli.core.samples import Array, Coding
from idid_cli.core.solvers.descent import descend
from idid_cli.core.solvers.network_fit import LUMA_SHARE, Fit, colour_weights
from idid_cli.core.solvers.task import Task
from idid_cli.core.solvers.viewer_fit import bounds_of


class Round(NamedTuple):
    stage: str
    steps: int
    luma_share: float


FIRST = Round("solving", 24, LUMA_SHARE)
"""On the held-out Kodak crops, half or twice the steps move the PSNR by 0.02 dB at most."""
REFINING = Round("refining", 60, 0.63)
"""Colour counts for more here, as more steps at the same share would buy luma with it."""
START = lanczos(6)
"""A sharp start leaves the network less to amplify, so the result loses less in a lossy file."""
CLOSENESS = 0.01
"""The price of straying from that start. A fifth or five times of it moves the PSNR by 0.02 dB."""
OVERLAP = 12
"""Small pixels. The network sees further, but too faintly to move a solution."""


def enlarged(version: int, geometry: Geometry, small: Array) -> tuple[Array, Backward]:
    times = doublings(geometry)
    doubled, back = with_gradient([load_doubler(version, len(small))] * times, small)
    kernel = rest(after_doubling(geometry, times))
    return kernel.apply(doubled), lambda slope: back(kernel.adjoint(slope))


def descended(task: Task, start: Array, plain: Array, effort: Round) -> Array:
    stored, channels = Coding(start.dtype), start.shape[2]
    large = bleed_colour(task.large) if task.alpha else task.large
    cell = float(1 / (task.geometry.rows.step * task.geometry.columns.step))

    def work(patch: patches.Patch) -> Array:
        if not min(patch.geometry.large):
            return np.asarray(start[patch.small])
        small, anchor = (stored.to_planes(image[patch.small]) for image in (start, plain))
        target, part = stored.to_planes(large[patch.large]), task.within(patch)
        lows, highs = (np.broadcast_to(np.float32(end), small.shape) for end in bounds_of(part))
        for group in channel_groups(channels, task.alpha):
            if task.alpha and group.start == channels - 1:
                weights = 1.0 if part.weights is None else part.weights
            else:
                weights = colour_weights(part)
            if np.ptp(target[group], axis=(1, 2)).any():
                fit = Fit(target[group], weights, stored.dtype, effort.luma_share)
                objective = fit.objective(
                    partial(enlarged, task.interpolator.version, patch.geometry),
                    anchor[group],
                    CLOSENESS * cell,
                )
                bounds = lows[group], highs[group]
                small[group] = descend(objective, small[group], bounds, effort.steps, 2 * cell)
        return stored.from_planes(small)

    times = doublings(task.geometry)
    parts = network_patches(task.geometry, OVERLAP, 2 ** (times - 1))
    steps = effort.steps * len(channel_groups(channels, task.alpha))
    small = patches.assemble(work, parts, start, effort.stage, large=False, steps=steps)
    return task.finished(small)


def solve(task: Task, options: SolverOptions) -> Array:
    plain = task.filtered(START.shrinking)
    if not doublings(task.geometry):
        return plain
    first = descended(task, plain, plain, FIRST)
    if not options.refine:
        return first
    refined = descended(task, first, plain, REFINING)
    return refined if (task.errors(refined) <= task.errors(first)).all() else first
