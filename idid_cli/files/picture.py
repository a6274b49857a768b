"""An image file's contents, apart from its format."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, Warn

Chunk = tuple[bytes, bytes]
PerAxis = tuple[float, float]
Tuning = Mapping[str, Any]
"""Encoder options, by Pillow's names, that override ours."""
NO_TUNING: Tuning = {}
DEFAULT_MAX_PIXELS = 500_000_000
# Several parts of a file can tell of these, and each is to be said once.
VIDEO, GAIN_MAP, DEPTH_MAP = "video", "HDR gain map", "depth map"
SECOND_PICTURE, CREDENTIALS = "second picture", "content credentials"
DISPUTED = "Chromium and Firefox can show such a file differently"


class Text(NamedTuple):
    key: str
    value: str
    chunk: Chunk | None = None
    """As a PNG stored it."""


class Resource(NamedTuple):
    """One of Photoshop's records."""

    number: int
    name: bytes
    body: bytes


def item(name: str, *, survives_strip: bool = False) -> dict[str, Any]:
    return {"name": name, "survives_strip": survives_strip}


@dataclass
class Metadata:
    """An `item` reaches a format only if that lists the field in `holds`; else its name is said."""

    icc: bytes | None = field(default=None, metadata=item("ICC profile", survives_strip=True))
    colour: dict[bytes, bytes] = field(
        default_factory=dict, metadata=item("gamma and primaries", survives_strip=True)
    )
    """PNG's colour chunks by name, which also stand for those of other formats."""
    dpi: PerAxis | None = field(default=None, metadata=item("resolution", survives_strip=True))
    density: PerAxis | None = field(default=None, metadata=item("pixel shape", survives_strip=True))
    """Pixels in a unit that has no name."""
    exif: bytes | None = field(default=None, metadata=item("EXIF"))
    """A TIFF structure, without JPEG's prefix."""
    xmp: bytes | None = field(default=None, metadata=item("XMP"))
    iptc: bytes | None = field(default=None, metadata=item("IPTC"))
    photoshop: list[Resource] = field(default_factory=list, metadata=item("Photoshop settings"))
    comments: list[bytes] = field(default_factory=list, metadata=item("comments"))
    texts: list[Text] = field(default_factory=list, metadata=item("text"))
    chunks: list[Chunk] = field(default_factory=list, metadata=item("other PNG chunks"))
    geo: dict[int, Any] = field(default_factory=dict, metadata=item("georeference"))
    """GeoTIFF's values by tag."""
    stack: dict[str, Any] = field(default_factory=dict, metadata=item("stack axes and scale"))

    left_out: list[str] = field(default_factory=list)
    """What the file had that has no field here, or could not be kept true."""
    orientation: int | None = None
    """From a decoder whose container overrules EXIF."""
    exif_orients: bool = True
    """The EXIF lies where browsers take an orientation from it."""
    video_curve: int | None = None
    """The code point of an AVIF or HEIC that stands in `colour` as sRGB's, as browsers show it."""
    nominal_dpi: bool = False
    """The resolution was the 72 or 96 that programs write when they know none."""
    shown: Size | None = None
    """The size at which a JPEG asks browsers to show it, upright. A resize forgets it."""

    def leave_out(self, *names: str) -> None:
        self.left_out = list(dict.fromkeys([*self.left_out, *names]))


@dataclass
class Frame:
    pixels: Array
    """(height, width, channels), upright: colour, spare channels, then straight alpha."""
    alpha: bool
    milliseconds: float = 0
    spare: int = 0
    """How many channels are neither grey, red, green, blue nor alpha."""
    alpha_is_data: bool = False
    """The last of 2 or 4 channels is stored as alpha, but hides nothing."""
    depth: int | None = None
    """The bits of a stored sample, where fewer than its type's."""
    labels: bool = False
    """The samples are as stored, not stretched to their type, and must be written exactly."""
    palette: Array | None = None
    """(entries, RGBA), for labels that are indices."""
    nodata: float | None = None
    metadata: Metadata | None = None
    """A later page's own."""
    reduction: int = 1
    """The decoder has averaged squares of this side. `size` is still the whole picture's."""
    nodata_is_given: bool = False
    """The user named `nodata`, and so needs no file to mark it."""
    stored_white: int | None = None
    """What white was before the samples were stretched, where `depth` need not tell."""

    @property
    def size(self) -> Size:
        height, width = self.pixels.shape[:2]
        return Size(width * self.reduction, height * self.reduction)

    @property
    def colours(self) -> int:
        """Every channel but alpha."""
        return int(self.pixels.shape[2] - self.alpha)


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
    """The source stored its samples exactly."""
    paletted: bool = False
    """The source had a palette, or fewer than 8 bits a pixel."""
    looks_like_mask: bool = False
    """The user has been told of --labels, so other advice on its palette would mislead."""
    turned: bool = False
    """The decoder has applied the orientation to the pixels."""
    altered: bool = False
    """Reading changed the stored pixels: it turned them upright, or converted CMYK, premultiplied
    colour or the like. So a copy of the file differs from what would be written."""
    signed: bool = False
    """The source had our signature in the place of a recipe."""
    format: str = "png"
    source_bytes: int = 0
    source_pixels: int = 0
    """Of the first frame."""

    @property
    def may_describe_colour(self) -> bool:
        """Cameras have a mark for Adobe RGB in their EXIF."""
        pages = (frame.metadata or self.metadata for frame in self.frames)
        return any(page.icc or page.colour or page.exif for page in pages)


@dataclass(frozen=True)
class Reading:
    """What a decoder needs besides the bytes."""

    max_pixels: int
    warn: Warn
    labels: bool = False
    reduction: Callable[[Size], int] | None = None
    """For an upright size, how far a decoder that gains by it may reduce the picture."""
    nodata: float | None = None
    """The stored value that the user says holds no data. It overrules the file's own."""

    def admit(self, pixels: int, what: str = "it") -> None:
        if pixels > self.max_pixels:
            raise IdidError(f"{what} has {pixels:,} pixels, over --max-pixels {self.max_pixels:,}")

    def damaged(self, what: str) -> None:
        self.warn(f"its {what} is damaged and is dropped")

    def ignored(self, what: str, *, disputed: bool = False) -> None:
        """For a description of colour or orientation that does not count."""
        self.warn(f"its {what} is ignored" + (f"; {DISPUTED}" if disputed else ", as in browsers"))


class Truncated(IdidError):
    def __init__(self) -> None:
        super().__init__("the file is truncated")


class SeveralImages(IdidError):
    def __init__(self) -> None:
        super().__init__("it holds several images one after another; give each a file of its own")
