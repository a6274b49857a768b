"""What an interpolator offers. That alone decides which solver finds its IDID."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from idid_cli.core.geometry import Axis, Edge, Geometry
from idid_cli.core.grids import DOUBLINGS, GridNeeds
from idid_cli.core.kernels import Kernel
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.operators import IDENTITY, Operator, cropping, separable
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.samples import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Interpolator(GridNeeds):
    premultiplies: bool = True
    linear_light: bool = False
    origin: Fraction | None = None
    """Where the first large pixel sits, for a program with a grid of its own."""

    def placed(self, axis: Axis) -> Axis:
        if self.origin is None or axis.align != "center" or axis.large == axis.small:
            return axis
        return replace(axis, origin=self.origin)


@dataclass(frozen=True, eq=False, kw_only=True)
class Filtering(Interpolator):
    """An interpolator whose result is a weighted sum of small pixels."""

    def operator(self, small: Array, geometry: Geometry) -> Operator:
        """The enlargement, with the weights that it would use on the planes `small`."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Separable(Filtering):
    matrix: AxisMatrix
    kernel: Kernel | None = None
    """Set where the name also stands for conventional shrinking with this kernel."""

    def along(self, axis: Axis) -> Banded:
        return axis_matrix(self.matrix, axis)

    def operator(self, small: Array, geometry: Geometry) -> Operator:
        return separable(self.along(geometry.rows), self.along(geometry.columns))


@dataclass(frozen=True, eq=False, kw_only=True)
class NonSeparable(Filtering):
    freeze: Callable[[Array, Geometry], Operator]
    adaptive: bool
    """Whether the weights depend on the picture."""

    def operator(self, small: Array, geometry: Geometry) -> Operator:
        return self.freeze(small, geometry)


def from_kernel(name: str, kernel: Kernel) -> Separable:
    return Separable(name=name, matrix=kernel.enlarging, kernel=kernel)


def from_doubling(
    name: str, double: Callable[[Array], Operator], *, adaptive: bool, edge: Edge = "clamp"
) -> NonSeparable:
    """A method defined for 2× on the corner grid. It reaches 4× and 8× by repetition."""

    def freeze(small: Array, geometry: Geometry) -> Operator:
        whole, step = IDENTITY, geometry.rows.step
        while step < 1:
            step *= 2
            doubled = 2 * small.shape[1], 2 * small.shape[2]
            wanted = [math.ceil(axis.large * step) for axis in (geometry.rows, geometry.columns)]
            stage = cropping(doubled, tuple(wanted)) @ double(small)
            whole = stage @ whole
            if step < 1:
                small = stage.apply(small)
        return whole

    return NonSeparable(
        name=name,
        freeze=freeze,
        adaptive=adaptive,
        factors=DOUBLINGS,
        align="corner",
        edge=edge,
        any_edge=False,
    )
