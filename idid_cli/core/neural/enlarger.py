"""A network that corrects a bicubic enlargement, on planes with white at WHITE."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from idid_cli.core.geometry import Axis
from idid_cli.core.kernels import BICUBIC
from idid_cli.core.linear.operators import Operator, separable, shuffle, unshuffle
from idid_cli.core.neural.network import Network
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.samples import WHITE, Array

Backward = Callable[[Array], Array]
"""From a gradient on a result to the gradient on what it was made from."""


@dataclass(frozen=True)
class Enlarger:
    network: Network

    @property
    def factor(self) -> int:
        return math.isqrt(len(self.network.tail) // self.network.head.shape[-1])

    def bicubic(self, matrix: AxisMatrix, small: Array) -> Operator:
        factor = self.factor
        axes = (
            Axis.on_grid(m * factor, m, Fraction(factor), "center", "renorm")
            for m in small.shape[1:]
        )
        return separable(*(axis_matrix(matrix, axis) for axis in axes))

    def detail(self, small: Array, gates: list[Array] | None) -> Array:
        """The correction, with a plane for each place in a cell."""
        return WHITE * self.network(small / WHITE, gates)

    def detail_back(self, slope: Array, gates: list[Array]) -> Array:
        return self.network.back(slope, gates)

    def __call__(self, small: Array, gates: list[Array] | None = None) -> Array:
        """`gates` collects what `back` needs."""
        detail = shuffle(self.detail(small, gates), self.factor)
        return self.bicubic(BICUBIC.enlarging, small).apply(small) + detail

    def back(self, slope: Array, gates: list[Array]) -> Array:
        through_network = self.detail_back(unshuffle(slope, self.factor), gates)
        return self.bicubic(BICUBIC.enlarging, through_network).adjoint(slope) + through_network


def reach(enlargers: Sequence[Enlarger]) -> int:
    """The small pixels that an output of one after another can depend on, in each direction."""
    return sum(-(-each.network.reach // 2**index) for index, each in enumerate(enlargers))


def with_gradient(enlargers: Sequence[Enlarger], planes: Array) -> tuple[Array, Backward]:
    """Enlarge with one after another."""
    records: list[tuple[Enlarger, list[Array]]] = [(enlarger, []) for enlarger in enlargers]
    for enlarger, gates in records:
        planes = enlarger(planes, gates)

    def back(slope: Array) -> Array:
        for enlarger, gates in reversed(records):
            slope = enlarger.back(slope, gates)
        return slope

    return planes, back
