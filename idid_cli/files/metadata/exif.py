"""The EXIF tags that depend on the pixels: orientation, sizes and resolution."""

from fractions import Fraction

from idid_cli.core.geometry import Size
from idid_cli.files.metadata.change import Change
from idid_cli.files.metadata.directories import CAMERA, INTEROP, MAIN, RATIONAL, SHORT, Block
from idid_cli.files.picture import PerAxis

PREFIX = b"Exif\0\0"
ORIENTATION, RESOLUTION_UNIT, COLOUR_SPACE, INTEROP_INDEX = 0x112, 0x128, 0xA001, 1
IMAGE_SIZE, PIXEL_SIZE, RELATED_SIZE = (0x100, 0x101), (0xA002, 0xA003), (0x1001, 0x1002)
RESOLUTION, FOCAL_PLANE_RESOLUTION = (0x11A, 0x11B), (0xA20E, 0xA20F)
SUBJECT_PLACES = (0x9214, 0xA214)
NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
UNITS_PER_INCH: dict[float, float] = {INCH: 1, CENTIMETRE: 2.54}
CSS_DPI = 72
SRGB = 1
CAMERA_FORMATS = ("jpeg", "tiff")
"""Only in these does a camera's mark for Adobe RGB count."""


def pair(block: Block, place: int, tags: tuple[int, int]) -> PerAxis | None:
    x, y = (block.number(place, tag) for tag in tags)
    return (x, y) if x > 0 and y > 0 else None


def take_orientation(block: Block) -> tuple[int, bool]:
    """It is reset. Also returns whether it has the standard's type, which browsers insist on."""
    # Some writers put it among the camera's tags, and browsers find it there too.
    entry = block.entry(MAIN, ORIENTATION) or block.entry(CAMERA, ORIENTATION)
    turn = int(block.reader.number(entry))
    for place in (MAIN, CAMERA):
        block.update(place, ORIENTATION, 1)
    return turn, not entry or (entry.kind, entry.items) == (SHORT, 1)


def dpi_of(block: Block) -> PerAxis | None:
    units = UNITS_PER_INCH.get(block.number(MAIN, RESOLUTION_UNIT, INCH))
    found = pair(block, MAIN, RESOLUTION)
    return (float(found[0] * units), float(found[1] * units)) if units and found else None


def put_dpi(block: Block, dpi: tuple[float | Fraction, float | Fraction]) -> None:
    for tag, value in zip(RESOLUTION, dpi, strict=True):
        block.put_numbers(MAIN, tag, RATIONAL, [value])  # type: ignore[list-item]
    block.put_numbers(MAIN, RESOLUTION_UNIT, SHORT, [INCH])


def marks_adobe_rgb(block: Block) -> bool:
    """How cameras say it without a profile: DCF's option file, or a value that some makers use."""
    space = block.number(CAMERA, COLOUR_SPACE)
    return space == 2 or (space != SRGB and block.value(INTEROP, INTEROP_INDEX).startswith(b"R03"))


def marked_srgb(data: bytes | None) -> bytes | None:
    """For pixels that were converted, or that the file itself calls sRGB."""
    if not data:
        return data
    block = Block(data)
    if marks_adobe_rgb(block):
        block.remove(INTEROP, INTEROP_INDEX)
    block.update(CAMERA, COLOUR_SPACE, SRGB)
    return bytes(block)


def follow(block: Block, change: Change) -> None:
    for place in (MAIN, CAMERA, INTEROP):
        for tags in (RELATED_SIZE,) if place == INTEROP else (IMAGE_SIZE, PIXEL_SIZE):
            for tag, side in zip(tags, change.new, strict=True):
                block.update(place, tag, side)
        has_unit = block.number(place, RESOLUTION_UNIT, INCH) != NO_UNIT
        for tags in (FOCAL_PLANE_RESOLUTION, *[RESOLUTION] * has_unit):
            if (old := pair(block, place, tags)) and (change.turn != 1 or change.new != change.old):
                for tag, value in zip(tags, change.lengths(*old), strict=True):
                    block.update(place, tag, value)
    for tag in SUBJECT_PLACES:
        follow_subject(block, tag, change)


def follow_subject(block: Block, tag: int, change: Change) -> None:
    """A centre, and then nothing, a diameter, or a width and a height."""
    values = block.numbers(CAMERA, tag)
    if len(values) >= 2:
        x, y = change.point(*values[:2])
        extent = change.lengths(values[2], values[-1])[: len(values) - 2] if values[2:] else ()
        if 0 <= x <= change.new.width and 0 <= y <= change.new.height:
            block.update(CAMERA, tag, x, y, *extent)
        else:
            block.remove(CAMERA, tag)


def with_shown_size(data: bytes | None, stored: Size, shown: Size) -> bytes:
    """The HTML standard's density-corrected size."""
    block = Block(data)
    x, y = (Fraction(CSS_DPI * a, b) for a, b in zip(stored, shown, strict=True))
    put_dpi(block, (x, y))
    for tag, side in zip(PIXEL_SIZE, shown, strict=True):
        block.put_numbers(CAMERA, tag, SHORT, [side])
    return bytes(block)


def shown_size(block: Block, stored: Size) -> Size | None:
    """The density-corrected size, if the block asks for one that is not the stored size."""
    dpi, shown = dpi_of(block), pair(block, CAMERA, PIXEL_SIZE)
    if not dpi or not shown or shown == stored:
        return None
    agrees = all(abs(a * CSS_DPI / b - c) < 1 for a, b, c in zip(stored, dpi, shown, strict=True))
    return Size(*(max(1, round(side)) for side in shown)) if agrees else None


def only_gives_size(block: Block) -> bool:
    tags = {tag for place in block.directories for tag in block.tags(place)}
    return tags <= {*RESOLUTION, *PIXEL_SIZE, RESOLUTION_UNIT, ORIENTATION, CAMERA}
