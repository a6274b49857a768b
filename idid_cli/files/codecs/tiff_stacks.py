"""The descriptions by which ImageJ, OME and tifffile arrange a TIFF's pages along axes."""

import json
import math
import re
from typing import Any

from idid_cli.files.picture import Frame, Metadata

LOST = "stack axes and scale"
IMAGEJ_EXTRAS = ("Info", "Labels", "Ranges", "LUTs")


def describes_array(page: Any) -> bool:
    """Such a description is no caption, and states a shape that is about to change."""
    return bool(page.is_imagej or page.is_ome or shaped(page))


def shaped(page: Any) -> dict[str, Any] | None:
    try:
        found = json.loads(page.description) if page.is_shaped else None
        return found if found and all(type(side) is int for side in found["shape"]) else None
    except (ValueError, TypeError, KeyError):
        return None


def read(tiff: Any, pages: list[Any], frames: list[Frame], metadata: Metadata) -> None:
    as_stored = len(pages) == len(tiff.pages) and all(
        frame.pixels.shape[2] == page.samplesperpixel and frame.size == frames[0].size
        for page, frame in zip(pages, frames, strict=True)
    )
    if pages[0].is_imagej:
        read_imagej(tiff.imagej_metadata or {}, pages[0], metadata)
    elif pages[0].is_ome:
        read_ome(pages[0].description, as_stored, metadata)
    elif notes := shaped(pages[0]):
        read_shaped(notes, pages, as_stored, metadata)


def read_imagej(found: dict[str, Any], page: Any, metadata: Metadata) -> None:
    extras = {key: found[key] for key in IMAGEJ_EXTRAS if key in found}
    metadata.stack = {"imagej": page.description, "extras": extras}
    # It takes the resolution's bare numbers, in the unit that the description names.
    metadata.stack["centimetres"] = page.resolutionunit == 3
    if "unit" in found and not metadata.dpi:
        metadata.density = metadata.density or (1, 1)
    if "ROI" in found or "Overlays" in found:
        metadata.leave_out("marked regions")


def read_ome(text: str, as_stored: bool, metadata: Metadata) -> None:
    files = set(re.findall(r'FileName="([^"]*)"', text))
    if as_stored and len(files) < 2 and not re.search(r"<(\w+:)?(ROI|BinaryOnly)\b", text):
        metadata.stack = {"ome": re.sub(r"<UUID\b[^<]*</UUID>", "", text)}
    else:
        metadata.leave_out(LOST)


def read_shaped(
    notes: dict[str, Any], pages: list[Any], as_stored: bool, metadata: Metadata
) -> None:
    shape, axes, own = notes.pop("shape"), str(notes.pop("axes", "")), pages[0].shape
    leading = shape[: -len(own)]
    if not notes and (len(pages) == 1 or not leading):
        return
    if as_stored and math.prod(leading) == len(pages) and tuple(shape[len(leading) :]) == own:
        metadata.stack = {"shaped": notes, "leading": leading, "axes": axes[: len(leading)]}
    else:
        metadata.leave_out(LOST)


def description(stack: dict[str, Any], shape: tuple[int, ...]) -> str | None:
    if "shaped" not in stack:
        return stack.get("imagej") or stack.get("ome")
    axes = {"axes": stack["axes"] + "YXS"[: len(shape)]} if stack["axes"] else {}
    return json.dumps({"shape": [*stack["leading"], *shape], **axes, **stack["shaped"]})
