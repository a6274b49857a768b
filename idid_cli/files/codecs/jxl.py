"""JPEG XL through imagecodecs, which takes and gives only pixels. The boxes are handled here."""

import itertools
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from idid_cli.core.parallel import thread_count
from idid_cli.core.samples import unpremultiplied
from idid_cli.errors import IdidError
from idid_cli.files.codecs import boxes, jxl_header
from idid_cli.files.codecs.boxes import Box, box
from idid_cli.files.codecs.samples import frame_of
from idid_cli.files.formats import stays_lossless
from idid_cli.files.metadata import xmp
from idid_cli.files.picture import Frame, Metadata, Picture, Reading, SeveralImages

DEFAULT_QUALITY = 90
EFFORT = 5
CONTAINER = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
STRUCTURE = (b"JXL ", b"ftyp", b"jxll", b"jxlc", b"jxlp", b"jxli", b"jbrd", b"free")
NAMES = {b"jhgm": xmp.GAIN_MAP, b"jumb": "content credentials"}
LARGEST_INFLATED = 16 << 20
ASSUMED_MILLISECONDS = 100


def decode(data: bytes, reading: Reading) -> Picture:
    found = list(boxes.boxes(data)) if data[0] == 0 else []
    names = [each.name for each in found]
    if names.count(b"JXL ") > 1:
        raise SeveralImages
    pieces = (
        b.body[4 * (b.name == b"jxlp") :][:4096] for b in found if b.name in (b"jxlc", b"jxlp")
    )
    header = jxl_header.parse(b"".join(pieces) if found else data)
    if jxl_header.BLACK in header.extras:
        raise IdidError("a CMYK JPEG XL is not read")
    metadata = Metadata(orientation=header.orientation, colour=header.colour)
    if header.has_profile:
        reading.warn("the ICC profile of a JPEG XL is not read; colours may shift")
    for each in found:
        read_box(each, metadata, reading)
    frames = []
    for index in itertools.count() if header.animated else [0]:
        try:
            frames.append(read_frame(data, index, header, reading))
        except IndexError:
            if not frames:
                raise
            break
    if len(frames) > 1:
        reading.warn(
            f"the timing of a JPEG XL is not read; each frame gets {ASSUMED_MILLISECONDS} ms"
        )
        frames = [replace(frame, milliseconds=ASSUMED_MILLISECONDS) for frame in frames]
    lossless = not header.xyb and b"jbrd" not in names
    return Picture(frames, metadata, boxes.find_recipe(found), header.plays, lossless=lossless)


def read_frame(data: bytes, index: int, header: jxl_header.Header, reading: Reading) -> Frame:
    reading.admit(header.width * header.height * max(1, index))
    samples = imagecodecs.jpegxl_decode(
        data, index, keeporientation=True, numthreads=thread_count()
    )
    reading.admit(header.width * header.height * (index + 1))
    if samples.shape[:2] != (header.height, header.width):
        samples = np.moveaxis(samples, 0, 2)
    alpha = jxl_header.ALPHA in header.extras
    frame = Frame(np.atleast_3d(samples), alpha)
    if samples.dtype.kind == "u":
        frame = frame_of(samples, min(header.depth, 8 * samples.itemsize), alpha, reading)
    frame.spare = len(header.extras) - alpha
    if frame.spare and (alpha or frame.colours - frame.spare not in (1, 3)):
        raise IdidError("a JPEG XL with such extra channels is not read")
    if header.premultiplied:
        frame.pixels = unpremultiplied(frame.pixels)
    return frame


def read_box(found: Box, metadata: Metadata, reading: Reading) -> None:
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
    pixels = frame.pixels.astype(np.float32) if frame.pixels.dtype == np.float64 else frame.pixels
    # Lossy coding repaints what it takes for invisible.
    lossless = stays_lossless(picture, quality) or frame.alpha_is_data
    coded = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels),
        None if lossless else quality or DEFAULT_QUALITY,
        lossless=lossless,
        effort=EFFORT,
        photometric="rgb" if frame.colours == 3 else "gray",
        usecontainer=True,
        numthreads=thread_count(),
    )
    file.write(CONTAINER)
    found = list(boxes.boxes(memoryview(coded)))
    file.writelines(box(each.name, each.body) for each in found if each.name == b"jxll")
    if metadata.exif:
        file.write(box(b"Exif", bytes(4), metadata.exif))
    if metadata.xmp:
        file.write(box(b"xml ", metadata.xmp))
    file.write(boxes.recipe_box(picture.recipe))
    file.writelines(box(each.name, each.body) for each in found if each.name in (b"jxlc", b"jxlp"))
