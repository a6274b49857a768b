"""The frames to examine, and the part of them that lies between bars."""

import math
from collections.abc import Sequence

from idid_cli.core.detect import snapping
from idid_cli.core.detect.bars import RINGING, BarWidth, Side, leading_bar
from idid_cli.core.detect.grid import Interval
from idid_cli.core.detect.lines import Lines, busiest, spread_lines
from idid_cli.core.detect.naming import AxisFit
from idid_cli.core.detect.periods import SHORTEST_LINE
from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array

FITTED_FRAMES = 8
"""Of a film, for least squares. More would share the same budget of lines."""
BAR_LINES = 64
"""Lines on which a bar's edge is tested. The strips are short, so these cost little."""


class Framing:
    def __init__(self, frames: Sequence[Array], alpha: bool) -> None:
        self.frames, self.alpha, self.size = frames, alpha, Size.of(frames[0])
        self.fitted = frames[:: math.ceil(len(frames) / FITTED_FRAMES)]
        self.full = [Interval(0, side) for side in self.size]
        self.spans = self.full.copy()
        self.bars = [(BarWidth(0, 0), BarWidth(0, 0))] * 2
        # Side bars hide bars of another colour above and below, and the other way round.
        for axis in (1, 0, 1):
            pool = self.pool(axis)
            before, after = leading_bar(pool), leading_bar(pool[..., ::-1])
            inside = Interval(before.marked, self.size[axis] - after.marked)
            if inside.length >= SHORTEST_LINE:
                self.bars[axis], self.spans[axis] = (before, after), inside

    def between_bars(self, frames: Sequence[Array], axis: int) -> list[Array]:
        """Without the rows (axis 0) or columns that lie in a bar."""
        across = [slice(None), slice(None)]
        across[axis] = slice(*self.spans[1 - axis])
        return [frame[tuple(across)] for frame in frames]

    def pool(self, axis: int) -> Array:
        return spread_lines(self.between_bars(self.fitted, axis), self.alpha, axis)

    def choices(self, axis: int) -> list[Interval]:
        """What looks like a bar may have been enlarged with the picture."""
        return list(dict.fromkeys([self.full[axis], self.spans[axis]]))

    def film_choices(self, axis: int) -> list[Interval]:
        """A film's bars come in equal pairs. A flat part on one side is part of the scene."""
        before, after = self.bars[axis]
        is_paired = abs(before.marked - after.marked) <= RINGING
        return self.choices(axis) if is_paired else [self.full[axis]]

    def region(self, spans: Sequence[Interval]) -> tuple[int, int, int, int] | None:
        across, down = spans
        return (
            None if spans == self.full else (across.start, down.start, across.length, down.length)
        )

    def widened(
        self, axis: int, pool: Array, fit: AxisFit, kernel: str
    ) -> tuple[Interval, AxisFit]:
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
        spans = dict.fromkeys(Interval(start, length - end) for start in starts for end in ends)
        fits = [(s, AxisFit(Lines(pool[..., slice(*s)]), grid.moved(s.start))) for s in spans]
        span, fit = next((pair for pair in fits if snapping.is_whole(pair[1], kernel)), fits[0])
        return span, snapping.snapped(fit, kernel)
