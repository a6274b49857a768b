"""What `detect` finds."""

from dataclasses import dataclass
from typing import Literal

from idid_cli.core.geometry import Size

Confidence = Literal["sure", "likely", "poor-fit", "one-axis", "by-field"]


@dataclass(frozen=True)
class Detection:
    """Pairs are horizontal first."""

    size: Size
    """The small image's, in whole pixels."""
    kernel: str
    error: float
    """The mean absolute round-trip error on the sampled lines, in 8-bit levels."""
    confidence: Confidence
    scale: tuple[float, float]
    """Large pixels for each small one; 1 on an axis with no sign of enlargement."""
    window: tuple[float, float, float, float] | None
    """X, Y, width and height of what is shown of the small image. None if all of it is."""
    region: tuple[int, int, int, int] | None
    """X, Y, width and height of the picture between its bars. None without bars."""

    @property
    def recoverable(self) -> bool:
        return self.confidence in ("sure", "likely")
