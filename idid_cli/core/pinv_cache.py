"""The pseudo-inverse of a banded enlargement H, block by block.

The rows of H⁺ = (HᵀH)⁻¹Hᵀ decay exponentially, so a block of them follows from the columns of H
within an overlap.

Where H nearly loses a pattern (factors close to 1), inverting it would show as ripples. There the
problem becomes ‖Hx - y‖² + λ‖x - Cy‖², with C the conventional shrink, whose answer
(HᵀH + λ)⁻¹(Hᵀ + λC) y fits y at least as well as Cy does.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from idid_cli.core.byte_cache import ByteCache
from idid_cli.core.geometry import Axis, Edge, Geometry
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.gram import Gram
from idid_cli.core.linear.inverse_rows import inverse_rows
from idid_cli.core.linear.tridiagonal import Tridiagonal
from idid_cli.core.parallel import single_threaded_blas
from idid_cli.core.samples import Array

BLOCK = 480
"""Rows solved at a time. Divisible by 2, 3 and 4, so that blocks repeat for the common factors."""
FIRST_OVERLAP = 24
"""Columns. The overlap grows from here until the rows have decayed.

It is at least half of `PROBE`, so that the Gram matrix holds every probe.
"""
PROBE = 32
"""Columns whose smallest eigenvalue stands for that of H: more than a usual row's reach."""
EDGE_COLUMNS = 4
"""The columns that an edge rule changes, for kernels up to Lanczos-4."""
WEAKEST = 0.04
"""Damping starts when H keeps less than this of some pattern's power: a gain of 5."""
NEAR_ONE, WEAKEST_NEAR_ONE = 0.95, 0.5
"""At such steps the weak places form wide bands, which the eye picks out."""
STRONGEST_DAMPING = 0.3
"""λ for a pattern that H loses entirely. It falls in a straight line to 0 at the limits above."""
RIM_DAMPING = 0.01
"""For the pixels at the ends of a window, which the large image may hardly see: a gain of 5."""
EARLIER_AXES = 256
"""Kept at most: about as many lengths as the sides of small photographs have."""

AxisMatrix = Callable[[Axis], Banded]

earlier_inverses = ByteCache(8 << 20, EARLIER_AXES)
"""In a data set, sides recur even where sizes do not. These lack the engine's bulky blocks."""


def tolerance_for(dtype: np.dtype[np.generic]) -> float:
    """How much weight a row may lose from each tail: a tenth of a level at most."""
    return 4e-4 if dtype == np.uint8 else 1e-7


@lru_cache(maxsize=32)
def axis_matrix(matrix: AxisMatrix, axis: Axis) -> Banded:
    return matrix(axis)


@lru_cache(maxsize=32)
def pseudo_inverse(matrix: AxisMatrix, axis: Axis, tolerance: float) -> Banded:
    def solve() -> tuple[Array, Array]:
        with single_threaded_blas():
            inverse = local_problems(matrix, axis).inverse(tolerance)
        # The engine filters 8-bit samples in single precision anyway.
        precision = np.float32 if tolerance >= tolerance_for(np.dtype(np.uint8)) else np.float64
        return inverse.starts, inverse.weights.astype(precision)

    starts, weights = earlier_inverses.get((matrix, axis, tolerance), solve)
    return Banded(starts, weights, axis.large)


def pseudo_inverses(
    matrix: AxisMatrix, geometry: Geometry, tolerance: float
) -> tuple[Banded, Banded]:
    """For the rows, then the columns: the order that the engine takes."""
    columns, rows = (pseudo_inverse(matrix, axis, tolerance) for axis in geometry)
    return rows, columns


@lru_cache(maxsize=EARLIER_AXES)
def overshoots(matrix: AxisMatrix, axis: Axis) -> bool:
    """Whether the inverse has so much gain, or so little to win, that clipping can undo it."""
    if 0.8 < float(axis.step) < 1:
        return True
    problems = local_problems(matrix, axis)
    return problems.weakest_bound < 0.2 and problems.weakest_near(axis.small // 2) < 0.2


def forget() -> None:
    """So that the next image is timed as the first."""
    earlier_inverses.clear()
    for cached in axis_matrix, pseudo_inverse, overshoots, local_problems:
        cached.cache_clear()


@lru_cache(maxsize=2)
def local_problems(matrix: AxisMatrix, axis: Axis) -> "LocalProblems":
    """Kept only until an image's two axes have been asked all their questions."""
    return LocalProblems(axis_matrix(matrix, axis), axis)


class LocalProblems:
    def __init__(self, enlarging: Banded, axis: Axis) -> None:
        self.enlarging, self.axis = enlarging, axis
        self.periodic = axis.edge == "wrap"
        self.tridiagonal = Tridiagonal.of(enlarging) if axis.small <= BLOCK else None
        self.solved: dict[tuple[object, ...], tuple[Array, Array]] = {}

    @property
    def columns(self) -> Banded:
        return self.enlarging.transposed

    @cached_property
    def distinct(self) -> int:
        """So many columns are solved for. The rest are their mirror images."""
        axis = self.axis
        # H alone could be symmetric on a grid where the conventional shrink is not.
        is_centred = 2 * axis.origin + (axis.large - 1) * axis.step == axis.small - 1
        if is_centred and axis.window_start is None and self.enlarging.is_centrosymmetric():
            return (axis.small + 1) // 2
        return axis.small

    @cached_property
    def conventional(self) -> Banded:
        shrinking, large = LANCZOS3.shrinking(self.axis), self.axis.large
        if not self.periodic or self.axis.window_start is None:
            return shrinking
        # Far outside a window its rows are many laps away, and each solve would span them all.
        middles = shrinking.starts + shrinking.taps // 2
        laps = (middles - self.columns.starts + large // 2) // large
        return Banded(shrinking.starts - laps * large, shrinking.weights, large)

    @cached_property
    def density(self) -> float:
        """Large pixels for each small one."""
        if self.axis.window_start is None:
            return self.axis.large / self.axis.small
        return float(1 / self.axis.step)

    @cached_property
    def shown(self) -> range:
        """The columns that lie wholly inside the window, and always at least one."""
        axis = self.axis
        if axis.window_start is None:
            return range(axis.small)
        first = min(max(math.ceil(axis.window_start), 0), axis.small - 1)
        stop = math.floor(axis.window_start + axis.large * axis.step)
        return range(first, min(max(stop, first + 1), axis.small))

    @property
    def rims(self) -> tuple[slice, slice]:
        return slice(self.shown.start + 1), slice(self.shown.stop - 1, None)

    def around(self, first: int, stop: int, overlap: int) -> tuple[int, int]:
        if self.periodic:
            return first - overlap, stop + overlap
        return max(first - overlap, 0), min(stop + overlap, self.axis.small)

    @cached_property
    def gram(self) -> Gram:
        """HᵀH for all distinct columns."""
        return self.gram_between(*self.around(0, self.distinct, FIRST_OVERLAP))

    def gram_between(self, low: int, high: int) -> Gram:
        return Gram.of(self.columns.rows(low, high), self.enlarging.taps - 1)

    @cached_property
    def weakest_bound(self) -> float:
        """No `weakest_near` is lower. For most kernels that spares finding any eigenvalue."""
        return (self.tridiagonal or self.gram).least_eigenvalue_bound() / self.density

    def weakest_near(self, column: int) -> float:
        low, high = self.around(column, column + 1, PROBE // 2)
        if self.axis.window_start is not None:
            low = min(max(low, self.shown.start), self.shown.stop - 1)
            high = max(min(high, self.shown.stop), low + 1)
        local = self.columns.rows(low, high)
        dense = local.window(*local.extent)
        return float(np.linalg.eigvalsh(dense @ dense.T)[0]) / self.density

    @cached_property
    def weakest(self) -> Array:
        """Around each column, the least share of a pattern's power that H keeps.

        One figure stands for the interior, and one for each edge.
        """
        count = self.axis.small
        margin = 0 if self.periodic or count <= 2 * PROBE else PROBE // 2 + EDGE_COLUMNS
        power = np.square(self.columns.weights).sum(axis=1)[margin : count - margin]
        weakest = np.full(
            count, min(map(self.weakest_near, {margin + int(power.argmin()), count // 2}))
        )
        for column, edge in ((0, weakest[:margin]), (count - 1, weakest[count - margin :])):
            np.minimum(edge, self.weakest_near(column), out=edge)
        return weakest

    @cached_property
    def damping(self) -> Array:
        """λ for each column."""
        limit = WEAKEST_NEAR_ONE if NEAR_ONE <= float(self.axis.step) < 1 else WEAKEST
        damping = np.zeros(self.axis.small)
        if self.weakest_bound < limit:
            damping += STRONGEST_DAMPING * np.maximum(0, 1 - self.weakest / limit)
        if self.axis.window_start is not None:
            whole = LocalProblems(self.enlarging, replace(self.axis, window_start=None))
            for rim, column in zip(self.rims, (0, self.axis.small - 1), strict=True):
                missing = RIM_DAMPING - whole.weakest_near(column) * whole.density / self.density
                np.maximum(damping[rim], missing, out=damping[rim])
        return np.asarray(damping * self.density)

    def inverse(self, tolerance: float) -> Banded:
        if self.tridiagonal and self.weakest_bound > WEAKEST and not self.damping.any():
            return self.tridiagonal.pseudo_inverse(tolerance)
        count, small, large = self.distinct, self.axis.small, self.axis.large
        blocks = {
            at: self.block(at, min(at + BLOCK, count), tolerance) for at in range(0, count, BLOCK)
        }
        taps = max(block.shape[1] for _, block in blocks.values())
        starts, weights = np.empty(small, int), np.zeros((small, taps))
        for at, (firsts, block) in blocks.items():
            starts[at : at + len(block)] = firsts
            weights[at : at + len(block), : block.shape[1]] = block
        starts[count:] = large - taps - starts[: small - count][::-1]
        weights[count:] = weights[: small - count][::-1, ::-1]
        # Folding leaves traces of the far tails beyond the ends, which must not wrap round.
        edge: Edge = "wrap" if self.periodic else "clamp"
        return Banded.with_edges(starts, weights, large, edge)

    def block(
        self, first: int, stop: int, tolerance: float, overlap: int = FIRST_OVERLAP
    ) -> tuple[Array, Array]:
        """Starts and weights of these rows of the inverse. The overlap grows until they decay."""
        low, high = self.around(first, stop, overlap)
        damping = self.damping.take(np.arange(low, high), mode="wrap")
        parts = [self.columns.rows(low, high)]
        if damping.any():
            parts.append(self.conventional.rows(low, high))
        left = int(parts[0].starts[0])
        key = (
            (first - low, high - stop, tolerance, damping.tobytes()),
            *(((part.starts - left).tobytes(), part.weights.tobytes()) for part in parts),
        )
        if key not in self.solved:
            is_whole = (low, high) == self.around(0, self.distinct, FIRST_OVERLAP)
            gram = self.gram if is_whole else self.gram_between(low, high)
            wanted = slice(first - low, stop - low)
            starts, weights, reach = inverse_rows(
                gram, parts, damping, wanted, tolerance, self.density
            )
            if reach > overlap and self.around(first, stop, reach) != (low, high):
                return self.block(first, stop, tolerance, reach)
            self.solved[key] = starts - left, weights
        starts, weights = self.solved[key]
        return starts + left, weights
