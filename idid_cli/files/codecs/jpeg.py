"""JPEG. Of a phone's multi-picture file (MPO) only the main picture is read."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, cast

import numpy as np
import simplejpeg
from PIL import ImageFile, JpegImagePlugin

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.files import pillow_bridge, recipes
from idid_cli.files.metadata import EXIF_PREFIX
from idid_cli.files.picture import NO_TUNING, Frame, Picture, Reading, Truncated, Tuning

DEFAULT_QUALITY = 92
FULL_CHROMA_FROM = 90
# Huffman optimisation saves a few percent, but triples the time and holds all coefficients in
# memory. It is for pictures of screen size, where bytes matter most.
LARGEST_OPTIMISED = 1920 * 1200
LARGEST_SEGMENT, PROFILE_PIECE = 65533, 65519
APP0, APP1, APP2, COMMENT = 0xE0, 0xE1, 0xE2, 0xFE
LOST_DATA = ("bad huffman", "bad arithmetic", "instead of rst", "premature end of data")


def decode(data: bytes, reading: Reading) -> Picture:
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    reading.admit(image.width * image.height)
    picture = Picture([], pillow_bridge.read_metadata(image.info))
    for comment in (body for marker, body in image.applist if marker == "COM"):
        if recipe := recipes.unmarked(comment):
            picture.recipe = recipe
        else:
            picture.metadata.comment = comment
    pixels = strictly_decoded(data, image.mode)
    if image.mode == "CMYK":
        inks = pillow_bridge.to_array(image, "CMYK")
        pixels = pillow_bridge.cmyk_to_rgb(inks, picture.metadata.icc, reading)
        picture.metadata.icc = None
    picture.frames = [pillow_bridge.to_frame(image) if pixels is None else Frame(pixels, False)]
    return picture


def strictly_decoded(data: bytes, mode: str) -> Array | None:
    """None leaves a harmless oddity to Pillow, which would paint missing data grey in silence."""
    try:
        return cast(
            Array, simplejpeg.decode_jpeg(data, "GRAY" if mode == "L" else mode, strict=True)
        )
    except ValueError as error:
        if "premature end of jpeg" in str(error).lower():
            raise Truncated from None
        if any(sign in str(error).lower() for sign in LOST_DATA):
            raise IdidError(f"truncated or damaged JPEG: {error}") from None
        return None


def segment(marker: int, body: bytes, what: str = "comment") -> bytes:
    if len(body) > LARGEST_SEGMENT:
        raise IdidError(f"JPEG cannot hold its {len(body):,} bytes of {what}; use --strip")
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def header(picture: Picture) -> Iterator[bytes]:
    metadata = picture.metadata
    density = [min(max(1, round(dpi)), 65535) for dpi in metadata.dpi or (1, 1)]
    yield segment(APP0, b"JFIF\0\1\1" + struct.pack(">BHHH", bool(metadata.dpi), *density, 0))
    if metadata.exif:
        yield segment(APP1, EXIF_PREFIX + metadata.exif, "EXIF")
    if metadata.xmp:
        yield segment(APP1, b"http://ns.adobe.com/xap/1.0/\0" + metadata.xmp, "XMP")
    profile = metadata.icc or b""
    pieces = [profile[at : at + PROFILE_PIECE] for at in range(0, len(profile), PROFILE_PIECE)]
    for number, piece in enumerate(pieces, 1):
        yield segment(APP2, b"ICC_PROFILE\0" + bytes([number, len(pieces)]) + piece)
    if picture.recipe:
        yield segment(COMMENT, recipes.marked(picture.recipe))
    if metadata.comment:
        yield segment(COMMENT, metadata.comment)


def coded(frame: Frame, quality: int, tuning: Tuning) -> bytes:
    """A JPEG without metadata. Only Pillow can tune one, but it must copy the pixels first."""
    subsampling = "444" if quality >= FULL_CHROMA_FROM else "420"
    if not tuning and frame.size.width * frame.size.height > LARGEST_OPTIMISED:
        spaces = ("RGB", subsampling) if frame.colours == 3 else ("GRAY", "Gray")
        pixels = np.ascontiguousarray(frame.pixels)
        return cast(bytes, simplejpeg.encode_jpeg(pixels, quality, *spaces, fastdct=False))
    # The whole file must fit Pillow's buffer, and its own guess is too small for noise.
    ImageFile.MAXBLOCK = max(ImageFile.MAXBLOCK, 2 * frame.pixels.size + 65536)
    options = {"quality": quality, "subsampling": ":".join(subsampling), "optimize": True}
    buffer = io.BytesIO()
    pillow_bridge.to_image(frame).save(buffer, "JPEG", **{**options, **tuning})
    return buffer.getvalue()


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    segments = list(header(picture))
    data = memoryview(coded(picture.frames[0], quality or DEFAULT_QUALITY, tuning))
    # Both encoders start with the start mark and a JFIF segment, which ours replaces.
    file.writelines([data[:2], *segments, data[4 + int.from_bytes(data[4:6]) :]])
