"""Any linear operator: preconditioned conjugate gradients on HᵀH x = Hᵀy."""

import numpy as np

from idid_cli.core.geometry import Geometry
from idid_cli.core.kernels import BICUBIC
from idid_cli.core.linear.operators import Operator, inner_product, separable
from idid_cli.core.patches import Patch
from idid_cli.core.pinv_cache import pseudo_inverses
from idid_cli.core.samples import WHITE, Array
from idid_cli.core.solvers.task import Task

MOST_STEPS = 60
"""A guard. On Kodak crops a quarter of these give the same PSNR."""


def bicubic_inverse(geometry: Geometry) -> Operator:
    """Every interpolator resembles bicubic, whose H⁺H⁺ᵀ = (HᵀH)⁻¹ is the preconditioner."""
    return separable(*pseudo_inverses(BICUBIC.enlarging, geometry, 1e-3))


def precision_for(dtype: np.dtype[np.generic]) -> float:
    """The root mean square step, in 8-bit levels, at which a solve has converged."""
    return 1e-2 if dtype == np.uint8 else 1e-4


def least_squares(
    operator: Operator, target: Array, start: Array, inverse: Operator, precision: float
) -> Array:
    """`precision` is for a target that reaches white. A fainter one is solved as finely."""
    scale = float(np.abs(target).max()) / WHITE or 1.0
    x = start / scale
    residual = operator.adjoint(target / scale - operator.apply(x))
    direction, previous = np.zeros_like(x), 1.0
    for _ in range(MOST_STEPS):
        step = inverse.apply(inverse.adjoint(residual))
        if inner_product(step, step) <= precision**2 * step.size:
            break
        energy = inner_product(residual, step)
        direction = step + energy / previous * direction
        image = operator.apply(direction)
        length = energy / inner_product(image, image)
        x += length * direction
        residual = residual - length * operator.adjoint(image)
        previous = energy
    return x * scale


def solve(task: Task, frozen_at: Array | None = None) -> Array:
    """`frozen_at` is the small image that gives a content-dependent method its weights."""
    coding = task.coding

    def work(patch: Patch) -> Array:
        target, inverse = coding.to_planes(task.large[patch.large]), bicubic_inverse(patch.geometry)
        start = inverse.apply(target)
        guide = start if frozen_at is None else coding.to_planes(frozen_at[patch.small])
        operator = task.interpolator.operator(guide, patch.geometry)
        precision = precision_for(coding.dtype)
        return coding.from_planes(least_squares(operator, target, start, inverse, precision))

    return task.bounded(task.in_patches(work, "solving"))
