"""What an interpolator offers. That alone decides which solver finds its IDID."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from idid_cli.core import patches
from idid_cli.core.geometry import Axis, Edge, Geometry, Region
from idid_cli.core.kernels import BOX, NEAREST, Kernel
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.linear.operators import IDENTITY, Operator, cropping, separable
from idid_cli.core.needs import DOUBLINGS, GridNeeds
from idid_cli.core.pinv_cache import AxisMatrix, axis_matrix
from idid_cli.core.samples import Array, Coding
from idid_cli.errors import OptionError


@dataclass(frozen=True, eq=False, kw_only=True)
class Interpolator(GridNeeds):
    """It offers an `operator`, or else an `enlarge` and a `solver` of its own."""

    premultiplies: bool = True
    linear_light: bool = False
    reads_shown_size: bool = False
    """Whether the program shows a JPEG at the size that its EXIF asks for."""
    origin: Fraction | None = None
    """Where the first large pixel sits, for a program with a grid of its own."""
    takes_window: bool = False
    matrix: AxisMatrix | None = None
    """Set where it is separable."""
    kernel: Kernel | None = None
    """Set where the name also stands for conventional shrinking with this kernel."""
    adaptive: bool = False
    """Whether the operator's weights depend on the picture."""
    solver: str | None = None
    """The module of `core.solvers` whose `solve` is its own IDID. The strength comes afterwards."""
    version: int = 0
    """Which of its shipped weights a network has."""
    fallback: str | None = None
    """The interpolator to shrink for instead, on an image where that one scores higher."""
    needs_exact_pixels: bool = False
    """Whether only the untouched result of its solver enlarges well."""
    stand_in: "Interpolator | None" = None
    """A cheap one that behaves like it, for searches."""
    when_edited: str = "lanczos3"
    """What enlarges a file whose pixels should be exact and are not."""

    def placed(self, axis: Axis) -> Axis:
        if self.origin is None or axis.align != "center" or axis.step == 1:
            return axis
        return replace(axis, origin=self.origin)

    def along(self, axis: Axis) -> Banded:
        assert self.matrix
        return axis_matrix(self.matrix, axis)

    def operator(self, small: Array, geometry: Geometry) -> Operator:
        """The enlargement, with the weights that it would use on the planes `small`."""
        raise NotImplementedError

    def enlarge(self, small: Array, geometry: Geometry, coding: Coding) -> Array:
        """From stored pixels, (height, width, channels), to stored pixels."""

        def work(patch: patches.Patch) -> Array:
            planes = coding.to_planes(small[patch.small])
            return coding.from_planes(self.operator(planes, patch.geometry).apply(planes))

        return patches.assemble(work, patches.cover(geometry), small, "enlarging", large=True)

    def reached(self, geometry: Geometry) -> tuple[Region, Geometry]:
        """The small pixels that a window leaves in play, and the geometry of those alone."""
        if all(axis.window_start is None for axis in geometry):
            return (slice(0, geometry.rows.small), slice(0, geometry.columns.small)), geometry
        spans = []
        for axis in geometry:
            first, stop = (0, axis.small) if axis.window_start is None else self.along(axis).extent
            wraps = axis.edge == "wrap" and (first < 0 or stop > axis.small)
            inside = slice(max(first, 0), min(stop, axis.small))
            spans.append(slice(0, axis.small) if wraps else inside)
        return geometry.narrowed(*spans)

    def check_labels(self) -> None:
        if self.kernel not in (NEAREST, BOX):
            raise OptionError(f"labels are enlarged by nearest, as {self.name} would mix classes")


@dataclass(frozen=True, eq=False, kw_only=True)
class Separable(Interpolator):
    takes_window: bool = True

    def operator(self, small: Array, geometry: Geometry) -> Operator:
        return separable(self.along(geometry.rows), self.along(geometry.columns))

    def enlarge(self, small: Array, geometry: Geometry, coding: Coding) -> Array:
        if max(geometry.large) > patches.LONG_SIDE:
            return self.enlarge_in_runs(small, geometry, coding)
        region, geometry = self.reached(geometry)
        rows, columns = self.along(geometry.rows), self.along(geometry.columns)
        return resample(small[region], rows, columns, coding)

    def enlarge_in_runs(self, small: Array, geometry: Geometry, coding: Coding) -> Array:
        """Each run of a long strip is a window on the small image, with weights of its own."""
        if not self.factors.stretches:
            return super().enlarge(small, geometry, coding)
        large = np.empty((*reversed(geometry.large), small.shape[2]), small.dtype)
        runs = (
            [slice(at, min(at + patches.RUN, side)) for at in range(0, side, patches.RUN)]
            for side in geometry.large
        )
        for columns, rows in product(*runs):
            parts = (
                replace(axis, window_start=Fraction(0)).part(slice(0, axis.small), run)
                for axis, run in zip(geometry, (columns, rows), strict=True)
            )
            large[rows, columns] = self.enlarge(small, Geometry(*parts), coding)
        return large


@dataclass(frozen=True, eq=False, kw_only=True)
class NonSeparable(Interpolator):
    freeze: Callable[[Array, Geometry], Operator]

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
