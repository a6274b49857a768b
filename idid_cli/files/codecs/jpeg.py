"""JPEG. Of a phone's multi-picture file (MPO) only the main picture is read."""

import io
import struct
from typing import BinaryIO, cast

import simplejpeg
from PIL import ImageFile, JpegImagePlugin

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.files import pillow_bridge, recipes
from idid_cli.files.picture import NO_TUNING, Frame, Picture, Reading, Truncated, Tuning

DEFAULT_QUALITY = 92
FULL_CHROMA_FROM = 90
# Huffman optimisation holds all coefficients in memory, twice the size of the pixels.
LARGEST_OPTIMISED = 16_000_000
LARGEST_SEGMENT = 65500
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


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    metadata, frame = picture.metadata, picture.frames[0]
    for name, block in (("EXIF", metadata.exif), ("XMP", metadata.xmp)):
        if block and len(block) > LARGEST_SEGMENT:
            raise IdidError(f"JPEG cannot hold its {len(block):,} bytes of {name}; use --strip")
    quality = quality or DEFAULT_QUALITY
    options = pillow_bridge.metadata_options(metadata) | {
        "quality": quality,
        "subsampling": 0 if quality >= FULL_CHROMA_FROM else 2,
        "optimize": frame.size.width * frame.size.height <= LARGEST_OPTIMISED,
        "comment": metadata.comment,
    }
    if metadata.dpi:
        options["dpi"] = [min(max(1, round(dpi)), 65535) for dpi in metadata.dpi]
    if picture.recipe:
        text = recipes.marked(picture.recipe)
        options["extra"] = b"\xff\xfe" + struct.pack(">H", len(text) + 2) + text
    options |= tuning
    if options["optimize"]:
        # The whole file must fit Pillow's buffer, and its own guess is too small for noise.
        ImageFile.MAXBLOCK = max(
            ImageFile.MAXBLOCK, 2 * frame.pixels.size + len(metadata.icc or b"") + (1 << 18)
        )
    pillow_bridge.to_image(frame).save(file, "JPEG", **options)
