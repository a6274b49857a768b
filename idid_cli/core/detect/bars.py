"""Bars around the picture: where they seem to end, and whether they were enlarged with it."""

from typing import NamedTuple

import numpy as np

from idid_cli.core.detect.grid import Enlargement, Grid
from idid_cli.core.samples import WHITE, Array

FLAT, FAINT = 1.0, 3.0
"""Levels from the bar's own: what rounding leaves in it, and what a codec does."""
RINGING = 8
"""How far into a bar a codec spreads the picture's edge: one block."""
SHARP = 4
"""An edge is this many times all before it. Ringing grows more slowly from pixel to pixel."""
BEYOND = 24
"""Pixels of picture fitted along with a bar: the reach of the widest kernel at 4×."""
DARK_EDGE = 6
"""Pixels of the picture's own edge that may pass for bar: two small pixels at 3×."""
ALIGNED = 0.05
"""Small pixels from a border between two. A refined grid is closer than that."""
CLOSE, LOOSE = 0.03, 0.12
"""The misfit allowed, as a share of the jump from bar to picture. Edge rules cause the larger."""


class BarWidth(NamedTuple):
    """Two guesses at its thickness."""

    flat: int
    marked: int
    """Up to the picture's sharp edge, past subtitles and a codec's ringing."""


def leading_bar(pool: Array) -> BarWidth:
    """At the start of these (frames, count, length) lines. A few odd frames are outvoted."""
    guesses = np.sort([bar_in(lines) for lines in pool], axis=0)
    return BarWidth(*map(int, guesses[(len(pool) - 1) // 2]))


def bar_in(lines: Array) -> BarWidth:
    shade = np.median(lines[:, 0])
    if np.median(np.abs(lines[:, 0] - shade)) > FAINT:
        return BarWidth(0, 0)
    deviation = np.abs(lines - shade)
    usual = np.median(deviation, axis=0)
    flat, start = int((deviation.max(axis=0) > FLAT).argmax()), int((usual > FAINT).argmax())
    if start <= flat and not usual[:flat].any() and usual[flat] > 2 * FAINT:
        return BarWidth(flat, flat)
    ends = range(max(start, 1), min(start + RINGING, len(usual))) if start else ()
    sharp = [end for end in ends if usual[end] > SHARP * usual[:end].max()]
    return BarWidth(flat, max([flat, *sharp]))


class Side(NamedTuple):
    """A bar at the start of `lines`, which are columns, and the enlargement found beyond it."""

    bar: BarWidth
    lines: Array
    kernel: str
    grid: Grid
    error: float

    def fits_from(self, cut: int, share: float) -> bool:
        if cut == self.bar.marked:
            return True
        strip = self.lines[cut : self.bar.marked + BEYOND]
        misfit = misfits(strip, self.kernel, self.grid.moved(cut))
        jump = np.abs(np.diff(strip, axis=0)).mean(axis=1).max()
        allowed = 3 * self.error + share * jump + 0.1
        return bool(misfit[: self.bar.marked - cut + RINGING // 2].max() < allowed)

    def least_cut(self) -> int:
        """A clear sky is flat too, and so is a bar that was there before the enlargement."""
        return next(cut for cut in (0, *self.bar) if self.fits_from(cut, CLOSE))

    def whole_cut(self) -> int:
        """The picture's own edge may be as dark as the bar. It ends where a small pixel does."""
        cuts = range(self.bar.marked, max(self.bar.marked - DARK_EDGE, 0) - 1, -1)
        aligned = (cut for cut in cuts if abs(self.grid.at(cut - 0.5) % 1 - 0.5) < ALIGNED)
        return next((cut for cut in aligned if self.fits_from(cut, LOOSE)), self.bar.marked)


def misfits(strip: Array, kernel: str, grid: Grid) -> Array:
    """The error at each place, of an enlarger whose input and output stay within range."""
    enlargement, target = Enlargement(kernel, grid.open_axis(len(strip), margin=0)), strip
    black, white = np.abs(strip) < 0.5, np.abs(strip - WHITE) < 0.5
    low, high = min(0, strip.min()), max(WHITE, strip.max())
    for _ in range(8):
        fitted = enlargement(enlargement.undo(target).clip(low, high))
        target = np.where(black & (fitted < strip) | white & (fitted > strip), fitted, strip)
    return np.asarray(np.abs(fitted - target).mean(axis=1))
