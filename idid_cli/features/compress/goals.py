"""What a file must meet: the best picture within some bytes, or the fewest bytes for some score."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

ScoreName = Literal["psnr", "ssimulacra2", "perceptual"]
"""Higher is better. The last is the JPEG encoder's own loss, in dB like PSNR."""
Rank = tuple[float, ...]
"""Higher is better. It starts with 1 where the goal is met, and 0 where it is not."""

USUAL_SLOPE = 4
"""Decibels for each factor of e in bytes, as on photographs."""
SSIMULACRA2_POWER = 0.8
"""On photographs, what the score lacks of 100 falls as this power of the bytes."""


class Scored(Protocol):
    @property
    def size(self) -> int: ...

    def score(self, measure: ScoreName) -> float: ...


def growth_between(measure: ScoreName, lower: float, higher: float, slope: float) -> float:
    """About how much larger a file of the higher score is, as a logarithm."""
    if measure == "ssimulacra2":
        growth = math.log((100.01 - lower) / (100.01 - higher)) / SSIMULACRA2_POWER
    else:
        growth = (higher - lower) / slope
    return min(max(growth, -50), 50)


@dataclass(frozen=True)
class Budget:
    size: int
    measure: ScoreName
    slack = 0.0

    def met(self, found: Scored) -> bool:
        return found.size <= self.size

    def excess(self, found: Scored) -> float:
        """By how much the file should shrink, as a logarithm."""
        return math.log(found.size / max(self.size, 1))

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
        return 1, -found.size * math.exp(-self.excess(found, slope) - saving), self.least


Goal = Budget | MinimumScore
