"""What is asked for: the best picture within some bytes, or the smallest file of some quality."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from idid_cli.compression.trials import Rank, Score, Trial
from idid_cli.core.geometry import Size, rational
from idid_cli.core.options import flag_of
from idid_cli.errors import OptionError

USUAL_SLOPE = 4
"""Decibels for each factor of e in bytes."""
LONGEST_STRIDE = 2.0
BOUNDLESS = 2**50
"""Bytes. No file comes near it, and it is safe as a float."""


@dataclass(frozen=True)
class Budget:
    size: int

    def met(self, found: Trial | Score) -> bool:
        return found.size <= self.size

    def excess(self, found: Trial) -> float:
        """By how much the file should shrink, as a logarithm."""
        return math.log(found.size / max(self.size, 1))

    def rank(self, found: Trial | Score) -> Rank:
        return (1, found.psnr, -found.size) if self.met(found) else (0, -found.size)

    def projected(self, found: Trial, slope: float) -> Score:
        """Where a file near the goal would be, were it exactly on it."""
        return Score(self.size, found.psnr - slope * self.excess(found))


@dataclass(frozen=True)
class Quality:
    psnr: float

    def met(self, found: Trial | Score) -> bool:
        return found.psnr >= self.psnr

    def excess(self, found: Trial) -> float:
        return min(max((found.psnr - self.psnr) / USUAL_SLOPE, -50), 50)

    def rank(self, found: Trial | Score) -> Rank:
        return (1, -found.size, found.psnr) if self.met(found) else (0, found.psnr)

    def projected(self, found: Trial, slope: float) -> Score:
        return Score(found.size * math.exp((self.psnr - found.psnr) / slope), self.psnr)


Goal = Budget | Quality


@dataclass(frozen=True)
class Aim:
    """A goal as the options give it, before the picture's size is known."""

    bpp: float | None = None
    max_bytes: int | None = None
    min_psnr: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) != 1:
            raise OptionError("give one budget: --max-bytes, --bpp or --min-psnr")
        ((name, value),) = given.items()
        if value <= 0:
            raise OptionError(f"{flag_of(name)} is above 0, not {value:g}")

    def goal(self, shown: Size) -> Goal:
        if self.min_psnr is not None:
            return Quality(self.min_psnr)
        size = self.max_bytes or math.floor(rational(self.bpp or 0) * math.prod(shown) / 8)
        return Budget(min(size, BOUNDLESS))


@dataclass(frozen=True)
class Ladder:
    """Evenly spaced efforts. Each unit of effort makes a file about e times larger."""

    lowest: float
    highest: float
    rungs: int

    @property
    def spacing(self) -> float:
        return (self.highest - self.lowest) / max(self.rungs - 1, 1) or 1

    def effort(self, rung: int) -> float:
        return self.lowest + rung * self.spacing

    def rung(self, effort: float) -> int:
        return min(max(round((effort - self.lowest) / self.spacing), 0), self.rungs - 1)


def approach(
    goal: Goal,
    make: Callable[[int], Trial],
    ladder: Ladder,
    start: float,
    slack: float,
    *,
    either_side: bool = False,
) -> tuple[float, Trial]:
    """The effort and the trial that meet the goal with at most `slack` to spare, or come closest.

    The excess is nearly straight in effort, so each guess follows the last two.
    """
    low, high, rung = -1, ladder.rungs, ladder.rung(start)
    best, earlier, misses = None, None, 0
    while high - low > 1:
        effort, trial = ladder.effort(rung), make(rung)
        excess, met = goal.excess(trial), goal.met(trial)
        if (met or either_side) and abs(excess) <= slack:
            return effort, trial
        closeness = met, -abs(excess)
        if best is None or closeness >= best[0]:
            best = closeness, effort, trial
        low, high = (low, rung) if excess > 0 else (rung, high)
        slope = (excess - earlier[1]) / (effort - earlier[0]) if earlier else 1
        earlier, misses = (effort, excess), misses + 1
        aim = 0 if either_side else math.copysign(slack / 2, excess if met else -excess)
        stride = (aim - excess) / max(slope, 0.1)
        rung = ladder.rung(effort + min(max(stride, -LONGEST_STRIDE), LONGEST_STRIDE))
        # A step in the curve defeats the secant.
        if low >= 0 and high < ladder.rungs and (misses > 5 or not low <= rung <= high):
            rung = (low + high) // 2
        rung = min(max(rung, low + 1), high - 1)
    assert best is not None
    return best[1:]
