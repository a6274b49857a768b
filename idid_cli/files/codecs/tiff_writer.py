"""Writing TIFF, through tifffile."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE

from idid_cli.core.parallel import thread_count
from idid_cli.core.samples import with_depth
from idid_cli.files.codecs import tiff_metadata as tags
from idid_cli.files.codecs import tiff_pixels, tiff_stacks
from idid_cli.files.fitting import needs_big_tiff
from idid_cli.files.metadata import geo, photoshop
from idid_cli.files.metadata.directories import (
    ASCII,
    CAMERA,
    GPS,
    LONG,
    MAIN,
    PARENTS,
    UNDEFINED,
    Block,
    as_ratio,
)
from idid_cli.files.picture import Frame, Metadata, Picture

Tag = tuple[Any, ...]
"""For tifffile's `extratags`."""
NOT_COPIED = {*tags.CODING, *tags.HANDLED, *PARENTS, *geo.TYPES, tags.DESCRIPTION, tags.SOFTWARE}
UTF8 = 129


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    big, block = needs_big_tiff(picture.frames), Block(picture.metadata.exif)
    children = [tag for tag in (CAMERA, GPS) if block.tags(tag) and not big]
    # tifffile refuses the pointers to EXIF and GPS. The next lower numbers stand in.
    once: list[Tag] = [(tag - 1, LONG, 1, block.directories[tag].at) for tag in children]
    if picture.recipe:
        once.append((tags.RECIPE, "s", 0, picture.recipe))
    pages = [picture.metadata, *(f.metadata or inherited(picture, f) for f in picture.frames[1:])]
    # The tags are copied as bytes, so the file takes their order.
    order: Any = next((Block(page.exif).order for page in pages if page.exif), "<")
    with tifffile.TiffWriter(file, bigtiff=big, byteorder=order) as tiff:
        if children:
            # The block lies where it did in its own file, so every offset in it holds.
            tiff.filehandle.write(bytes(block)[8:])
        for frame, metadata in zip(picture.frames, pages, strict=True):
            options = sample_options(frame)
            options |= tag_options(metadata, options["data"].shape)
            extra, once = [*once, *other_tags(frame, metadata, order)], []
            tiff.write(
                **options,
                extratags=extra,
                metadata=None,
                maxworkers=thread_count(),
                buffersize=1 << 24,
            )
    if children:
        rename_stand_ins(file, children, order)


def rename_stand_ins(file: BinaryIO, children: list[int], order: str) -> None:
    file.seek(0)
    with tifffile.TiffFile(file) as written:
        places = {tag: written.pages.first.tags[tag - 1].offset for tag in children}
    for tag, place in places.items():
        file.seek(place)
        file.write(struct.pack(order + "H", tag))


def inherited(picture: Picture, frame: Frame) -> Metadata:
    """For a frame that is not a page with metadata of its own."""
    first = picture.metadata
    icc = first.icc if frame.colours == picture.frames[0].colours else None
    return Metadata(icc=icc, dpi=first.dpi, density=first.density)


def sample_options(frame: Frame) -> dict[str, Any]:
    pixels = frame.pixels
    base = 3 if frame.colours - frame.spare == 3 else 1
    spare = frame.colours - base
    if frame.alpha and spare and (base == 3 or frame.spare):
        pixels = pixels[..., [*range(base), -1, *range(base, frame.colours)]]
        extras = [EXTRASAMPLE.UNASSALPHA] + [EXTRASAMPLE.UNSPECIFIED] * spare
    else:
        extras = [EXTRASAMPLE.UNSPECIFIED] * spare + [EXTRASAMPLE.UNASSALPHA] * frame.alpha
    single = pixels.shape[2] == 1
    options: dict[str, Any] = {
        "data": pixels[..., 0] if single else pixels,
        "photometric": "rgb" if base == 3 else "minisblack",
        "planarconfig": None if single else "contig",
        "extrasamples": extras,
        "compression": "zlib",
        "predictor": pixels.dtype.kind in "ui" and not frame.labels,
    }
    return options | (label_options(frame) if frame.labels and single else {})


def label_options(frame: Frame) -> dict[str, Any]:
    values, palette = frame.pixels[..., 0], frame.palette
    bits = frame.depth if frame.depth in (1, 2, 4) else 8 * values.itemsize
    options: dict[str, Any] = {}
    if palette is not None:
        if not np.array_equal(palette, tiff_pixels.falling_greys(bits)):
            table = np.zeros((3, 256**values.itemsize), np.uint16)
            table[:, : len(palette)] = with_depth(palette[:, :3], table.dtype).T
            return {"photometric": "palette", "colormap": table}
        options["photometric"] = "miniswhite"
    if bits == 1:
        return options | {"data": values > 0}
    # tifffile packs samples or compresses them, but not both.
    return options | ({"bitspersample": bits, "compression": None} if bits < 8 else {})


def tag_options(metadata: Metadata, shape: tuple[int, ...]) -> dict[str, Any]:
    block, stack = Block(metadata.exif), tiff_stacks.description(metadata.stack, shape)
    resolution, unit = (metadata.dpi, "INCH") if metadata.dpi else (metadata.density, "NONE")
    if metadata.dpi and metadata.stack.get("centimetres"):
        resolution, unit = (metadata.dpi[0] / 2.54, metadata.dpi[1] / 2.54), "CENTIMETER"
    caption = block.value(MAIN, tags.DESCRIPTION).rstrip(b"\0")
    return {
        "resolution": resolution and tuple(map(as_ratio, resolution)),
        "resolutionunit": unit,
        "iccprofile": metadata.icc or None,
        "description": stack.encode() if stack else caption or None,
        "software": block.value(MAIN, tags.SOFTWARE).rstrip(b"\0") or False,
    }


def other_tags(frame: Frame, metadata: Metadata, order: Any) -> Iterator[Tag]:
    block = Block(metadata.exif)
    for tag, entry in block.tags(MAIN).items():
        is_free = tag not in NOT_COPIED and tag not in tifffile.TIFF.TAG_FILTERED
        reads_the_same = block.order == order or entry.length == entry.items
        if is_free and reads_the_same and (value := block.reader.value(entry)):
            yield tag, ASCII if entry.kind == UTF8 else entry.kind, entry.items, value
    blocks = [
        (tags.XMP, "B", metadata.xmp),
        (tags.IPTC, UNDEFINED, metadata.iptc),
        (tags.PHOTOSHOP, "B", photoshop.serialised(metadata.photoshop)),
        *((tag, geo.TYPES[tag], values) for tag, values in metadata.geo.items()),
    ]
    yield from ((tag, kind, len(values), values) for tag, kind, values in blocks if values)
    if frame.nodata is not None:
        yield tags.NODATA, "s", 0, f"{frame.nodata:.17g}"
    if extras := metadata.stack.get("extras"):
        yield from tifffile.imagej_metadata_tag(extras, order)
