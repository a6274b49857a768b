"""The steps of a detection.

An enlarged line lies in the range of H, so its round-trip error dips at the true grid, and only
there. The dip is one pixel wide. So: set the bars aside, find where to look (`periods`), test those
places (`scales`), refine the grid by the error, take back bars that fit it, and name the kernel.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect import naming, snapping
from idid_cli.core.detect.bars import Bar, Side, leading_bar
from idid_cli.core.detect.confidence import judged
from idid_cli.core.detect.grid import Grid
from idid_cli.core.detect.lines import Lines, busiest, grey, is_flat, spread_lines
from idid_cli.core.detect.naming import Fit
from idid_cli.core.detect.periods import SHORTEST_LINE
from idid_cli.core.detect.result import Detection
from idid_cli.core.detect.scales import Survey, find_scales
from idid_cli.core.geometry import Size
from idid_cli.core.parallel import single_threaded_blas
from idid_cli.core.samples import LEVELS, Array
from idid_cli.errors import IdidError

AXES = 0, 1
BAR_LINES = 64
DECIMALS = 4


class Span(NamedTuple):
    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start


def detect(*frames: Array, alpha: bool) -> Detection | None:
    """One image, or frames of one film: (height, width, channels). None if not enlarged."""
    if len({frame.shape for frame in frames}) != 1:
        raise IdidError("detect takes one image, or several frames of one shape")
    pictures = [frame for frame in frames if not is_flat(frame, alpha)]
    if not pictures:
        return None
    gain = gain_for(pictures, alpha)
    if gain != 1:
        pictures = [grey(frame, alpha)[..., None] * (gain / LEVELS) for frame in pictures]
    with single_threaded_blas():
        found = Search(pictures, alpha and gain == 1).run()
    return found and replace(found, error=found.error / gain)


def gain_for(frames: Sequence[Array], alpha: bool) -> float:
    """Limits are in 8-bit levels, which 12-bit counts or heights in metres are far from filling."""
    extent = float(np.ptp(spread_lines(frames, alpha, 0)))
    usual = frames[0].dtype == np.uint8 or LEVELS / 4 <= extent <= 2 * LEVELS
    return 1 if usual or not extent else LEVELS / extent


class Search:
    def __init__(self, frames: Sequence[Array], alpha: bool) -> None:
        self.frames, self.alpha, self.size = frames, alpha, Size.of(frames[0])
        self.spans = [Span(0, side) for side in self.size]
        self.bars = [(Bar(0, 0), Bar(0, 0))] * 2
        # Side bars hide bars of another colour above and below, and the other way round.
        for axis in (1, 0, 1):
            pool = self.pool(axis)
            before, after = leading_bar(pool), leading_bar(pool[..., ::-1])
            inside = Span(before.marked, self.size[axis] - after.marked)
            if inside.length >= SHORTEST_LINE:
                self.bars[axis], self.spans[axis] = (before, after), inside

    def pool(self, axis: int) -> Array:
        """Lines from one side of the frame to the other, leaving out those that lie in a bar."""
        across = [slice(None), slice(None)]
        across[axis] = slice(*self.spans[1 - axis])
        return spread_lines([frame[tuple(across)] for frame in self.frames], self.alpha, axis)

    def run(self) -> Detection | None:
        pools = [self.pool(axis) for axis in AXES]
        surveys = [Survey(pools[axis][..., slice(*self.spans[axis])]) for axis in AXES]
        scales = {axis: scale for axis, scale in enumerate(find_scales(surveys)) if scale}
        if not scales:
            return None
        fits = {}
        for axis, scale in scales.items():
            lines = surveys[axis].lines
            fits[axis] = Fit(lines, lines.refined(scale.scout, scale.grid))
        kernel = min(naming.COMMON, key=partial(naming.mean_error, list(fits.values())))
        spans = [Span(0, side) for side in self.size]
        for axis, (lines, grid) in fits.items():
            inner = Fit(lines, lines.refined(kernel, grid))
            spans[axis], fits[axis] = self.widened(axis, pools[axis], inner, kernel)
        return self.verdict(fits, spans)

    def widened(self, axis: int, pool: Array, fit: Fit, kernel: str) -> tuple[Span, Fit]:
        """The fit, snapped, over as much of the bars as it explains."""
        inside, (before, after), length = self.spans[axis], self.bars[axis], self.size[axis]
        if inside.length == length:
            return inside, snapping.snapped(fit, kernel)
        lines, grid = busiest(pool, BAR_LINES), fit.grid.moved(-inside.start)
        error = fit.lines.error(kernel, fit.grid)
        first = Side(before, lines, kernel, grid, error)
        last = Side(after, lines[::-1], kernel, grid.reversed(length), error)
        starts, ends = [first.least_cut()], [last.least_cut()]
        if starts[0] or ends[0]:
            starts.append(first.whole_cut())
            ends.append(last.whole_cut())
        spans = dict.fromkeys(Span(start, length - end) for start in starts for end in ends)
        fits = [(s, Fit(Lines(pool[..., slice(*s)]), grid.moved(s.start))) for s in spans]
        span, fit = next((pair for pair in fits if snapping.is_whole(pair[1], kernel)), fits[0])
        return span, snapping.snapped(fit, kernel)

    def verdict(self, by_axis: dict[int, Fit], spans: list[Span]) -> Detection:
        fits = list(by_axis.values())
        grids = [by_axis[axis].grid if axis in by_axis else Grid(1, 0) for axis in AXES]
        (left, right), (top, bottom) = spans
        picture = self.frames[len(self.frames) // 2][top:bottom, left:right]
        kernel, confidence = judged(fits, picture)
        error = naming.mean_error(fits, kernel)
        whole = all(fit.grid == snapping.whole_grid(fit) for fit in fits)
        if whole:
            kernel = naming.with_edge_rule(kernel, fits)
        elif kernel == "bicubic" and len(fits) == 2 and (shifted := as_vips(fits)):
            kernel, whole, grids = "vips", True, [snapping.whole_grid(fit) for fit in shifted]
        (x, width), (y, height) = map(shown, grids, (span.length for span in spans))
        region = left, top, right - left, bottom - top
        return Detection(
            Size(holding(x, width), holding(y, height)),
            kernel,
            error,
            confidence,
            (round(1 / grids[0].step, 6), round(1 / grids[1].step, 6)),
            None if whole else (x, y, width, height),
            None if region[2:] == self.size else region,
        )


def as_vips(fits: list[Fit]) -> list[Fit] | None:
    """libvips shifts a whole image. Its edges tell that from a crop which falls the same way."""
    if not all(snapping.fits_as_well(fit, snapping.vips_grid(fit), "bicubic") for fit in fits):
        return None
    shifted = [Fit(fit.lines, snapping.vips_grid(fit)) for fit in fits]
    return shifted if naming.ends_fit(shifted, "bicubic") else None


def shown(grid: Grid, length: int) -> tuple[float, float]:
    """Where the window starts on this axis, and its extent."""
    start = round(grid.at(-0.5) + 0.5, DECIMALS) % 1
    return round(start, DECIMALS), round(length * grid.step, DECIMALS)


def holding(start: float, extent: float) -> int:
    return math.ceil(round(start + extent, DECIMALS))
