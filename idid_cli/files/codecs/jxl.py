"""JPEG XL through imagecodecs, which takes and gives only pixels. The boxes are handled here."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import imagecodecs
import numpy as np

from idid_cli.core.parallel import thread_count
from idid_cli.core.samples import Array, to_encoded, to_linear, with_depth
from idid_cli.errors import IdidError
from idid_cli.files.codecs import boxes, jxl_header, libjxl
from idid_cli.files.codecs.boxes import IsoBox, box
from idid_cli.files.codecs.jxl_header import JxlHeader
from idid_cli.files.codecs.libjxl import Layer
from idid_cli.files.codecs.samples import frame_of, straightened
from idid_cli.files.formats import DEFAULT_QUALITIES, stays_lossless
from idid_cli.files.metadata import colour
from idid_cli.files.picture import (
    CREDENTIALS,
    GAIN_MAP,
    Frame,
    Metadata,
    Picture,
    Reading,
    SeveralImages,
)

EFFORT = 5
"""Of libjxl's 1 to 10. It is below the default of 7 for the sake of speed."""
LARGEST_PEAK = 65504
"""In nits, as a half float."""
SRGB = colour.BT709, colour.SRGB_CURVE
CONTAINER = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
# With a `free` box, ffmpeg would take the file for a film.
RECIPE = b"idid"
STREAMS = (b"jxlc", b"jxlp")
STRUCTURE = (b"JXL ", b"ftyp", b"jxll", *STREAMS, b"jxli", b"jbrd", RECIPE)
NAMES = {b"jhgm": GAIN_MAP, b"jumb": CREDENTIALS}
LARGEST_INFLATED = 16 << 20
"""In bytes, for one box of metadata. It stops a small file from filling the memory."""
ASSUMED_MILLISECONDS = 100
"""What browsers give a frame that has no delay."""
MOST_FRAMES = 1_000_000


def decode(data: bytes, reading: Reading) -> Picture:
    found = list(boxes.boxes(data)) if data[0] == 0 else []
    names = [each.name for each in found]
    if names.count(b"JXL ") > 1:
        raise SeveralImages
    header = jxl_header.parse(b"".join(codestream_pieces(found)) if found else data)
    if jxl_header.BLACK in header.extras:
        raise IdidError("a CMYK JPEG XL is not read")
    reading.admit(header.width * header.height * (1 + len(header.extras) // 4))
    metadata = Metadata(orientation=header.orientation, colour=header.colour)
    outline = libjxl.outline(data, MOST_FRAMES)
    layers = outline.layers if outline else []
    is_converted = header.has_profile and header.xyb
    if is_converted:
        reading.warn(
            "a lossy JPEG XL is read without its ICC profile; colours are converted to sRGB"
        )
    elif header.has_profile:
        metadata.icc = outline.profile if outline else profile_of_jpeg(data, names, reading)
        if not metadata.icc:
            reading.warn(
                "the ICC profile of a JPEG XL can never be read on Windows, or wherever else "
                "imagecodecs hides libjxl; colours may shift"
                if not outline
                else "its ICC profile cannot be read; colours may shift"
            )
    if is_converted and header.depth == 8:
        # The decoder then gives linear sRGB, for which 8 bits are too few.
        at = next((b.end - len(codestream_pieces([b])[0]) for b in found if b.name in STREAMS), 0)
        data = data[:at] + jxl_header.deepened(data[at:], header)
    for each in found:
        read_box(each, metadata, reading)
    frames = [as_frame(samples, header, reading) for samples in decoded(data, header, reading)]
    note_losses(header, layers, frames[0], metadata, reading)
    return Picture(
        timed(frames, header, layers, reading),
        metadata,
        boxes.find_recipe(found, RECIPE),
        header.plays,
        lossless=not header.xyb and b"jbrd" not in names,
        altered=is_converted or header.premultiplied,
    )


def profile_of_jpeg(data: bytes, names: list[bytes], reading: Reading) -> bytes | None:
    """Without libjxl's own functions, only a recompressed JPEG gives up its profile."""
    if b"jbrd" not in names:
        return None
    from idid_cli.files.codecs import jpeg_metadata, jpeg_stream

    jpeg = bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=thread_count()))
    return jpeg_metadata.read(jpeg, jpeg_stream.parse(jpeg), reading).metadata.icc


def note_losses(
    header: JxlHeader, layers: list[Layer], frame: Frame, metadata: Metadata, reading: Reading
) -> None:
    # libjxl's result for its own test of blend modes is up to 92 levels off the reference.
    if any(layer.blend_mode not in (libjxl.REPLACE, libjxl.BLEND) for layer in layers):
        reading.warn("it has layers that add or multiply, which the decoder may blend wrongly")
    lost = {
        "layers": not header.animated and len(layers) > 1,
        "extra channels": len(header.extras) > frame.alpha + frame.spare,
        "tone mapping settings": header.has_tone_settings,
    }
    metadata.leave_out(*(name for name, is_lost in lost.items() if is_lost))


def timed(
    frames: list[Frame], header: JxlHeader, layers: list[Layer], reading: Reading
) -> list[Frame]:
    if len(frames) == 1:
        return frames
    times = [layer.ticks * header.tick_milliseconds for layer in layers if layer.is_shown]
    if len(times) != len(frames):
        reading.warn(f"its timing is not read; each frame gets {ASSUMED_MILLISECONDS} ms")
        times = [ASSUMED_MILLISECONDS] * len(frames)
    return [replace(frame, milliseconds=time) for frame, time in zip(frames, times, strict=True)]


def codestream_pieces(found: list[IsoBox]) -> list[memoryview]:
    return [b.body[4 * (b.name == b"jxlp") :] for b in found if b.name in STREAMS]


def decoded(data: bytes, header: JxlHeader, reading: Reading) -> Sequence[Array]:
    decode = partial(
        imagecodecs.jpegxl_decode, data, keeporientation=True, numthreads=thread_count()
    )
    first, area = decode(index=0), header.width * header.height
    if not header.animated:
        return [first]

    def exists(index: int) -> bool:
        """Asked for a frame that is not there, the decoder raises or just writes nothing."""
        try:
            return any((decode(index=index, out=np.full_like(first, n)) != n).any() for n in (0, 1))
        except IndexError:
            return False

    # No header counts the frames.
    if exists(beyond := min(reading.max_pixels // area, MOST_FRAMES)):
        reading.admit(area * (beyond + 1), f"up to frame {beyond + 1} it")
        raise IdidError(f"it has over {MOST_FRAMES:,} frames")
    return list(decode().reshape(-1, *first.shape))


def as_frame(samples: Array, header: JxlHeader, reading: Reading) -> Frame:
    """The decoder gives alpha. Only for grey without that does it give the other extra channels."""
    alpha = jxl_header.ALPHA in header.extras
    spare = len(header.extras) if header.is_grey and not alpha else 0
    samples = np.moveaxis(samples, 0, 2) if spare else np.atleast_3d(samples)
    frame = Frame(samples, alpha)
    if samples.dtype.kind == "u":
        is_deepened = header.depth == 8 and samples.itemsize == 2
        depth = 12 if is_deepened else min(header.depth, 8 * samples.itemsize)
        frame = frame_of(samples, depth, alpha, reading)
    frame.spare = spare
    if header.premultiplied:
        frame.pixels = straightened(frame.pixels, reading)
    if header.has_profile and header.xyb:
        values, colours = with_depth(frame.pixels, np.dtype(np.float32)), frame.colours - spare
        values[..., :colours] = to_encoded(values[..., :colours])
        frame.pixels = with_depth(
            values, np.dtype(np.uint8) if header.depth == 8 else samples.dtype
        )
    return frame


def read_box(found: IsoBox, metadata: Metadata, reading: Reading) -> None:
    name, body = found.name, found.body
    if name == b"brob":
        name = bytes(body[:4])
        if name in (b"Exif", b"xml ") and not (metadata.exif if name == b"Exif" else metadata.xmp):
            try:
                body = memoryview(imagecodecs.brotli_decode(bytes(body[4:]), out=LARGEST_INFLATED))
            except imagecodecs.BrotliError:
                reading.damaged("compressed metadata")
                return
    if name == b"Exif" and not metadata.exif:
        metadata.exif = boxes.exif_in(body)
    elif name == b"xml " and not metadata.xmp:
        metadata.xmp = bytes(body)
    elif name not in STRUCTURE:
        metadata.leave_out(NAMES.get(name, "application data"))


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    frame, metadata = picture.frames[0], picture.metadata
    primaries, transfer = metadata.colour.get(b"cICP", bytes(SRGB))[:2]
    usual_peak = jxl_header.HDR_PEAKS.get(transfer, jxl_header.DEFAULT_PEAK)
    peak = min(colour.peak_of(metadata.colour), LARGEST_PEAK) or usual_peak
    has_peak = peak != jxl_header.DEFAULT_PEAK
    # The encoder's lossy coding knows no other colours, and repaints what it takes for invisible.
    is_known = primaries == colour.BT709 and transfer in (colour.SRGB_CURVE, colour.LINEAR_CURVE)
    lossless = stays_lossless(picture, quality) or frame.alpha_is_data or has_peak or not is_known
    pixels = frame.pixels.astype(np.float32) if frame.pixels.dtype == np.float64 else frame.pixels
    is_plain = pixels.dtype == np.uint8 and (primaries, transfer) == SRGB and not has_peak
    depth = None
    if not (lossless or is_plain):
        # It takes deep samples for linear. The decoder then gives what the header asks for.
        depth = None if pixels.dtype.kind == "f" else 16
        pixels = with_depth(pixels, np.dtype(np.float32)).copy()
        if transfer != colour.LINEAR_CURVE:
            pixels[..., : frame.colours] = to_linear(pixels[..., : frame.colours])
    coded = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels),
        None if lossless else min(quality or DEFAULT_QUALITIES["jxl"], 99),
        lossless=lossless,
        effort=EFFORT,
        usecontainer=True,
        numthreads=thread_count(),
    )
    found = list(boxes.boxes(memoryview(coded)))
    stream = b"".join(codestream_pieces(found))
    file.write(CONTAINER)
    file.writelines(box(each.name, each.body) for each in found if each.name == b"jxll")
    if metadata.exif:
        file.write(box(b"Exif", bytes(4), metadata.exif))
    if metadata.xmp:
        file.write(box(b"xml ", metadata.xmp))
    file.write(boxes.recipe_box(picture.recipe, RECIPE))
    file.write(
        box(
            b"jxlc",
            stream if is_plain else jxl_header.relabelled(stream, primaries, transfer, peak, depth),
        )
    )
