"""TIFF through tifffile, which keeps every depth. Pillow's parser carries the EXIF."""

import io
import logging
import struct
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from PIL.ExifTags import IFD, Base
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from idid_cli.core.parallel import thread_count
from idid_cli.core.samples import Array, as_channels, peak, quantise, unpremultiplied
from idid_cli.errors import IdidError
from idid_cli.files import pillow_bridge
from idid_cli.files.metadata import (
    EXIF_FAULTS,
    exif_bytes,
    parse_exif,
    turned,
    without_orientation,
)
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, Truncated

RECIPE_TAG = 65431
XMP_TAG = 700
TEXT_TAGS = (
    Base.DocumentName,
    Base.ImageDescription,
    Base.Make,
    Base.Model,
    Base.Software,
    Base.DateTime,
    Base.Artist,
    Base.Copyright,
)
INCHES_PER_UNIT = {2: 1, 3: 1 / 2.54}
JPEG_COMPRESSIONS = (6, 7)

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def decode(data: bytes, reading: Reading) -> Picture:
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        every: list[Any] = list(tiff.pages)
        # tifffile only logs a broken chain of pages, and fills missing strips with zeros.
        at, size = tiff.pages.next_page_offset or 0, tiff.tiff.offsetsize
        if not every or data[at : at + size] != bytes(size):
            raise Truncated
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every[:1]
        for page in pages:
            if np.add(page.dataoffsets, page.databytecounts).max() > len(data):
                raise Truncated
        if (tiff.imagej_metadata or {}).get("images", 0) > len(every):
            raise IdidError("this ImageJ stack stores its slices outside TIFF's pages")
        reading.admit(sum(page.imagewidth * page.imagelength * page.imagedepth for page in pages))
        frames = [read_page(page, reading) for page in pages]
        recipe = pages[0].tags.valueof(RECIPE_TAG) if is_upright(pages[0]) else None
        metadata = read_metadata(data, pages[0], reading)
        return Picture(frames, metadata, None if recipe is None else str(recipe))


def is_upright(page: Any) -> bool:
    return page.tags.valueof(Base.Orientation) not in range(2, 9)


def read_page(page: Any, reading: Reading) -> Frame:
    if page.imagedepth > 1:
        raise IdidError("volume TIFFs are not read; save the slices as pages")
    samples = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    pixels = np.moveaxis(samples[..., 0], 0, 2) if len(samples) > 1 else samples[0]
    kind = page.photometric
    if kind == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        # Writers scale 8-bit colours by 257, by 256 or not at all.
        if palette.max() < 256:
            palette = palette.astype(np.uint8)
        elif ((palette % 257 == 0) | (palette % 256 == 0)).all():
            palette = (palette >> 8).astype(np.uint8)
        extra = full_range(pixels[..., 1:], page.bitspersample) * (peak(palette.dtype) / 255)
        pixels = np.dstack([palette[pixels[..., 0].astype(np.uint16)], extra.astype(palette.dtype)])
    else:
        pixels = as_channels(full_range(pixels, page.bitspersample))
    if kind == PHOTOMETRIC.MINISWHITE:
        pixels[..., 0] = peak(pixels.dtype) - pixels[..., 0]
    elif kind == PHOTOMETRIC.SEPARATED and pixels.shape[2] - len(page.extrasamples) == 4:
        rgb = pillow_bridge.cmyk_to_rgb(pixels[..., :4], page.iccprofile, reading)
        pixels = np.dstack([rgb, pixels[..., 4:]])
    elif kind not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE) and not (
        kind == PHOTOMETRIC.YCBCR and page.compression in JPEG_COMPRESSIONS
    ):
        raise IdidError(f"TIFFs in the {getattr(kind, 'name', kind)} colour space are not read")
    # Some writers, OpenCV among them, leave out the tag that declares the alpha.
    undeclared = kind == PHOTOMETRIC.RGB and pixels.shape[2] == 4 and not page.extrasamples
    last = page.extrasamples[-1] if page.extrasamples else EXTRASAMPLE.UNSPECIFIED
    if last == EXTRASAMPLE.ASSOCALPHA:
        pixels = unpremultiplied(pixels)
    frame = Frame(pixels, bool(undeclared or last != EXTRASAMPLE.UNSPECIFIED))
    return turned(frame, int(page.tags.valueof(Base.Orientation, 1)))


def full_range(pixels: Array, bits: int | tuple[int, ...]) -> Array:
    """Stretch 1, 2, 4 or 12-bit samples to fill their type."""
    if pixels.dtype == bool:
        pixels = pixels.astype(np.uint8)
    if pixels.dtype.kind != "u" or not isinstance(bits, int) or bits == 8 * pixels.itemsize:
        return pixels
    scaled = pixels * np.float32(peak(pixels.dtype) / (2**bits - 1))
    return quantise(scaled, pixels.dtype).astype(pixels.dtype)


def read_metadata(data: bytes, page: Any, reading: Reading) -> Metadata:
    tags, xmp = page.tags, page.tags.valueof(XMP_TAG)
    metadata = Metadata(
        icc=None if page.photometric == PHOTOMETRIC.SEPARATED else page.iccprofile,
        xmp=xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp),
    )
    inches = INCHES_PER_UNIT.get(tags.valueof(Base.ResolutionUnit, 2))
    fractions = [tags.valueof(tag, (0, 0)) for tag in (Base.XResolution, Base.YResolution)]
    if inches and np.all(fractions):
        x, y = (numerator / denominator / inches for numerator, denominator in fractions)
        metadata.dpi = (y, x) if tags.valueof(Base.Orientation) in (5, 6, 7, 8) else (x, y)
    exif = Image.Exif()
    # These descriptions state the array's shape, which is about to change.
    structured = page.is_shaped or page.is_imagej or page.is_ome
    for tag in TEXT_TAGS:
        if isinstance(text := tags.valueof(tag), str) and not (
            structured and tag in (Base.ImageDescription, Base.Software)
        ):
            exif[tag] = text.encode()
    try:
        source = Image.Exif()
        if IFD.Exif in tags or IFD.GPSInfo in tags:
            source.load_from_fp(io.BytesIO(data))
        exif.update(child_directories(source))
        metadata.exif = exif_bytes(exif) if exif else None
    except EXIF_FAULTS:
        reading.warn("its EXIF is damaged and is dropped")
    return without_orientation(metadata)


def child_directories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    children = {int(tag): dict(exif.get_ifd(tag)) for tag in (IFD.Exif, IFD.GPSInfo) if tag in exif}
    if IFD.Interop in children.get(IFD.Exif, ()):
        children[IFD.Exif][IFD.Interop] = exif.get_ifd(IFD.Interop)
    return children


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    metadata = picture.metadata
    exif = parse_exif(metadata.exif or b"")
    big = sum(frame.pixels.nbytes for frame in picture.frames) > 2**32 - 2**28
    children = {} if big else child_directories(exif)
    texts = {
        tag: exif[tag].encode("latin-1") for tag in TEXT_TAGS if isinstance(exif.get(tag), str)
    }
    description, software = texts.pop(Base.ImageDescription, None), texts.pop(Base.Software, False)
    tags: list[Any] = [(int(tag), "s", 0, text, True) for tag, text in texts.items()]
    if picture.recipe:
        tags.append((RECIPE_TAG, "s", 0, picture.recipe, True))
    if metadata.xmp:
        tags.append((XMP_TAG, "B", len(metadata.xmp), metadata.xmp, True))
    # tifffile refuses the pointers to EXIF and GPS. The next lower numbers keep their places.
    tags += [(tag - 1, "I", 1, 0, True) for tag in children]
    with tifffile.TiffWriter(file, bigtiff=big, byteorder="<") as tiff:
        for index, frame in enumerate(picture.frames):
            rgb, first = frame.colours == 3, index == 0
            extras = [EXTRASAMPLE.UNSPECIFIED] * (0 if rgb else frame.colours - 1)
            extras += [EXTRASAMPLE.UNASSALPHA] * frame.alpha
            single = frame.pixels.shape[2] == 1
            tiff.write(
                frame.pixels[..., 0] if single else frame.pixels,
                photometric="rgb" if rgb else "minisblack",
                planarconfig=None if single else "contig",
                extrasamples=extras,
                compression="zlib",
                predictor=frame.pixels.dtype.kind == "u",
                resolution=metadata.dpi,
                iccprofile=metadata.icc if frame.colours == picture.frames[0].colours else None,
                description=description if first else None,
                software=software,
                extratags=tags if first else None,
                metadata=None,
                maxworkers=thread_count(),
                buffersize=1 << 24,
            )
    if children:
        attach_directories(file, children)


def attach_directories(file: BinaryIO, children: dict[int, dict[int, Any]]) -> None:
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        places = {tag: tiff.pages.first.tags[tag - 1].offset for tag in children}
    for tag, entries in children.items():
        directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=tag)
        directory.update(entries)
        file.write(bytes(file.seek(0, io.SEEK_END) % 2))
        offset = file.tell()
        file.write(directory.tobytes(offset))
        file.seek(places[tag])
        file.write(struct.pack("<HHII", tag, tifffile.DATATYPE.LONG, 1, offset))
