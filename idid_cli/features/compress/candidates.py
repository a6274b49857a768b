"""What the search tries, and what it asks of an encoder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from idid_cli.core.compress.jpeg.blocks import SUBSAMPLINGS
from idid_cli.core.geometry import Factor, Size
from idid_cli.features.compress.goals import Rank, ScoreName

CoderSettings = Mapping[str, Any]
Choices = dict[str, Sequence[Any]]
"""Each setting's values, the likeliest first."""
Scorer = Callable[[bytes, ScoreName], float]


@dataclass(frozen=True)
class Candidate:
    """A whole file."""

    factor: Factor
    stored: Size
    settings: str
    quality: float | None
    data: bytes
    scorer: Scorer
    scores: dict[ScoreName, float] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.data)

    @property
    def full_size_quality(self) -> float:
        return (self.factor == 1) * (self.quality or 0)

    def score(self, measure: ScoreName) -> float:
        if measure not in self.scores:
            self.scores[measure] = self.scorer(self.data, measure)
        return self.scores[measure]


class Estimate(NamedTuple):
    """A quick look at a factor and settings, and how their finished file would rank."""

    rank: Rank
    factor: Factor
    settings: CoderSettings
    fineness: float
    """Where the coder found the goal, on a scale of its own."""
    is_starved: bool = False
    """The coder is at its coarsest, so a poor rank says little about still larger factors."""

    @property
    def meets_goal(self) -> bool:
        return bool(self.rank[0])


class Coder(Protocol):
    choices: Choices
    doubt: float
    """The ratio of bytes by which its estimates can wrong the larger of two close factors."""

    def smallest(self, factor: Factor) -> Candidate: ...

    def estimate(
        self, factor: Factor, settings: CoderSettings, near: Estimate | None
    ) -> Estimate: ...

    def finish(self, estimate: Estimate, advance: Callable[[float], None]) -> Candidate:
        """The best file, or the closest miss. `advance` takes the share that is done."""


def likeliest(choices: Choices) -> CoderSettings:
    return {name: values[0] for name, values in choices.items()}


def subsamplings(pinned: str | None, has_colour: bool) -> Choices:
    return {"subsampling": [pinned] if pinned else list(SUBSAMPLINGS)} if has_colour else {}


def described(settings: CoderSettings) -> str:
    special: dict[str, Callable[[Any], str]] = {
        "tables": "{} tables".format,
        "subsampling": ":".join,
        "progressive": lambda on: "progressive" * on,
        "lossless": lambda _: "lossless",
        "alpha_quality": "alpha quality {}".format,
    }
    words = (special[k](v) if k in special else f"{k} {v}" for k, v in settings.items())
    return ", ".join(filter(None, words)) or "defaults"
