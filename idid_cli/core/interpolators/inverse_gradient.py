"""Kernels weighted by an inverse local gradient (Hwang and Lee, as the survey describes them)."""

from functools import partial

import numpy as np

from idid_cli.core.geometry import Geometry
from idid_cli.core.interpolators.base import Interpolator, NonSeparable, from_kernel
from idid_cli.core.kernels import BICUBIC, BILINEAR, Kernel
from idid_cli.core.linear.operators import Operator, diagonal
from idid_cli.core.names import Method, Parameter
from idid_cli.core.samples import Array


def interpolator(kernel: Kernel, least_trust: float, name: str, alpha: float) -> Interpolator:
    plain = from_kernel(name, kernel)

    def freeze(small: Array, geometry: Geometry) -> Operator:
        guide = np.pad(small.mean(axis=0), 1, "wrap" if geometry.rows.edge == "wrap" else "edge")
        gradient = np.hypot(guide[2:, 1:-1] - guide[:-2, 1:-1], guide[1:-1, 2:] - guide[1:-1, :-2])
        trust = np.maximum(1 / np.sqrt(1 + alpha * gradient / 2), least_trust)[None]
        enlarge = plain.operator(small, geometry)
        # Renormalise to the plain kernel's own sum, which the zero edge rule lowers.
        total, wanted = enlarge.apply(trust), enlarge.apply(np.ones_like(trust))
        scale = np.divide(wanted, total, out=np.ones_like(total), where=np.abs(total) > 1e-4)
        return diagonal(scale) @ enlarge @ diagonal(trust)

    return NonSeparable(name=name, freeze=freeze, adaptive=True)


METHODS = [
    Method(
        "a-bilinear",
        "Bilinear, weighted by the inverse gradient",
        partial(interpolator, BILINEAR, 0.0),
        {"alpha": Parameter(0.1, 0, 10)},
    ),
    Method(
        "a-bicubic",
        "Bicubic, weighted by the inverse gradient",
        # Below about 0.22 the negative lobes could cancel the sum of the weights.
        partial(interpolator, BICUBIC, 0.35),
        {"alpha": Parameter(0.01, 0, 10)},
    ),
]
