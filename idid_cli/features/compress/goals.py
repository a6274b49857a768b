"""What a file must meet: the best picture within some bytes, or the fewest bytes for some score."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

ScoreName = Literal["psnr", "ssimulacra2", "perceptual", "drawn"]
"""Higher is better. The last two are in dB like PSNR: the JPEG encoder's own loss, and the error
where no texture hides it."""
Rank = tuple[float, ...]
"""Higher is better. It starts with 1 where the goal is met, and 0 where it is not. A score that
is met goes on with minus the bytes."""

USUAL_SLOPE = 4
"""Decibels for each factor of e in bytes, as on photographs."""
SSIMULACRA2_POWER = 0.8
"""On photographs, what the score lacks of 100 falls as this power of the bytes."""
FEW_BYTES = 1500
"""About one packet. Nobody gains from a file that is smaller still."""
NEARLY_ALL = 0.93
"""The share of those that a file is steered to, so that the next quality up still fits."""
DRAWN_PSNR_AT = 35, 70
"""At this score, the cleanest photographs have about this error over the whole picture."""
AMPLE_QUALITY, QUALITIES_A_GROWTH = 90, 25
"""At full size no more is asked for: what error is left comes from the format's halved chroma. So
many qualities multiply the bytes by about e."""
UNCLEAN_COST = 2
"""A clean file wins over such a one with up to so many times its bytes."""


class Scored(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def full_size_quality(self) -> float: ...

    def score(self, measure: ScoreName) -> float: ...


def growth_between(measure: ScoreName, lower: float, higher: float, slope: float) -> float:
    """About how much larger a file of the higher score is, as a logarithm."""
    if measure == "ssimulacra2":
        growth = math.log((100.01 - lower) / (100.01 - higher)) / SSIMULACRA2_POWER
    else:
        growth = (higher - lower) / slope
    return min(max(growth, -50), 50)


def coded_bytes(size: float, overhead: int) -> float:
    return max(size - overhead, 1)


@dataclass(frozen=True)
class Budget:
    size: int
    measure: ScoreName
    overhead: int = 0
    """The bytes of every file that no quality changes, such as its metadata."""
    slack = 0.0

    @property
    def free_bytes(self) -> int:
        """A perfect file of so many bytes cannot be beaten."""
        return self.size

    def met(self, found: Scored) -> bool:
        return found.size <= self.size

    def excess(self, found: Scored) -> float:
        """By how much the coded pixels should shrink, as a logarithm."""
        coded, allowed = (coded_bytes(size, self.overhead) for size in (found.size, self.size))
        return math.log(coded / allowed)

    def rank(self, found: Scored) -> Rank:
        return (1, found.score(self.measure), -found.size) if self.met(found) else (0, -found.size)

    def projected_rank(self, found: Scored, slope: float = USUAL_SLOPE, saving: float = 0) -> Rank:
        """The rank that a file near the goal would have on it, after a `saving` of bytes."""
        score, excess = found.score(self.measure), self.excess(found) - saving
        if self.measure == "ssimulacra2":
            return 1, 100 - (100 - score) * math.exp(SSIMULACRA2_POWER * excess), -self.size
        return 1, score - slope * excess, -self.size


@dataclass(frozen=True)
class MinimumScore:
    least: float
    measure: ScoreName
    overhead: int = 0

    @property
    def free_bytes(self) -> int:
        return 0

    @property
    def slack(self) -> float:
        """The excess that is not worth another try of a slow score: about half a point."""
        return 0.02 * (self.measure == "ssimulacra2")

    def met(self, found: Scored) -> bool:
        return found.score(self.measure) >= self.least

    def excess(self, found: Scored, slope: float = USUAL_SLOPE) -> float:
        return growth_between(self.measure, self.least, found.score(self.measure), slope)

    def rank(self, found: Scored) -> Rank:
        score = found.score(self.measure)
        return (1, -found.size, score) if self.met(found) else (0, score)

    def projected_rank(self, found: Scored, slope: float = USUAL_SLOPE, saving: float = 0) -> Rank:
        return 1, -self.projected_size(found, slope, saving), self.least

    def projected_size(self, found: Scored, slope: float, saving: float) -> float:
        growth = math.exp(-self.excess(found, slope) - saving)
        return self.overhead + coded_bytes(found.size, self.overhead) * growth


@dataclass(frozen=True)
class GuardedScore(MinimumScore):
    """A least SSIMULACRA2, and two rules for the pictures on which that score is nearly blind.

    What is drawn or smooth must be as clean as a clean photograph of that score. And among files of
    few bytes, the truest wins.
    """

    @property
    def free_bytes(self) -> int:
        return self.overhead + FEW_BYTES

    def unguarded(self) -> MinimumScore:
        return MinimumScore(self.least, self.measure, self.overhead)

    def cleanness(self, found: Scored) -> float:
        """The excess by the error in what is drawn alone."""
        psnr, at = DRAWN_PSNR_AT
        wanted = psnr + USUAL_SLOPE * growth_between(self.measure, at, self.least, USUAL_SLOPE)
        return growth_between("drawn", wanted, found.score("drawn"), USUAL_SLOPE)

    def drawn_excess(self, found: Scored) -> float:
        """By the first rule."""
        ample = (found.full_size_quality - AMPLE_QUALITY) / QUALITIES_A_GROWTH
        return max(self.cleanness(found), ample)

    def excess(self, found: Scored, slope: float = USUAL_SLOPE) -> float:
        spent = math.log(coded_bytes(found.size, self.overhead) / (NEARLY_ALL * FEW_BYTES))
        return min(super().excess(found), self.drawn_excess(found), spent)

    def met(self, found: Scored) -> bool:
        return super().met(found) and self.excess(found) >= 0

    def rank(self, found: Scored) -> Rank:
        if not super().met(found):
            return 0, found.score(self.measure)
        if (excess := self.drawn_excess(found)) < 0:
            return 1, -math.inf, excess
        return self.rank_at(found, found.size, 0)

    def projected_rank(self, found: Scored, slope: float = USUAL_SLOPE, saving: float = 0) -> Rank:
        return self.rank_at(found, self.projected_size(found, slope, saving), self.excess(found))

    def rank_at(self, found: Scored, size: float, excess: float) -> Rank:
        """Of a file like this one, but without the `excess`, which leaves it this size."""
        size *= min(math.exp(max(excess - self.cleanness(found), 0)), UNCLEAN_COST)
        return 1, -max(size, self.free_bytes), found.score("psnr") - USUAL_SLOPE * excess, -size


Goal = Budget | MinimumScore
