"""Lines of an image, and how well an enlargement on a given grid explains them."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from idid_cli.core.detect.grid import FARTHEST_TURN, Enlargement, Grid
from idid_cli.core.geometry import Axis
from idid_cli.core.metrics import seen
from idid_cli.core.samples import BT601, WHITE, Array, holds_value, peak

POOLED_LINES, FITTED_SAMPLES = 384, 80_000
"""How much is searched for peaks, and fitted. They set the time: about a second at 1080p."""
FEWEST_LINES, FEWEST_IN_A_FRAME = 24, 6
"""Floors under those budgets, for long lines and for many frames."""
NOISE = 0.02
"""Levels. It keeps a flat image, which every grid fits, from showing a dip."""
FLAT = 4
"""Levels. A codec's noise on a black frame stays within this range."""
NUDGE = Fraction(1, 1000)
"""Small pixels, for a derivative by differences."""
ROUNDS, SETTLED = 5, 2e-3
"""The descent ends at a move of this many small pixels, a seventh of what snapping neglects."""
END = 4
"""Pixels at each end of a line, where the edge rule shows."""


def grey(pixels: Array, alpha: bool) -> Array:
    """In 8-bit levels. Lossy formats keep luma at full size, and not chroma."""
    planes = seen(pixels, alpha, background=0)
    mixed = np.tensordot(BT601, planes, 1) if len(planes) == 3 else planes.mean(axis=0)
    return np.asarray(mixed * WHITE, np.float32)


def spread_lines(frames: Sequence[Array], alpha: bool, axis: int) -> Array:
    """Evenly spread grey rows (axis 0) or columns (axis 1): (frames, count, length)."""
    across = frames[0].shape[axis]
    count = min(across, max(POOLED_LINES // len(frames), FEWEST_LINES))
    chosen = np.linspace(0, across - 1, count).round().astype(int)
    lines = [grey(frame.take(chosen, axis).swapaxes(0, axis), alpha) for frame in frames]
    return bridged(np.stack(lines))


def averaged_lines(frames: Sequence[Array], alpha: bool, axis: int, group: int) -> Array:
    """The same shape, but every line counts: each is the mean of a group of neighbours."""
    count, means = frames[0].shape[axis] // group, []
    for frame in frames:
        members = [frame.swapaxes(0, axis)[first::group][:count] for first in range(group)]
        total = members[0].astype(np.float32)
        for member in members[1:]:
            total += member
        means.append(grey(total / np.float32(group * peak(frame.dtype)), alpha))
    return bridged(np.stack(means))


def with_gaps(pixels: Array, nodata: float | None) -> Array:
    """With NaN in the cells that hold no data, and so as floats if there are any."""
    if nodata is None or not (missing := holds_value(pixels, nodata)).any():
        return pixels
    return np.where(missing, np.nan, pixels) / peak(pixels.dtype)


def bridged(pool: Array) -> Array:
    """Gaps become straight lines, which every grid fits. A smooth fill would be an enlargement."""
    missing = ~np.isfinite(pool)
    for index in zip(*np.nonzero(missing.any(axis=2)), strict=True):
        known = np.flatnonzero(~missing[index])
        if len(known):
            pool[index] = np.interp(np.arange(pool.shape[2]), known, pool[index][known])
    empty = missing.all(axis=2)
    if empty.any():
        pool[empty] = 0 if empty.all() else pool[~empty].mean()
    return pool


def is_flat(frame: Array, alpha: bool) -> bool:
    """Whether it has nothing to go by, like the black between two scenes."""
    sample = grey(frame[:: max(1, len(frame) // 64)], alpha)
    return bool(np.ptp(sample) <= (FLAT if frame.dtype == np.uint8 else 0))


def busiest(pool: Array, count: int) -> Array:
    """That many lines of each frame, as the columns of one array."""
    order = np.argsort(-np.abs(np.diff(pool)).sum(axis=2), kind="stable")[:, :count]
    lines = np.take_along_axis(pool, order[..., None], axis=1)
    return np.ascontiguousarray(lines.reshape(-1, pool.shape[2]).T, float)


class Lines:
    """The busiest lines of a pool, as many from each frame."""

    def __init__(self, pool: Array) -> None:
        self.frames, _, self.length = pool.shape
        count = max(FEWEST_LINES, FITTED_SAMPLES // self.length)
        self.samples = busiest(pool, max(FEWEST_IN_A_FRAME, count // self.frames))
        self.errors: dict[tuple[str, Grid], float] = {}

    def typical(self, residual: Array) -> float:
        """The mean absolute value forgives clipped pixels; the frames' median, titles."""
        by_line = np.abs(residual).mean(axis=0)
        return float(np.median(by_line.reshape(self.frames, -1).mean(axis=1)))

    def error(self, kernel: str, grid: Grid) -> float:
        if (kernel, grid) not in self.errors:
            enlargement = Enlargement(kernel, grid.open_axis(self.length))
            self.errors[kernel, grid] = self.typical(enlargement.residual(self.samples))
        return self.errors[kernel, grid]

    def error_at_ends(self, kernel: str, axis: Axis) -> float:
        residual = Enlargement(kernel, axis).residual(self.samples)
        return self.typical(np.concatenate([residual[:END], residual[-END:]]))

    def dip(self, kernel: str, grid: Grid) -> float:
        """The error as a share of that with two small pixels more, or fewer, in the line."""
        steps = (min(grid.step + change / self.length, 1) for change in (-2, 2))
        beside = min(self.error(kernel, grid.turned(step, self.length)) for step in steps)
        return (self.error(kernel, grid) + NOISE) / (beside + NOISE)

    def refined(self, kernel: str, grid: Grid) -> Grid:
        """The nearby grid with the least error."""
        better = self.between_jumps(grid) if kernel == "nearest" else self.descended(kernel, grid)
        return min(better, grid, key=lambda each: self.error(kernel, each))

    def descended(self, kernel: str, grid: Grid) -> Grid:
        """Gauss-Newton steps on what the least squares leave (variable projection)."""
        basis = np.stack([np.ones(self.length), np.linspace(-1, 1, self.length)], axis=1)
        for _ in range(ROUNDS):
            axis = grid.open_axis(self.length)
            enlargement = Enlargement(kernel, axis)
            small = enlargement.undo(self.samples)
            fitted = enlargement(small)
            nudged = Enlargement(kernel, replace(axis, origin=axis.origin + NUDGE))(small)
            slope = enlargement.residual(nudged - fitted) / float(NUDGE)
            residual = self.samples - fitted
            # Huber's weights.
            weighted = slope / np.maximum(np.abs(residual), 2 * self.typical(residual) + 1e-9)
            weighted[:END] = weighted[-END:] = 0
            normal = basis.T @ (basis * np.einsum("ij,ij->i", weighted, slope)[:, None])
            right_side = basis.T @ np.einsum("ij,ij->i", weighted, residual)
            move = np.linalg.lstsq(normal, right_side)[0].clip(-FARTHEST_TURN, FARTHEST_TURN)
            shift, tilt = map(float, move)
            grid = Grid(grid.step + 2 * tilt / (self.length - 1), grid.origin + shift - tilt)
            if abs(shift) + abs(tilt) < SETTLED:
                break
        return grid

    def between_jumps(self, grid: Grid) -> Grid:
        """`nearest` has no slope to descend."""
        sizes = np.abs(np.diff(self.samples, axis=0)).mean(axis=1)
        jumps = np.flatnonzero(sizes > sizes.mean() / 4) + 0.5
        return grid.through(jumps, self.length) if len(jumps) > 1 else grid
