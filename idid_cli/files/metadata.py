"""Keep metadata true to the pixels: orientation, sizes and resolution."""

import re
import struct
import warnings
from dataclasses import replace

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from idid_cli.core.geometry import Size
from idid_cli.files.picture import Frame, Metadata, Picture, Warn

EXIF_PREFIX = b"Exif\0\0"
EXIF_FAULTS = (SyntaxError, ValueError, TypeError, KeyError, OSError, AttributeError, struct.error)
# They describe the old pixels: as attributes, then as elements.
_STALE = (
    rb"(tiff:(?:Orientation|ImageWidth|ImageLength|[XY]Resolution)"
    rb"|exif:Pixel[XY]Dimension|xmp:Thumbnails)"
)
STALE_XMP = re.compile(
    rb"\s" + _STALE + rb"""=(?:"[^"]*"|'[^']*')|<""" + _STALE + rb">.*?</\2>", re.S
)
XMP_ORIENTATION = re.compile(rb"""tiff:Orientation(?:=["']|>)([1-8])""")


def parse_exif(data: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(data)
    return exif


def exif_bytes(exif: Image.Exif) -> bytes:
    return exif.tobytes().removeprefix(EXIF_PREFIX)


def orientation(metadata: Metadata, warn: Warn) -> int:
    """Also drops EXIF that cannot be read, since it could not be kept true either."""
    if metadata.exif:
        try:
            with warnings.catch_warnings(action="ignore"):
                if Base.Orientation in (exif := parse_exif(metadata.exif)):
                    return int(exif[Base.Orientation])
        except EXIF_FAULTS:
            warn("its EXIF is damaged and is dropped")
            metadata.exif = None
    found = XMP_ORIENTATION.search(metadata.xmp or b"")
    return int(found[1]) if found else 1


def turned(frame: Frame, orientation: int) -> Frame:
    if not 2 <= orientation <= 8:
        return frame
    pixels = frame.pixels.swapaxes(0, 1) if orientation >= 5 else frame.pixels
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    upright = np.empty(pixels.shape, pixels.dtype)
    # Plane by plane and in strips: NumPy is slow on a three-sample inner loop, and on long strides.
    for top in range(0, len(pixels), 64):
        for channel in range(pixels.shape[2]):
            upright[top : top + 64, :, channel] = pixels[top : top + 64, :, channel]
    return replace(frame, pixels=upright)


def make_upright(picture: Picture, warn: Warn) -> None:
    metadata = picture.metadata
    turn = orientation(metadata, warn)
    if 2 <= turn <= 8:
        picture.frames = [turned(frame, turn) for frame in picture.frames]
        if metadata.dpi and turn >= 5:
            metadata.dpi = metadata.dpi[1], metadata.dpi[0]
        if picture.recipe:
            warn("it was rotated after it was shrunk, so its recipe is ignored")
            picture.recipe = None


def for_new_size(metadata: Metadata, old: Size, new: Size, warn: Warn) -> Metadata:
    """The resolution follows the size, so that the picture prints as large as before."""
    dpi = metadata.dpi
    if dpi:
        dpi = dpi[0] * new.width / old.width, dpi[1] * new.height / old.height
    exif = None
    if metadata.exif:
        try:
            with warnings.catch_warnings(action="ignore"):
                exif = rewritten_exif(metadata.exif, old, new)
        except EXIF_FAULTS:
            warn("its EXIF is damaged and is dropped")
    return replace(
        metadata, dpi=dpi, exif=exif, xmp=metadata.xmp and STALE_XMP.sub(b"", metadata.xmp)
    )


def rewritten_exif(data: bytes, old: Size, new: Size) -> bytes:
    """Pillow writes the first directory and its children only, which drops the thumbnail."""
    exif = parse_exif(data)
    camera = exif.get_ifd(IFD.Exif) if IFD.Exif in exif else {}
    scales = [new.width / old.width, new.height / old.height]
    x, y = Base.XResolution, Base.YResolution
    if exif.get(Base.Orientation) in (5, 6, 7, 8) and x in exif and y in exif:
        exif[x], exif[y] = exif[y], exif[x]
    values = {
        Base.Orientation: 1,
        Base.ImageWidth: new.width,
        Base.ImageLength: new.height,
        Base.ExifImageWidth: new.width,
        Base.ExifImageHeight: new.height,
    }
    for directory in (exif, camera):
        directory.update({tag: value for tag, value in values.items() if tag in directory})
        for tags in (
            (Base.XResolution, Base.YResolution),
            (Base.FocalPlaneXResolution, Base.FocalPlaneYResolution),
        ):
            for tag, scale in zip(tags, scales, strict=True):
                if tag in directory and float(directory[tag]) > 0:
                    directory[tag] = float(directory[tag]) * scale
        for tag in (Base.JpegIFOffset, Base.JpegIFByteCount):
            directory.pop(tag, None)
    return exif_bytes(exif)


def stripped(metadata: Metadata) -> Metadata:
    return Metadata(icc=metadata.icc, dpi=metadata.dpi, png_colour=metadata.png_colour)


def without_orientation(metadata: Metadata) -> Metadata:
    """For pixels that their decoder has already turned upright."""
    metadata.xmp = metadata.xmp and STALE_XMP.sub(b"", metadata.xmp)
    if orientation(metadata, lambda _: None) != 1 and metadata.exif:
        exif = parse_exif(metadata.exif)
        exif[Base.Orientation] = 1
        metadata.exif = exif_bytes(exif)
    return metadata
