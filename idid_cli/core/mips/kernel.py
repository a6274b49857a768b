"""The kernel that makes the best mip levels for trilinear filtering.

A GPU samples two levels bilinearly and blends them, so a level is seen both magnified and minified.
Plain IDID allows only for the first, and its levels flicker. `benchmarks/mips/fit_kernel.py`
minimises the error of the blended view, with a price on flicker, over all levels together. A kernel
for each level gained 0.01 dB on one for all, so there is one.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from idid_cli.core.kernels import BSPLINE, LANCZOS3, Kernel
from idid_cli.core.samples import Array

OUTER_WEIGHTS = -0.167, -0.223, -0.020, 0.070
"""From `fit_kernel.py`, on the spectrum of the CLIC photographs."""


def spline_kernel(outer_weights: Sequence[float]) -> Kernel:
    """A sum of cubic B-splines half a texel apart, with these weights from the third outward.

    The first two make the even weights and the odd weights each add up to 1. Every pixel of the
    original then counts the same in a level, and so the mean is kept.
    """
    half = [1 - 2 * sum(outer_weights[::2]), 0.5 - sum(outer_weights[1::2]), *outer_weights]

    def function(x: Array) -> Array:
        knots = np.floor(2 * x)[..., None] + np.arange(-1, 3)
        weights = np.take([*half, 0], np.abs(knots).astype(int), mode="clip")
        return np.asarray((weights * BSPLINE.function(2 * x[..., None] - knots)).sum(axis=-1))

    return Kernel(function, (len(half) + 1) / 2)


@lru_cache(maxsize=8)
def trilinear_kernel(strength: float) -> Kernel:
    """From Lanczos-3 at 0 to the solved kernel at 1."""
    solved = spline_kernel(OUTER_WEIGHTS)

    def function(x: Array) -> Array:
        plain = np.where(np.abs(x) < LANCZOS3.support, LANCZOS3.function(x), 0)
        return strength * solved.function(x) + (1 - strength) * plain

    return Kernel(function, solved.support)
