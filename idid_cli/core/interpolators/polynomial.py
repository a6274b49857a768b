"""Polynomial and grey polynomial interpolators (Hsieh, Huang and Feng).

A line is cut into segments of order + 1 samples that share their ends, and each gets the polynomial
through its samples. The grey variant fits the running sum, differentiates, and smooths.
"""

from collections.abc import Callable

import numpy as np

from idid_cli.core.geometry import Axis
from idid_cli.core.interpolators.base import Interpolator, Separable
from idid_cli.core.linear.banded import Banded
from idid_cli.core.names import Method, Parameter
from idid_cli.core.needs import WHOLE_FACTORS
from idid_cli.core.samples import Array


def polynomial_weights(order: int, factor: int) -> Array:
    """The weights of a segment's samples at each of its large pixels, the last end included."""
    places = np.arange(order * factor + 1) / factor
    return np.vander(places, order + 1) @ np.linalg.inv(np.vander(np.arange(order + 1.0)))


def grey_weights(order: int, factor: int, alpha: float) -> Array:
    accumulated = polynomial_weights(order, factor) @ np.tri(order + 1)
    weights = np.zeros_like(accumulated)
    for place in range(len(weights)):
        if place % factor:
            slope = (accumulated[place] - accumulated[place - 1]) * factor
            weights[place] = alpha * weights[place - 1] + (1 - alpha) * slope
        else:
            weights[place, place // factor] = 1
    return weights


def segmented(name: str, order: int, weights: Callable[[int], Array]) -> Interpolator:
    def matrix(axis: Axis) -> Banded:
        factor = axis.step.denominator
        segment, place = np.divmod(np.arange(axis.large), order * factor)
        return Banded.with_edges(segment * order, weights(factor)[place], axis.small, "clamp")

    return Separable(
        name=name,
        matrix=matrix,
        factors=WHOLE_FACTORS,
        align="corner",
        edge="clamp",
        any_edge=False,
    )


def plain(name: str, order: int) -> Interpolator:
    return segmented(name, order, lambda factor: polynomial_weights(order, factor))


def grey(name: str, order: int, alpha: float) -> Interpolator:
    return segmented(name, order, lambda factor: grey_weights(order, factor, alpha))


ORDER = Parameter(2, 1, 3)
METHODS = [
    Method("pi", "Piecewise polynomial", plain, {"order": ORDER}),
    Method("gpi", "Grey polynomial", grey, {"order": ORDER, "alpha": Parameter(0.5, 0, 1)}),
]
