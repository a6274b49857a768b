"""What `compress` is asked for: a goal, a tuning, an effort, and what is pinned."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from idid_cli.core.compress.jpeg.blocks import SUBSAMPLINGS
from idid_cli.core.geometry import Factor, Size, checked_factors, rational
from idid_cli.core.interpolators import DEFAULT
from idid_cli.core.kernels import Kernel
from idid_cli.core.options import flag_of, number, pair_or_one, whole_number, wrong_type
from idid_cli.errors import OptionError
from idid_cli.features.compress.goals import Budget, Goal, MinimumScore, ScoreName
from idid_cli.keywords import from_options

LOSSY_FORMATS = ("jpeg", "webp", "avif")
TABLES = ("standard", "tuned")
TUNES = ("eye", "psnr")
BOUNDLESS = 2**50
"""Bytes. No file comes near it, and it is safe as a float."""


def check_choice(name: str, value: object, choices: tuple[str | None, ...]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise wrong_type(name, value, " or ".join(filter(None, choices)))


def parse_bytes(text: str) -> int:
    """k, M and G are powers of 1000, so a file fits whichever was meant. KiB is 1024."""
    found = re.fullmatch(r"\+?([\d_]*\.?\d*) ?(?:([kmg])(i?))?b?", text.strip().lower())
    if not found:
        raise ValueError(text)
    unit: int = (1024 if found[3] else 1000) ** " kmg".index(found[2] or " ")
    size = Fraction(found[1]) * unit
    if size < 1 or (unit == 1 and size.denominator > 1):
        raise ValueError(text)
    return math.floor(size)


@dataclass(frozen=True)
class GoalOptions:
    """A goal before the picture's size is known."""

    bpp: float | None = None
    max_bytes: int | None = None
    min_psnr: float | None = None
    min_ssimulacra2: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) != 1:
            raise OptionError(
                "give one budget: --min-ssimulacra2, --max-bytes, --bpp or --min-psnr"
            )
        ((name, value),) = given.items()
        # A count of bytes may be too large for a float.
        if not (name == "max_bytes" and type(value) is int):
            if not math.isfinite(value := number(name, value)):
                raise wrong_type(name, value, "a finite number")
            object.__setattr__(self, name, value)
        if name == "min_ssimulacra2" and value > 100:
            raise OptionError(f"--min-ssimulacra2 is at most 100, not {value:g}")
        if name != "min_ssimulacra2" and value <= 0:
            raise OptionError(f"{flag_of(name)} is above 0, not {value:g}")

    def goal(self, shown: Size, measure: ScoreName) -> Goal:
        """`measure` says which of two pictures within a budget is the better."""
        if self.min_ssimulacra2 is not None:
            return MinimumScore(self.min_ssimulacra2, "ssimulacra2")
        if self.min_psnr is not None:
            return MinimumScore(self.min_psnr, "psnr")
        size = self.max_bytes or rational(self.bpp or 0) * math.prod(shown) / 8
        return Budget(math.floor(min(size, BOUNDLESS)), measure)


@dataclass(frozen=True)
class Pins:
    """What the search must not vary."""

    factor: Factor | None = None
    quality: int | None = None
    tables: str | None = None
    subsampling: str | None = None

    def __post_init__(self) -> None:
        check_choice("tables", self.tables, (None, *TABLES))
        check_choice("subsampling", self.subsampling, (None, *SUBSAMPLINGS))
        if self.quality is not None:
            if not 1 <= (quality := whole_number("quality", self.quality)) <= 99:
                raise wrong_type("quality", self.quality, "from 1 to 99")
            object.__setattr__(self, "quality", quality)
        if self.factor is not None:
            pair = pair_or_one("factor", self.factor)
            across, down = (number("factor", part) for part in pair)
            checked_factors((across, down))
            object.__setattr__(self, "factor", across if across == down else (across, down))


@dataclass(frozen=True)
class Effort:
    """How much time is spent. The figures were set for time first, and then on CLIC."""

    factors: tuple[float, ...]
    patience: int
    """So many factors in a row may be worse than the best before the search stops."""
    nudges: tuple[float, ...]
    """Ratios to the best factor that are tried at the end."""
    sample_pixels: int
    """A picture much larger than this is surveyed on a sample of its tiles."""
    slack: float
    """The share of the bytes that may be left unused."""
    is_thorough: bool
    """Whether to spend time on small gains, and on scores that the search does not need."""


EFFORTS = {
    "fast": Effort((1, 1.5, 2, 3, 4, 6, 8, 12, 16), 1, (), 120_000, 0.015, is_thorough=False),
    "normal": Effort(
        (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 8, 12, 16),
        2,
        (1.13, 1.06, 0.94, 0.88),
        300_000,
        0.0015,
        is_thorough=True,
    ),
}


@dataclass(frozen=True)
class CompressOptions:
    goal: GoalOptions
    pins: Pins = field(default_factory=Pins)
    tune: str = "eye"
    effort: str = "normal"
    method: str = "idid"
    interpolator: str = DEFAULT

    def __post_init__(self) -> None:
        check_choice("tune", self.tune, TUNES)
        check_choice("effort", self.effort, tuple(EFFORTS))
        if callable(self.interpolator) or not isinstance(self.method, str | Kernel):
            raise OptionError("compress takes methods by name, and no function")

    @classmethod
    def of(cls, options: dict[str, Any]) -> "CompressOptions":
        parts = {"goal": from_options(GoalOptions, options), "pins": from_options(Pins, options)}
        return from_options(cls, options | parts)

    def check_format(self, name: str | None) -> None:
        if name not in LOSSY_FORMATS:
            raise OptionError("compress writes JPEG, WebP or AVIF; --format same also keeps a PNG")
        if name != "jpeg" and (self.pins.tables or self.pins.subsampling):
            raise OptionError("--tables and --subsampling are for JPEG")
