"""An image file's contents, apart from its format."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError

Warn = Callable[[str], None]
Chunk = tuple[bytes, bytes]
Tuning = Mapping[str, Any]
"""Encoder options, by Pillow's names, that override ours."""
NO_TUNING: Tuning = {}
DEFAULT_MAX_PIXELS = 500_000_000


@dataclass
class Frame:
    pixels: Array
    """(height, width, channels), upright, with straight alpha."""
    alpha: bool
    milliseconds: float = 0

    @property
    def size(self) -> Size:
        return Size.of(self.pixels)

    @property
    def colours(self) -> int:
        return int(self.pixels.shape[2] - self.alpha)


@dataclass
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None
    """A TIFF structure, without JPEG's prefix."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    comment: bytes | None = None
    png_colour: list[Chunk] = field(default_factory=list)
    png_text: list[Chunk] = field(default_factory=list)


@dataclass
class Picture:
    frames: list[Frame]
    metadata: Metadata = field(default_factory=Metadata)
    recipe: str | None = None
    plays: int = 0
    """How often an animation runs; 0 is for ever."""
    poster: bool = False
    """The first frame is an APNG's stand-in, not part of the animation."""
    lossless: bool = False
    """A lossless WebP, which should stay so."""
    format: str = "png"


@dataclass(frozen=True)
class Reading:
    """What a decoder needs besides the bytes."""

    max_pixels: int
    warn: Warn

    def admit(self, pixels: int, what: str = "it") -> None:
        if pixels > self.max_pixels:
            raise IdidError(f"{what} has {pixels:,} pixels, over --max-pixels {self.max_pixels:,}")


class Truncated(IdidError):
    def __init__(self) -> None:
        super().__init__("the file is truncated")
