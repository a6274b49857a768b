"""JPEG. Of a phone's multi-picture file (MPO) only the main picture is read."""

import io
from dataclasses import replace
from typing import BinaryIO, cast

import numpy as np
import simplejpeg

from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, keep_quiet
from idid_cli.files import read_ahead
from idid_cli.files.codecs import jpeg_metadata, jpeg_stream
from idid_cli.files.codecs.jpeg_bands import coded_in_bands
from idid_cli.files.codecs.jpeg_metadata import header
from idid_cli.files.codecs.jpeg_stream import Stream
from idid_cli.files.codecs.samples import frame_of
from idid_cli.files.formats import DEFAULT_QUALITIES
from idid_cli.files.host_settings import raised_limit
from idid_cli.files.metadata.change import TRANSPOSING
from idid_cli.files.metadata.normalising import normalised
from idid_cli.files.picture import NO_TUNING, Frame, Picture, Reading, Truncated, Tuning

__all__ = ["decode", "encode", "header"]

FULL_CHROMA_FROM = 90
"""The same rule as in ImageMagick and libvips."""
# Huffman optimisation saves a few percent, but triples the time and holds all coefficients in
# memory. It is for pictures of screen size, where bytes matter most.
LARGEST_OPTIMISED = 1920 * 1200
SPACES = {1: "GRAY", 3: "RGB", 4: "CMYK"}
LOST_DATA = ("bad huffman", "bad arithmetic", "instead of rst", "premature end")


def decode(data: bytes, reading: Reading) -> Picture:
    stream = jpeg_stream.parse(data)
    reading.admit(stream.width * stream.height)
    picture = jpeg_metadata.read(data, stream, reading)
    reduction = allowed_reduction(stream, picture, reading)
    if reduction > 1 or (pixels := read_ahead.take(data)) is None:
        pixels = decode_pixels(stream, reduction)
    frame = frame_of(pixels, stream.bits, False, reading)
    frame.reduction = stream.width // pixels.shape[1]
    if not stream.has_end_marker:
        reading.warn("it lacks its end marker, but all its pixels are there")
    if stream.channels == 4:
        from idid_cli.files.pillow_bridge import cmyk_to_rgb

        frame.pixels = cmyk_to_rgb(~frame.pixels, picture.metadata.icc, reading)
        picture.metadata.icc, picture.altered = None, True
    picture.frames, picture.lossless = [frame], stream.kind in jpeg_stream.LOSSLESS
    return picture


def allowed_reduction(stream: Stream, picture: Picture, reading: Reading) -> int:
    if not reading.reduction or stream.channels == 4:
        return 1
    stored = Size(stream.width, stream.height)
    if (allowed := reading.reduction(stored)) == (turned := reading.reduction(Size(*stored[::-1]))):
        return allowed
    _, turn = normalised(
        replace(picture.metadata), stored, picture, replace(reading, warn=keep_quiet)
    )
    return turned if turn in TRANSPOSING else allowed


def decode_pixels(stream: Stream, reduction: int = 1) -> Array:
    """An odd file comes at full size, whatever the reduction."""
    if stream.channels not in SPACES:
        raise IdidError(f"a JPEG with {stream.channels} components is not read")
    if stream.kind in jpeg_stream.ARITHMETIC and not stream.has_end_marker:
        # Its decoder may rightly read past the data, so nothing tells whether all is there.
        raise Truncated
    if stream.bits == 8 and stream.kind not in jpeg_stream.LOSSLESS:
        try:
            whole = b"".join(stream.pieces())
            least = {
                "min_width": stream.width // reduction,
                "min_height": stream.height // reduction,
            }
            space = SPACES[stream.channels]
            return cast(
                Array,
                simplejpeg.decode_jpeg(
                    whole, space, strict=True, **(least if reduction > 1 else {})
                ),
            )
        except ValueError as error:
            if any(sign in str(error).lower() for sign in LOST_DATA):
                raise IdidError(f"truncated or damaged JPEG: {error}") from None
    return leniently_decoded(stream)


def leniently_decoded(stream: Stream) -> Array:
    """Twice: if bytes put after the data change the picture, then the data ran out."""
    from imagecodecs import jpeg_decode

    if not stream.has_end_marker:
        # A broken download is filled up with zeros, which would pass for pixels.
        last = max(n for n, part in enumerate(stream.parts) if part.coded)
        coded = bytes(stream.parts[last].coded)
        if coded.endswith(bytes(16)):
            kept = coded.rstrip(b"\0")
            kept += b"\0" * kept.endswith(b"\xff")
            stream.parts[last] = stream.parts[last]._replace(coded=memoryview(kept))
    space = "CMYK" if stream.channels == 4 else None

    def decoded(padded: bool) -> Array:
        return np.asarray(jpeg_decode(b"".join(stream.pieces(padded)), outcolorspace=space))

    pixels = decoded(padded=False)
    can_tell = stream.kind not in jpeg_stream.ARITHMETIC
    if stream.lacks_restarts() or (can_tell and not np.array_equal(pixels, decoded(padded=True))):
        raise IdidError("truncated or damaged JPEG: some of its data is missing")
    return pixels


def coded(frame: Frame, quality: int, tuning: Tuning) -> bytes:
    """A JPEG without metadata."""
    subsampling = "444" if quality >= FULL_CHROMA_FROM else "420"
    if tuning:
        options = {"quality": quality, "subsampling": ":".join(subsampling), "optimize": True}
        return coded_by_pillow(frame, {**options, **tuning})
    if frame.size.width * frame.size.height > LARGEST_OPTIMISED:
        return coded_in_bands(frame.pixels, quality, subsampling)
    from imagecodecs import jpeg8_encode

    # It checks the stride of every axis, also of one that is a single pixel long.
    pixels = frame.pixels.ravel().reshape(frame.pixels.shape)
    return bytes(jpeg8_encode(pixels, quality, subsampling=subsampling, optimize=True))


def coded_by_pillow(frame: Frame, options: Tuning) -> bytes:
    """Only Pillow can tune a JPEG, but it loads slowly and copies the pixels."""
    from PIL import ImageFile, JpegImagePlugin  # noqa: F401

    from idid_cli.files.pillow_bridge import to_image

    buffer = io.BytesIO()
    # The whole file must fit Pillow's buffer, and its own guess is too small for noise.
    with raised_limit(ImageFile, "MAXBLOCK", 2 * frame.pixels.size + 65536):
        to_image(frame).save(buffer, "JPEG", **options)
    return buffer.getvalue()


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    segments = list(header(picture))
    data = memoryview(coded(picture.frames[0], quality or DEFAULT_QUALITIES["jpeg"], tuning))
    # Both encoders start with the start mark and a JFIF segment, which ours replaces.
    file.writelines([data[:2], *segments, data[4 + int.from_bytes(data[4:6]) :]])
