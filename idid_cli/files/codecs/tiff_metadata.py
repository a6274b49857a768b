"""A TIFF page's tags. Those that describe the picture travel as an EXIF block, byte for byte."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import tifffile

from idid_cli.files.metadata import colour, exif, geo, photoshop
from idid_cli.files.metadata.directories import (
    ASCII,
    CAMERA,
    MAIN,
    PARENTS,
    UNDEFINED,
    Block,
    DamagedDirectory,
    Entry,
    Structure,
)
from idid_cli.files.picture import Frame, Metadata

DESCRIPTION, SOFTWARE, SUB_IMAGES, WHITE_POINT, PRIMARIES = 270, 305, 330, 318, 319
XMP, IPTC, PHOTOSHOP, ICC, MAKER_NOTE, NODATA = 700, 33723, 34377, 34675, 37500, 42113
IMAGEJ, RECIPE = (50838, 50839), 65431
DESCRIPTIVE = {269, DESCRIPTION, 271, 272, 285, 297, SOFTWARE, 306, 315, 316, 33432, 18246, 18249}
DESCRIPTIVE |= {*range(40091, 40096), 11, 50341, 50735, 36867, 33434, 33437, 34855, 37386}
CODING = {*range(254, 267), 273, 274, *range(277, 285), 292, 293, 296, 317, *range(320, 329)}
CODING |= {
    *range(332, 335),
    *range(338, 342),
    347,
    *range(512, 522),
    *range(529, 533),
    32995,
    32996,
}
CODING |= {32997, 32998, 50674, 59932}
"""How the old samples were stored."""
HANDLED = {XMP, IPTC, PHOTOSHOP, ICC, NODATA, RECIPE, SUB_IMAGES, *IMAGEJ}
NAMES = {37724: "layers", 50844: "sensor model", 301: "transfer function"}
POSITION = (286, 287)
FURTHEST_PINNED_NOTE = 48_000
SELF_CONTAINED_NOTES = (
    b"Nikon\0\2",
    b"OLYMPUS\0",
    b"OM SYSTEM",
    b"FUJIFILM",
    b"Apple iOS",
    b"PENTAX ",
)
"""Maker notes whose offsets count from their own start, so that they can be moved."""


def read(source: Structure, page: Any, frame: Frame, structured: bool) -> Metadata:
    entries, tags = source.entries(page.offset), page.tags
    metadata = Metadata(
        orientation=int((source.numbers(entries.get(exif.ORIENTATION)) or [1])[0]) or 1
    )
    metadata.xmp, metadata.iptc = source.value(entries.get(XMP)), source.value(entries.get(IPTC))
    if page.photometric != tifffile.PHOTOMETRIC.SEPARATED:
        metadata.icc = source.value(entries.get(ICC))
    photoshop.read(source.value(entries.get(PHOTOSHOP)), metadata)
    points = [*source.numbers(entries.get(WHITE_POINT)), *source.numbers(entries.get(PRIMARIES))]
    if len(points) == 8:
        metadata.colour[b"cHRM"] = colour.chromaticities(tuple(points))
    read_resolution(source, entries, metadata)
    metadata.geo = {
        tag: source.value(entries[tag])
        if kind == "s"
        else tuple(np.ravel(tags[tag].value).astype(kind).tolist())
        for tag, kind in geo.TYPES.items()
        if tag in tags and tag in entries
    }
    if not geo.is_whole(metadata.geo):
        metadata.geo = {}
        metadata.leave_out("georeference")
    try:
        frame.nodata = (
            float(source.value(entries[NODATA]).strip(b"\0 ").replace(b",", b"."))
            if NODATA in entries
            else None
        )
    except ValueError:
        metadata.leave_out("no-data value")
    known = {*DESCRIPTIVE, *CODING, *HANDLED, *PARENTS, *geo.TYPES, WHITE_POINT, PRIMARIES}
    known |= {tag for tag in POSITION if not any(source.numbers(entries.get(tag)))}
    metadata.leave_out(
        *(NAMES.get(tag, f"tag {tag}") for tag in list(entries)[:200] if tag not in known)
    )
    own = {tag: entries[tag] for tag in DESCRIPTIVE & entries.keys()}
    if structured:
        own.pop(DESCRIPTION, None)
    if source.value(own.get(SOFTWARE)).startswith(b"tifffile.py"):
        del own[SOFTWARE]
    metadata.exif = gathered(source, own, entries, metadata) or metadata.exif
    return metadata


def read_resolution(source: Structure, entries: dict[int, Entry], metadata: Metadata) -> None:
    x, y, unit = (
        float((source.numbers(entries.get(tag)) or [default])[0])
        for tag, default in zip(
            (*exif.RESOLUTION, exif.RESOLUTION_UNIT), (0, 0, exif.INCH), strict=True
        )
    )
    if x > 0 and y > 0 and (units := exif.UNITS_PER_INCH.get(unit)):
        metadata.dpi = x * units, y * units
    elif x > 0 and y > 0 and (x, y) != (1, 1):
        metadata.density = x, y


def gathered(
    source: Structure, own: dict[int, Entry], entries: dict[int, Entry], metadata: Metadata
) -> bytes | None:
    """An EXIF block of the page's own tags and the directories that it points to."""
    found = {MAIN: entries}
    for child, parent in PARENTS.items():
        if pointer := found.get(parent, {}).get(child):
            try:
                found[child] = source.entries(source.child(pointer))
            except DamagedDirectory:
                metadata.leave_out("damaged camera or GPS data")
    found[MAIN], block = own, Block(order=source.order)
    if note := found.get(CAMERA, {}).get(MAKER_NOTE):
        value, at = source.value(note), source.span(note).start
        if not value.startswith(SELF_CONTAINED_NOTES) and at:
            del found[CAMERA][MAKER_NOTE]
            if 8 <= at <= FURTHEST_PINNED_NOTE:
                block.data += bytes(at - len(block.data)) + value
                block.put(CAMERA, MAKER_NOTE, UNDEFINED, value, at)
            else:
                metadata.leave_out("maker note")
    for place, directory in found.items():
        for tag, entry in directory.items():
            is_classic = entry.kind not in (13, 16, 18) and tag not in PARENTS
            # Entries that share one long value must not multiply it.
            if (
                is_classic
                and len(block.data) < 2 * len(source.data)
                and (value := source.value(entry))
            ):
                block.put(place, tag, entry.kind, value)
    return bytes(block) if any(map(block.tags, block.directories)) else None


def read_stack(tiff: Any, pages: list[Any], frames: list[Frame], metadata: Metadata) -> None:
    text = pages[0].description
    as_stored = len(pages) == len(tiff.pages) and all(
        frame.pixels.shape[2] == page.samplesperpixel and frame.size == frames[0].size
        for page, frame in zip(pages, frames, strict=True)
    )
    if pages[0].is_imagej:
        found = tiff.imagej_metadata or {}
        extras = {key: found[key] for key in ("Info", "Labels", "Ranges", "LUTs") if key in found}
        metadata.stack = {"imagej": text, "extras": extras}
        metadata.leave_out(*["marked regions"] * ("ROI" in found or "Overlays" in found))
    elif pages[0].is_ome:
        names = set(re.findall(r'FileName="([^"]*)"', text))
        if as_stored and len(names) < 2 and not re.search(r"<(\w+:)?(ROI|BinaryOnly)\b", text):
            metadata.stack = {"ome": re.sub(r"<UUID\b[^<]*</UUID>", "", text)}
        else:
            metadata.leave_out("stack axes and scale")
    elif pages[0].is_shaped and text.startswith("{"):
        described, own = json.loads(text), pages[0].shape
        shape, axes = described.pop("shape", []), described.pop("axes", "")
        leading = shape[: len(shape) - len(own)]
        if as_stored and np.prod(leading) == len(pages) and tuple(shape[len(leading) :]) == own:
            if leading or described:
                metadata.stack = {
                    "shaped": described,
                    "leading": leading,
                    "axes": axes[: len(leading)],
                }
        elif described or (len(pages) > 1 and len(shape) > len(own)):
            metadata.leave_out("stack axes and scale")


def stack_description(stack: dict[str, Any], shape: tuple[int, ...]) -> str | None:
    if "shaped" not in stack:
        return stack.get("imagej") or stack.get("ome")
    axes = {"axes": stack["axes"] + "YXS"[: len(shape)]} if stack["axes"] else {}
    return json.dumps({"shape": [*stack["leading"], *shape], **axes, **stack["shaped"]})


def written(metadata: Metadata, block: Block, order: str) -> Iterator[tuple[Any, ...]]:
    """For tifffile's `extratags`. It takes the description and the software by themselves."""
    reserved = {*CODING, *HANDLED, *PARENTS, *geo.TYPES, DESCRIPTION, SOFTWARE}
    for tag, entry in block.tags(MAIN).items():
        value = block.reader.value(entry)
        if value and tag not in reserved and tag not in tifffile.TIFF.TAG_FILTERED:
            kind = ASCII if entry.kind == 129 else entry.kind
            if block.order == order or entry.length == entry.items:
                yield tag, kind, entry.items, value, False
    blobs = {
        XMP: metadata.xmp,
        IPTC: metadata.iptc,
        PHOTOSHOP: photoshop.serialised(metadata.photoshop),
    }
    for tag, blob in blobs.items():
        if blob:
            yield tag, UNDEFINED if tag == IPTC else "B", len(blob), blob, False
    for tag, values in metadata.geo.items():
        if values:
            yield tag, geo.TYPES[tag], len(values), values, False
    if extras := metadata.stack.get("extras"):
        yield from tifffile.imagej_metadata_tag(extras, order)  # type: ignore[arg-type]
