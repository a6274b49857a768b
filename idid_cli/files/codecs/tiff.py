"""TIFF through tifffile, which keeps every depth."""

import io
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from idid_cli.errors import IdidError
from idid_cli.files.codecs import tiff_metadata, tiff_pixels, tiff_stacks
from idid_cli.files.codecs.tiff_metadata import NODATA, RECIPE
from idid_cli.files.codecs.tiff_writer import encode
from idid_cli.files.host_settings import captured_log
from idid_cli.files.metadata.directories import Structure
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, SeveralImages, Truncated

__all__ = ["decode", "encode"]


def decode(data: bytes, reading: Reading) -> Picture:
    with captured_log("tifffile"), tifffile.TiffFile(io.BytesIO(data)) as tiff:
        every = whole_pages(tiff, data)
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every[:1]
        if (tiff.imagej_metadata or {}).get("images", 0) > len(every):
            raise IdidError("this ImageJ stack stores its slices outside TIFF's pages")
        reading.admit(sum(page.imagewidth * page.imagelength * page.imagedepth for page in pages))
        source = Structure(data, tiff.byteorder, tiff.is_bigtiff)
        frames = [read_page(data, source, page, reading) for page in pages]
        metadata, frames[0].metadata = frames[0].metadata or Metadata(), None
        tiff_stacks.read(tiff, pages, frames, metadata)
        if any(page.is_mask for page in every):
            metadata.leave_out("transparency mask")
        if any((page.is_reduced and page.is_tiled) or page.subifds for page in every):
            metadata.leave_out("overviews and sub-images")
        altered = any(tiff_pixels.is_converted(page, reading) for page in pages)
        first, recipe = pages[0], pages[0].tags.valueof(RECIPE)
    picture = Picture(frames, metadata, None if recipe is None else str(recipe), altered=altered)
    is_lossy = first.compression in tiff_pixels.LOSSY or first.photometric == PHOTOMETRIC.YCBCR
    picture.lossless = not is_lossy
    picture.paletted = first.photometric == PHOTOMETRIC.PALETTE or first.bitspersample in (1, 2, 4)
    return picture


def read_page(data: bytes, source: Structure, page: Any, reading: Reading) -> Frame:
    frame = tiff_pixels.read_page(data, page, reading)
    frame.metadata = tiff_metadata.read(source, page, tiff_stacks.describes_array(page))
    if NODATA in page.tags:
        try:
            frame.nodata = float(str(page.tags[NODATA].value).replace(",", "."))
        except ValueError:
            reading.damaged("no-data value")
    if frame.nodata is None and not all(page.databytecounts):
        reading.warn("some of its tiles or strips are not stored, and are read as 0")
    if frame.alpha and frame.spare:
        hidden = frame.pixels[frame.pixels[..., -1] == 0]
        if hidden[:, -1 - frame.spare : -1].any():
            frame.metadata.leave_out("spare channels where alpha is zero")
    return frame


def overshoots(page: Any) -> bool:
    """Whether plain strips follow one another, and claim more than the page needs."""
    starts, lengths = page.dataoffsets, page.databytecounts
    is_plain = page.compression == 1 and not page.is_tiled and page.bitspersample in (8, 16, 32, 64)
    follow = all(a + n == b for a, n, b in zip(starts, lengths, starts[1:], strict=False))
    return bool(is_plain and follow and sum(lengths) > page.nbytes)


def whole_pages(tiff: Any, data: bytes) -> list[Any]:
    """tifffile only logs a broken chain of pages, and fills missing strips with zeros."""
    pages: list[Any] = list(tiff.pages)
    at, size = tiff.pages.next_page_offset or 0, tiff.tiff.offsetsize
    if not pages or data[at : at + size] != bytes(size):
        raise Truncated
    end = at + size
    for page in pages:
        if overshoots(page):
            end = max(end, page.dataoffsets[0] + page.nbytes)
        else:
            end = max(end, *map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
        is_sparse = NODATA in page.tags or page.is_geotiff or page.is_tiled
        is_listed = len(page.dataoffsets) >= np.prod(page.chunked)
        if end > len(data) or not is_listed or not (is_sparse or all(page.databytecounts)):
            raise Truncated
    end = max(end, *(tag.valueoffset + tag.valuebytecount for tag in pages[-1].tags))
    if data[end : end + 8].lstrip(b"\0").startswith(data[:4]):
        raise SeveralImages
    return pages
