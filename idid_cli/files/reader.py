"""Any supported file to upright frames at full depth, or one clear error."""

import math
import sys
import warnings

import numpy as np

from idid_cli.core.samples import as_channels, held_nodata
from idid_cli.errors import IdidError, Warn
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.codecs.samples import stretched
from idid_cli.files.formats import RAW_SUFFIXES, READ_FORMATS, UNREAD_SIGNATURES, sniff, suffix_of
from idid_cli.files.metadata.normalising import normalise
from idid_cli.files.picture import Frame, Picture, Reading
from idid_cli.files.recipes import SIGNATURE


def read_picture(path: str, reading: Reading) -> Picture:
    if suffix_of(path) in RAW_SUFFIXES:
        raise IdidError("camera raw files are not read; develop it to TIFF first")
    return decode_picture(read_bytes(path), reading)


def read_bytes(path: str) -> bytes:
    if path == STANDARD_STREAM:
        return sys.stdin.buffer.read()
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise IdidError(str(error.strerror).lower()) from None


def decode_picture(data: bytes, reading: Reading) -> Picture:
    if not data:
        raise IdidError("the file is empty")
    found = sniff(data)
    if found is None:
        names = (name for name, start in UNREAD_SIGNATURES.items() if data.startswith(start))
        name = next(names, None)
        cause = f"{name} files are not read; use another" if name else "not an image in a known"
        raise IdidError(f"{cause} format ({', '.join(READ_FORMATS)})")
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = found.codec.decode(data, reading)
    except (IdidError, MemoryError):
        raise
    except Exception as error:
        # Decoders raise all manner of exceptions on bad bytes.
        cause = str(error).partition(" <_io.")[0].strip() or type(error).__name__
        raise IdidError(f"damaged or unsupported {found}: {cause.splitlines()[0]}") from None
    if not picture.frames:
        raise IdidError(f"damaged {found}: it holds no picture")
    for frame in picture.frames:
        frame.labels = reading.labels
        if reading.nodata is not None:
            mark_nodata(frame, reading.nodata, reading.warn)
        frame.pixels = as_channels(frame.pixels, labels=frame.labels, nodata=frame.nodata)
    if picture.recipe == SIGNATURE:
        picture.recipe, picture.signed = None, True
    picture.format = found.name
    picture.source_bytes, picture.source_pixels = len(data), math.prod(picture.frames[0].size)
    normalise(picture, reading)
    return picture


def mark_nodata(frame: Frame, value: float, warn: Warn) -> None:
    if held_nodata(frame.pixels, value, warn) is None:
        return
    white = frame.stored_white or (frame.depth and 2**frame.depth - 1)
    if white and not frame.labels and frame.pixels.dtype.kind == "u":
        if value > white:
            warn(f"--nodata does nothing, as its samples end at {white}, below {value:g}")
            return
        value = float(stretched(np.array([value], frame.pixels.dtype), white)[0])
    if frame.nodata is not None and not np.array_equal(frame.nodata, value, equal_nan=True):
        warn(f"its own no-data value, {frame.nodata:g}, gives way to --nodata and counts as data")
    frame.nodata, frame.nodata_is_given = value, True
