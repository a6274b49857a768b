"""The one rule: an item reaches the written file, in its own form or another, or it is said."""

from collections.abc import Iterator
from dataclasses import fields, replace

from idid_cli.errors import Warn
from idid_cli.files.fitting import needs_big_tiff
from idid_cli.files.formats import JPEG_SEGMENT, Format
from idid_cli.files.metadata import exif, photoshop
from idid_cli.files.metadata.directories import Block
from idid_cli.files.picture import Metadata, Picture

ITEMS = {entry.name: entry.metadata for entry in fields(Metadata) if entry.metadata}
TEXT_PROPERTIES = {
    "title": "dc:title",
    "author": "dc:creator",
    "description": "dc:description",
    "copyright": "dc:rights",
    "disclaimer": "xmpRights:UsageTerms",
    "software": "xmp:CreatorTool",
}
FILE_DATES = ("date:create", "date:modify", "date:timestamp")
"""ImageMagick's notes of when it wrote the file."""
ROOM_FOR_SHOWN_SIZE = 4096
"""In bytes of EXIF. Adding a tag makes a new copy of its directory."""


def fit_metadata(picture: Picture, target: Format, strip: bool, warn: Warn) -> Picture:
    def fit(metadata: Metadata) -> Metadata:
        metadata = replace(metadata)
        if strip:
            clear(metadata, *(name for name, kind in ITEMS.items() if not kind["survives_strip"]))
        convert_fields(metadata, target, strip)
        lost = [n for n in ITEMS if getattr(metadata, n) and not target.can_hold(n)]
        left_out.extend([*(ITEMS[name]["name"] for name in lost), *metadata.left_out])
        clear(metadata, "left_out", *lost)
        return metadata

    left_out: list[str] = []
    first, frames = fit(picture.metadata), []
    for frame in picture.frames:
        own = frame.metadata
        if own and not target.can_hold("pages"):
            if any(
                getattr(own, n) and getattr(own, n) != getattr(picture.metadata, n) for n in ITEMS
            ):
                left_out.append("metadata of later pages")
            left_out, own = left_out + own.left_out, None
        frames.append(replace(frame, metadata=own and fit(own)))
    if target.name == "tiff":
        # Only the first page's block can lie where its offsets hold, and only in a classic file.
        pages = [first if needs_big_tiff(frames) else None, *(f.metadata for f in frames[1:])]
        if any(page and len(Block(page.exif).directories) > 1 for page in pages):
            left_out.append("camera and GPS data of some pages")
    if left_out and not strip:
        names = ", ".join(list(dict.fromkeys(left_out))[:20])
        warn(f"left out of the {target}: {names} (--strip drops metadata quietly)")
    return replace(picture, frames=frames, metadata=first)


def clear(metadata: Metadata, *names: str) -> None:
    for name in names:
        setattr(metadata, name, getattr(Metadata(), name))


def convert_fields(metadata: Metadata, target: Format, strip: bool) -> None:
    """Move what the format has no place for to one that it has."""
    if metadata.dpi and not target.can_hold("dpi"):
        if target.can_hold("exif") and not (metadata.nominal_dpi or strip):
            exif.put_dpi(block := Block(metadata.exif), metadata.dpi)
            metadata.exif = bytes(block)
        if target.can_hold("exif") or metadata.nominal_dpi:
            metadata.dpi = None
    if metadata.density and target.name != "tiff":
        # Elsewhere only the pixels' shape counts, and rounding a size gives them none.
        x, y = metadata.density
        metadata.density = None if abs(x / y - 1) < 0.02 else metadata.density
    if metadata.texts and not target.can_hold("texts"):
        convert_texts(metadata, target)
    if metadata.iptc and target.can_hold("xmp") and not target.can_hold("iptc"):
        from idid_cli.files.metadata import xmp

        properties, whole = photoshop.as_properties(metadata.iptc)
        metadata.xmp, differing = xmp.with_properties(metadata.xmp, properties)
        metadata.iptc = None
        if bool(differing) or not whole:
            metadata.leave_out("some IPTC fields")
    if target.name == "jpeg":
        metadata.leave_out(*too_large_for_jpeg(metadata))


def convert_texts(metadata: Metadata, target: Format) -> None:
    from idid_cli.files.metadata import xmp

    properties: dict[str, list[str]] = {}
    for text in metadata.texts:
        if (name := TEXT_PROPERTIES.get(text.key.lower())) and target.can_hold("xmp"):
            properties.setdefault(name, []).append(text.value)
    metadata.xmp, differing = xmp.with_properties(metadata.xmp, properties)
    lost, comments = [], list(metadata.comments)
    for text in metadata.texts:
        if text.key.lower() == "comment" and target.can_hold("comments"):
            comments.append(text.value.encode())
        elif TEXT_PROPERTIES.get(text.key.lower()) not in properties.keys() - differing:
            lost += [] if text.key in FILE_DATES else [f"text '{text.key[:79]}'"]
    metadata.texts, metadata.comments = [], comments
    metadata.leave_out(*lost)


def too_large_for_jpeg(metadata: Metadata) -> Iterator[str]:
    if metadata.exif and len(metadata.exif) > JPEG_SEGMENT - len(exif.PREFIX):
        from idid_cli.files.metadata.gathering import cut_down

        metadata.exif = cut_down(metadata, JPEG_SEGMENT - ROOM_FOR_SHOWN_SIZE)
    if metadata.xmp:
        from idid_cli.files.metadata import xmp

        if not xmp.split(metadata.xmp):
            metadata.xmp = None
            yield "XMP of over 64 kB"
    if metadata.icc and len(metadata.icc) > 255 * (JPEG_SEGMENT - 14):
        metadata.icc = None
        yield "an ICC profile of over 16 MB"
