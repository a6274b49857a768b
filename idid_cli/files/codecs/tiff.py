"""TIFF through tifffile, which keeps every depth."""

import io
import logging
import struct
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from idid_cli.core.parallel import thread_count
from idid_cli.core.samples import with_depth
from idid_cli.errors import IdidError
from idid_cli.files.codecs import tiff_metadata, tiff_pixels
from idid_cli.files.codecs.tiff_metadata import DESCRIPTION, NODATA, RECIPE, SOFTWARE
from idid_cli.files.fitting import needs_big_tiff
from idid_cli.files.metadata.directories import CAMERA, GPS, LONG, MAIN, Block, Structure, as_ratio
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, SeveralImages, Truncated

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def decode(data: bytes, reading: Reading) -> Picture:
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        every = whole_pages(tiff, data)
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every[:1]
        if (tiff.imagej_metadata or {}).get("images", 0) > len(every):
            raise IdidError("this ImageJ stack stores its slices outside TIFF's pages")
        reading.admit(sum(page.imagewidth * page.imagelength * page.imagedepth for page in pages))
        source, frames = Structure(data, tiff.byteorder, tiff.is_bigtiff), []
        for page in pages:
            frame = tiff_pixels.read_page(data, page, reading)
            # These descriptions state the array's shape, which is about to change.
            structured = page.is_shaped or page.is_imagej or page.is_ome
            frame.metadata = tiff_metadata.read(source, page, frame, structured)
            if (
                frame.alpha
                and frame.spare
                and frame.pixels[frame.pixels[..., -1] == 0][:, -1 - frame.spare : -1].any()
            ):
                frame.metadata.leave_out("spare channels where alpha is zero")
            frames.append(frame)
        metadata, frames[0].metadata = frames[0].metadata or Metadata(), None
        tiff_metadata.read_stack(tiff, pages, frames, metadata)
        metadata.leave_out(*["transparency mask"] * any(page.is_mask for page in every))
        if any((page.is_reduced and page.is_tiled) or page.subifds for page in every):
            metadata.leave_out("overviews and sub-images")
        recipe, first = pages[0].tags.valueof(RECIPE), pages[0]
        return Picture(
            frames,
            metadata,
            None if recipe is None else str(recipe),
            lossless=first.compression not in tiff_pixels.LOSSY
            and first.photometric != PHOTOMETRIC.YCBCR,
            paletted=first.photometric == PHOTOMETRIC.PALETTE or first.bitspersample in (1, 2, 4),
        )


def whole_pages(tiff: Any, data: bytes) -> list[Any]:
    """tifffile only logs a broken chain of pages, and fills missing strips with zeros."""
    pages: list[Any] = list(tiff.pages)
    at, size = tiff.pages.next_page_offset or 0, tiff.tiff.offsetsize
    if not pages or data[at : at + size] != bytes(size):
        raise Truncated
    end = at + size
    for page in pages:
        end = max(end, *map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
        is_sparse = NODATA in page.tags or page.is_geotiff or page.is_tiled
        if (
            end > len(data)
            or len(page.dataoffsets) < np.prod(page.chunked)
            or not (is_sparse or all(page.databytecounts))
        ):
            raise Truncated
    end = max(end, *(tag.valueoffset + tag.valuebytecount for tag in pages[-1].tags))
    if data[end : end + 8].lstrip(b"\0").startswith(data[:4]):
        raise SeveralImages
    return pages


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    big, block = needs_big_tiff(picture.frames), Block(picture.metadata.exif)
    children = (
        {} if big else {tag: block.directories[tag].at for tag in (CAMERA, GPS) if block.tags(tag)}
    )
    # The tags are copied as bytes, so the file takes their order.
    every = [picture.metadata, *(frame.metadata for frame in picture.frames)]
    order: Any = next((Block(each.exif).order for each in every if each and each.exif), "<")
    with tifffile.TiffWriter(file, bigtiff=big, byteorder=order) as tiff:
        if children:
            # The block lies where it did in its own file, so every offset in it holds.
            tiff.filehandle.write(bytes(block)[8:])
        for index, frame in enumerate(picture.frames):
            metadata = picture.metadata if index == 0 else frame.metadata
            options = sample_options(frame)
            options |= tag_options(
                metadata or inherited(picture, frame), options["data"].shape, order
            )
            if index == 0:
                # tifffile refuses the pointers to EXIF and GPS. The next lower numbers stand in.
                options["extratags"] += [
                    (tag - 1, LONG, 1, at, False) for tag, at in children.items()
                ]
                options["extratags"] += [(RECIPE, "s", 0, picture.recipe, False)] * bool(
                    picture.recipe
                )
            if frame.nodata is not None:
                options["extratags"].append((NODATA, "s", 0, f"{frame.nodata:.17g}", False))
            tiff.write(
                **options,
                metadata=None,
                maxworkers=thread_count(),
                buffersize=1 << 24,
            )
    if children:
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


def tag_options(metadata: Metadata, shape: tuple[int, ...], order: str) -> dict[str, Any]:
    block = Block(metadata.exif, order)
    description, software = (
        block.value(MAIN, tag).rstrip(b"\0") for tag in (DESCRIPTION, SOFTWARE)
    )
    stack = tiff_metadata.stack_description(metadata.stack, shape)
    resolution = metadata.dpi or metadata.density
    return {
        "resolution": resolution and tuple(map(as_ratio, resolution)),
        "resolutionunit": "INCH" if metadata.dpi else "NONE",
        "iccprofile": metadata.icc or None,
        "description": stack.encode() if stack else description or None,
        "software": software or False,
        "extratags": list(tiff_metadata.written(metadata, block, order)),
    }
