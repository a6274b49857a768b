"""Any supported file to upright frames at full depth, or one clear error."""

import math
import sys
import warnings

from idid_cli.core.samples import as_channels
from idid_cli.errors import IdidError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import RAW_SUFFIXES, READ_FORMATS, UNREAD_SIGNATURES, sniff, suffix_of
from idid_cli.files.metadata.normalising import normalise
from idid_cli.files.picture import Picture, Reading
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
        frame.pixels = as_channels(frame.pixels, labels=frame.labels, nodata=frame.nodata)
    if picture.recipe == SIGNATURE:
        picture.recipe, picture.signed = None, True
    picture.format = found.name
    picture.source_bytes, picture.source_pixels = len(data), math.prod(picture.frames[0].size)
    normalise(picture, reading)
    return picture
