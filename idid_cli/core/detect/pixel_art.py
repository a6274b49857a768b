"""Lossless enlargements by `nearest`, found from the places where a line's value jumps.

Every jump lies on a border between two small pixels. Finer grids can hold the same jumps, so the
answer is the coarsest one that does. Programs round a tie either way, and Pillow both ways in one
image, so a large pixel whose centre is on a border may belong to either side.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect.grid import FARTHEST_TURN, UNCHANGED, Grid, Interval, keeps_shape
from idid_cli.core.detect.periods import LARGEST_FACTOR, SMALLEST_FACTOR
from idid_cli.core.detect.snapping import LARGEST_DENOMINATOR
from idid_cli.core.samples import Array

LONGEST_RUN = round(1 / (SMALLEST_FACTOR - 1))
"""The most jumps in a row that the smallest factor leaves."""
FEWEST_JUMPS = 6
"""On an axis. A few rectangles with round coordinates are not pixel art."""
LEAST_SURPRISE = 12
"""Of both axes together: drawings of rectangles reached 10, and an 8×8 sprite at 2.5× passes."""
FILLED = 0.75
"""The share of borders that have a jump, below which a repeating pattern is squared paper."""
FIXED_POINT = 2**16
"""ffmpeg and OpenCV's exact mode round the step to a multiple of one over this."""
OVERSAMPLING = 16
"""Of the jumps' spectrum. A peak then gives the grid to within 1/32 of a small pixel."""


class CellGrid(NamedTuple):
    """A grid that holds the jumps of one axis."""

    surprise: float
    """Minus the logarithm of the chance that one of the grids tried would hold them by luck."""
    span: Interval
    grid: Grid
    start: float
    small: int
    """The count of small pixels that show."""

    @property
    def extent(self) -> float:
        return round(self.span.length * self.grid.step, 6)


def find_cells(
    frames: Sequence[Array], spans: Sequence[Sequence[Interval]]
) -> tuple[CellGrid, CellGrid] | None:
    """Across and down, given the spans that the picture may take on each, the full one first."""
    choices = []
    for axis, (full, *_) in enumerate(spans):
        jumps = jumps_along(frames, axis)
        if jumps is None:
            choices.append([CellGrid(0, full, UNCHANGED, 0, full.length)])
        else:
            choices.append([cells for span in spans[axis] for cells in holding(jumps, span)])

    def merit(pair: tuple[CellGrid, CellGrid]) -> float:
        across, down = pair
        alike = keeps_shape(across.grid, down.grid, across.span.length, down.span.length)
        # Then the second size was not one of many tried.
        return across.surprise + down.surprise + alike * math.log(min(across.small, down.small))

    best = max(product(choices[0], choices[1]), key=merit, default=None)
    return best if best and sum(cells.surprise for cells in best) >= LEAST_SURPRISE else None


def has_exact_jumps(frames: Sequence[Array]) -> bool:
    return all(jumps_along(frames, axis) is not None for axis in (0, 1))


def jumps_along(frames: Sequence[Array], axis: int) -> Array | None:
    """The columns (axis 0) or rows that differ from the one before. None if nearly all do."""
    differs = np.zeros(frames[0].shape[1 - axis] - 1, bool)
    lines = [frame.swapaxes(0, axis) for frame in frames]
    # A few lines settle it for most pictures.
    for part in (lines[0][::32], *lines):
        bits = part.view(f"u{part.itemsize}")  # NaN equals itself in this form.
        differs |= (bits[:, 1:] != bits[:, :-1]).any(axis=0).any(axis=1)
        runs = np.diff(np.flatnonzero(~differs), prepend=-1, append=len(differs)) - 1
        if runs.max() > min(LONGEST_RUN, len(differs) - 1):
            return None
    return np.flatnonzero(differs) + 1


def holding(jumps: Array, span: Interval) -> Iterator[CellGrid]:
    """The grids that hold the jumps inside the span, unless luck explains that."""
    jumps, length = jumps[(jumps > span.start) & (jumps < span.stop)] - span.start, span.length
    count = len(jumps)
    if count < FEWEST_JUMPS:
        return
    # About length / count sizes are as good as each other. A crop multiplies that by the steps and
    # the offsets that so many jumps can tell apart.
    for candidates, tried in (whole_grids, length / count), (cropped_grids, length * count):
        for grid in candidates(jumps, length):
            cells = cells_on(grid, jumps, span)
            if cells and cells.surprise > math.log(tried):
                yield cells._replace(surprise=cells.surprise - math.log(tried))


def cells_on(grid: Grid, jumps: Array, span: Interval) -> CellGrid | None:
    places = grid.origin + (jumps - 0.5) * grid.step + 0.5
    borders, slack = places.round(), span.length / FIXED_POINT
    misfits = places - borders
    if np.abs(misfits).max() > grid.step / 2 + slack or not np.diff(borders).all():
        return None
    ties = misfits[np.abs(misfits) > grid.step / 2 - 1e-9] > 0
    turns = int(np.count_nonzero(np.diff(ties)))
    # No program changes its way with ties at nearly every one.
    if turns > len(ties) / 2 + 1 or is_pattern(borders):
        return None
    first = min(math.floor(grid.at(0) + 0.5 + slack), int(borders[0]) - 1)
    last = max(math.floor(grid.at(span.length - 1) + 0.5 - slack), int(borders[-1]))
    # Of all ways to place so many jumps, those that this grid holds with ties as steady as these.
    held = math.comb(last - first, len(jumps)) * math.comb(len(ties), turns) * (1 + bool(len(ties)))
    surprise = math.log(math.comb(span.length - 1, len(jumps))) - math.log(held)
    # Rounded up, so that a tie stays on its side.
    start = math.ceil(round((grid.at(-0.5) + 0.5 - first) * 1e6, 3)) / 1e6
    return CellGrid(surprise, span, grid, start, last - first + 1)


def whole_grids(jumps: Array, length: int) -> Iterator[Grid]:
    fewest = max(len(jumps) + 1, math.ceil(length / LARGEST_FACTOR))
    for small in range(fewest, int(length / SMALLEST_FACTOR) + 1):
        yield Grid.whole(length, small)
        # OpenCV's INTER_NEAREST goes by a pixel's corner.
        yield Grid(small / length, -0.5)


def cropped_grids(jumps: Array, length: int) -> Iterator[Grid]:
    """Simple ratios at every offset, then what the jumps suggest."""
    for large in range(2, LARGEST_DENOMINATOR + 1):
        for small in range(1, large):
            if math.gcd(small, large) == 1:
                yield from (
                    Grid(small / large, half / (2 * large) - 0.5) for half in range(2 * large)
                )
    count = OVERSAMPLING * length
    spectrum, steps = np.fft.fft(np.bincount(jumps), count) / len(jumps), np.arange(count) / count
    # Jumps within half a step of the borders give a peak of sinc(step) or so.
    size = np.abs(spectrum)
    tops = (size >= np.maximum(np.roll(size, 1), np.roll(size, -1))) & (size > np.sinc(steps) / 2)
    # Few jumps have peaks everywhere, and fit the finer steps by luck.
    finest = min(1 / SMALLEST_FACTOR, length ** (-1 / len(jumps)))
    tops &= (steps >= 1 / LARGEST_FACTOR) & (steps <= finest)
    for step, phase in zip(steps[tops], np.angle(spectrum[tops]) / (2 * np.pi), strict=True):
        # On a simple ratio, a grid that is free to turn would come out ahead by a hair.
        if (
            abs(Fraction(step).limit_denominator(LARGEST_DENOMINATOR) - step) * length
            > FARTHEST_TURN
        ):
            yield Grid(step, phase + (step + 1) / 2).through(jumps - 0.5, length)


def is_pattern(borders: Array) -> bool:
    """Jumps that repeat are no evidence, unless they are so many that nothing else is left."""
    gaps = np.diff(borders)
    if gaps.mean() <= 1 / FILLED:
        return False
    inner = gaps[1:-1]
    return any(np.array_equal(inner[n:], inner[:-n]) for n in range(1, len(inner) // 2 + 1))
