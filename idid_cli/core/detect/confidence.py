"""The kernel to name, and how far to trust the answer."""

import math
from statistics import fmean

import numpy as np

from idid_cli.core.detect.naming import AxisFit, by_whole_levels, fitting_kernels, mean_error
from idid_cli.core.detect.result import Confidence
from idid_cli.core.detect.tuning import tuned_kernel
from idid_cli.core.samples import WHITE, Array, peak

SURE_DIP, SURE_SIDE = 0.7, 100
"""A dip that lossless enlargements reach and coded ones seldom do, and the pixels that it takes to
rank the kernels. With these, nothing wrong is sure in the benchmarks."""
SURE_SURPRISE = 16
"""For pixel art: its jumps would fit by luck once in millions of pictures."""
ROUNDING_GREY, ROUNDING_COLOUR, ROUNDING_DEEP = 0.4, 0.3, 0.1
"""The error that rounding after each of two passes explains. Luma averages three such errors."""
POOR = 2.0
"""Levels: over twice what JPEG at quality 90 or H.264 at CRF 28 usually leaves."""
WORTH_TUNING = 0.9
"""A fitted kernel must cut the error to this share, and down to what rounding explains."""


def judged(fits: list[AxisFit], picture: Array) -> tuple[str, Confidence]:
    kernels = fitting_kernels(fits)
    if len(fits) == 1:
        return kernels[0], "one-axis"
    if len(kernels) > 1:
        kernels = by_whole_levels(kernels, picture, [grid for _, grid in fits])
    kernel, error = kernels[0], mean_error(fits, kernels[0])
    # The fit absorbs the share `step` of any noise's power.
    rounding = rounding_error(picture) * fmean(math.sqrt(1 - grid.step) for _, grid in fits)
    # Exact `nearest` is found from its jumps. Here a finer grid may stand in for the true one.
    if kernel != "nearest" and all(lines.dip(kernel, grid) <= SURE_DIP for lines, grid in fits):
        tuned = tuned_kernel(fits)
        if mean_error(fits, tuned) < min(WORTH_TUNING * error - 1e-3, rounding):
            # Other numbers fit nearly as well, so these are never sure.
            return tuned, "likely"
        if len(kernels) == 1 and error <= rounding and min(picture.shape[:2]) >= SURE_SIDE:
            return kernel, "sure"
    return kernel, "poor-fit" if error > POOR else "likely"


def rounding_error(picture: Array) -> float:
    levels = picture[::7, ::7, :3] * (WHITE / peak(picture.dtype))
    if np.abs(levels - levels.round()).max() > 0.1:
        return ROUNDING_DEEP
    is_colour = levels.shape[2] == 3 and np.median(np.ptp(levels, axis=2)) > 2
    return ROUNDING_COLOUR if is_colour else ROUNDING_GREY
