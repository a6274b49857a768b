"""The pseudo-inverse of a banded enlargement H, block by block.

The rows of H⁺ = (HᵀH)⁻¹Hᵀ decay exponentially, so a block of them follows from the columns of H
within a halo. Where H nearly loses a pattern (factors close to 1), inverting it would show as
ripples. There the problem becomes ‖Hx - y‖² + λ‖x - Cy‖², with C the conventional shrink, whose
answer (HᵀH + λ)⁻¹(Hᵀ + λC) y fits y at least as well as Cy does.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from idid_cli.core.geometry import Axis, Geometry
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.banded import Banded
from idid_cli.core.parallel import single_threaded_blas
from idid_cli.core.samples import Array

BLOCK = 48
"""Rows solved at a time. Divisible by 2, 3 and 4, so that blocks repeat for the common factors."""
FIRST_HALO, LAST_HALO = 12, 256
"""Columns. The halo grows from the first until the rows have decayed, so these bound the time."""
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

AxisMatrix = Callable[[Axis], Banded]


def tolerance_for(dtype: np.dtype[np.generic]) -> float:
    """How much weight a row may lose from each tail: a tenth of a level at most."""
    return 4e-4 if dtype == np.uint8 else 1e-7


@lru_cache(maxsize=32)
def axis_matrix(matrix: AxisMatrix, axis: Axis) -> Banded:
    return matrix(axis)


@lru_cache(maxsize=32)
def pseudo_inverse(matrix: AxisMatrix, axis: Axis, tolerance: float) -> Banded:
    with single_threaded_blas():
        return LocalProblems(axis_matrix(matrix, axis), axis).inverse(tolerance)


def pseudo_inverses(
    matrix: AxisMatrix, geometry: Geometry, tolerance: float
) -> tuple[Banded, Banded]:
    """For the rows, then the columns: the order that the engine takes."""
    columns, rows = (pseudo_inverse(matrix, axis, tolerance) for axis in geometry)
    return rows, columns


@lru_cache(maxsize=32)
def overshoots(matrix: AxisMatrix, axis: Axis) -> bool:
    """Whether the inverse has so much gain, or so little to win, that clipping can undo it."""
    if 0.8 < axis.step < 1:
        return True
    problems = LocalProblems(axis_matrix(matrix, axis), axis)
    return problems.weakest_near(axis.small // 2) < 0.2


class LocalProblems:
    def __init__(self, enlarging: Banded, axis: Axis) -> None:
        self.enlarging, self.axis = enlarging, axis
        self.columns = enlarging.transposed
        self.periodic = axis.edge == "wrap"
        self.halo = FIRST_HALO
        self.solved: dict[tuple[object, ...], tuple[Array, Array]] = {}

    @cached_property
    def conventional(self) -> Banded:
        return LANCZOS3.shrinking(self.axis)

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

    def around(self, first: int, stop: int, halo: int) -> tuple[int, int]:
        if self.periodic:
            return first - halo, stop + halo
        return max(first - halo, 0), min(stop + halo, self.axis.small)

    def weakest_near(self, column: int) -> float:
        low, high = self.around(column, column + 1, PROBE // 2)
        if self.axis.window_start is not None:
            low = min(max(low, self.shown.start), self.shown.stop - 1)
            high = max(min(high, self.shown.stop), low + 1)
        local = self.columns.rows(low, high)
        dense = local.window(*extent(local))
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
        limit = WEAKEST_NEAR_ONE if NEAR_ONE < self.axis.step < 1 else WEAKEST
        lack = np.maximum(0, 1 - self.weakest / limit)
        damping = STRONGEST_DAMPING * lack
        if self.axis.window_start is not None:
            whole = LocalProblems(self.enlarging, replace(self.axis, window_start=None))
            for rim, column in zip(self.rims, (0, self.axis.small - 1), strict=True):
                missing = RIM_DAMPING - whole.weakest_near(column) * whole.density / self.density
                np.maximum(damping[rim], missing, out=damping[rim])
        return np.asarray(damping * self.density)

    def inverse(self, tolerance: float) -> Banded:
        count = self.axis.small
        blocks = [
            self.block(at, min(at + BLOCK, count), tolerance) for at in range(0, count, BLOCK)
        ]
        weights = np.zeros((count, max(block.shape[1] for _, block in blocks)))
        for index, (_, block) in enumerate(blocks):
            weights[index * BLOCK : (index + 1) * BLOCK, : block.shape[1]] = block
        return Banded(np.concatenate([starts for starts, _ in blocks]), weights, self.axis.large)

    def block(self, first: int, stop: int, tolerance: float) -> tuple[Array, Array]:
        """Starts and weights of these rows of the inverse. The halo grows until they decay."""
        while True:
            low, high = self.around(first, stop, self.halo)
            damping = self.damping.take(np.arange(low, high), mode="wrap")
            parts = [self.columns.rows(low, high)]
            if damping.any():
                parts.append(self.conventional.rows(low, high))
            left, right = extent(*parts)
            key = (
                (first - low, high - stop, damping.tobytes()),
                *(((part.starts - left).tobytes(), part.weights.tobytes()) for part in parts),
            )
            if key not in self.solved:
                dense = [part.window(left, right) for part in parts]
                gram = dense[0] @ dense[0].T + np.diag(damping)
                wanted = np.eye(high - low)[:, first - low : stop - low]
                response = np.linalg.solve(gram, wanted).T
                if self.halo < LAST_HALO and self.leak(response, low, high) > tolerance / 10:
                    self.halo += max(4, self.halo // 2)
                    continue
                right_side = dense[0] + damping[:, None] * dense[-1]
                self.solved[key] = trimmed(response @ right_side, tolerance)
            starts, weights = self.solved[key]
            return starts + left, weights

    def leak(self, response: Array, low: int, high: int) -> float:
        """What is left of a block's response where its halo ends, relative to its peak."""
        size = np.abs(response).max(axis=0)
        before = size[:2].max() if self.periodic or low > 0 else 0
        after = size[-2:].max() if self.periodic or high < self.axis.small else 0
        return float(max(before, after) / size.max())


def extent(*matrices: Banded) -> tuple[int, int]:
    return (
        min(int(matrix.starts.min()) for matrix in matrices),
        max(int(matrix.starts.max()) + matrix.taps for matrix in matrices),
    )


def trimmed(rows: Array, tolerance: float) -> tuple[Array, Array]:
    """Drop each row's tails. Their sum moves to its peak, so flat images stay flat."""
    size = np.abs(rows)
    mass = size.cumsum(axis=1)
    starts = (mass <= tolerance).sum(axis=1)
    stops = (mass < mass[:, -1:] - tolerance).sum(axis=1) + 1
    taps = max(1, int((stops - starts).max()))
    starts = np.minimum(starts, rows.shape[1] - taps)
    index = np.arange(len(rows))
    kept = rows[index[:, None], starts[:, None] + np.arange(taps)]
    kept[index, np.abs(kept).argmax(axis=1)] += rows.sum(axis=1) - kept.sum(axis=1)
    return starts, kept
