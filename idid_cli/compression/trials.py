"""What the search tries, and what may be pinned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from idid_cli.core.geometry import Factor, Size

TABLES = ("standard", "tuned")
TUNES = ("eye", "psnr")

Settings = Mapping[str, Any]
Knobs = dict[str, Sequence[Any]]
"""Each setting's values, the likeliest first."""
Rank = tuple[float, ...]
"""Higher is better. It starts with 1 where the goal is met, and 0 where it is not."""


@dataclass(frozen=True)
class Pins:
    factor: Factor | None = None
    quality: int | None = None
    tables: str | None = None
    subsampling: str | None = None


@dataclass(frozen=True)
class Trial:
    """A whole file."""

    factor: Factor
    stored: Size
    settings: str
    quality: float | None
    data: bytes
    judge: Callable[[bytes], float]

    @property
    def size(self) -> float:
        return len(self.data)

    @cached_property
    def psnr(self) -> float:
        return self.judge(self.data)


class Score(NamedTuple):
    size: float
    psnr: float


class Sketch(NamedTuple):
    """A quick look at a factor and settings, and how their finished file would rank."""

    rank: Rank
    factor: Factor
    settings: Settings
    effort: float
    """Where the coder found the goal, on a scale of its own."""

    @property
    def meets_goal(self) -> bool:
        return bool(self.rank[0])


class Coder(Protocol):
    knobs: Knobs

    def smallest(self, factor: Factor) -> Trial: ...

    def sketch(self, factor: Factor, settings: Settings, near: Sketch | None) -> Sketch: ...

    def finish(self, sketch: Sketch, advance: Callable[[float], None]) -> Trial:
        """The best file, or the closest miss. `advance` takes the share that is done."""
