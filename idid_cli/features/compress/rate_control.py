"""Steer an encoder to a goal in few encodes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from idid_cli.features.compress.candidates import Candidate
from idid_cli.features.compress.goals import Budget, Goal

LONGEST_STRIDE = 2.0
"""In fineness. Beyond it the curve is no longer straight."""
EYE_BYTES = {"jpeg": 0.92, "avif": 1.0}
"""A pinned quality's bytes for the eye, beside its bytes for PSNR. They keep the released scale."""


@dataclass(frozen=True)
class Ladder:
    """An encoder's settings, evenly spaced. A unit of fineness multiplies the bytes by about e."""

    lowest: float
    highest: float
    rungs: int

    @property
    def spacing(self) -> float:
        return (self.highest - self.lowest) / max(self.rungs - 1, 1) or 1

    def fineness(self, rung: int) -> float:
        return self.lowest + rung * self.spacing

    def rung(self, fineness: float) -> int:
        return min(max(round((fineness - self.lowest) / self.spacing), 0), self.rungs - 1)


def budget_of_quality(format_name: str, for_psnr: Candidate, overhead: int) -> Budget:
    """A pinned quality stands for some bytes of coded pixels, whatever they are then spent on."""
    coded = round(EYE_BYTES[format_name] * (for_psnr.size - overhead))
    return Budget(overhead + coded, "psnr", overhead)


def approach(
    goal: Goal,
    make: Callable[[int], Candidate],
    ladder: Ladder,
    start: float,
    slack: float,
    *,
    either_side: bool = False,
) -> tuple[float, Candidate]:
    """The fineness and file that meet the goal with at most `slack` to spare, or come closest.

    The excess is nearly straight in fineness, so each guess follows the last two.
    """
    low, high, rung = -1, ladder.rungs, ladder.rung(start)
    best, earlier, misses = None, None, 0
    while high - low > 1:
        fineness, candidate = ladder.fineness(rung), make(rung)
        excess, met = goal.excess(candidate), goal.met(candidate)
        if (met or either_side) and abs(excess) <= slack:
            return fineness, candidate
        closeness = met, -abs(excess)
        if best is None or closeness >= best[0]:
            best = closeness, fineness, candidate
        low, high = (low, rung) if excess > 0 else (rung, high)
        # Two rungs can give the same file, which says nothing of the slope.
        slope = ((excess - earlier[1]) / (fineness - earlier[0]) if earlier else 0) or 1
        earlier, misses = (fineness, excess), misses + 1
        aim = 0 if either_side else math.copysign(slack / 2, excess if met else -excess)
        stride = (aim - excess) / max(slope, 0.1)
        rung = ladder.rung(fineness + min(max(stride, -LONGEST_STRIDE), LONGEST_STRIDE))
        # A step in the curve defeats the secant.
        if low >= 0 and high < ladder.rungs and (misses > 5 or not low <= rung <= high):
            rung = (low + high) // 2
        rung = min(max(rung, low + 1), high - 1)
    assert best is not None
    return best[1:]
