"""WebP. The container is assembled here: libwebp's animation encoder merges repeated frames."""

import io
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from idid_cli.files import animation, palettes, pillow_bridge
from idid_cli.files.formats import DEFAULT_QUALITIES, check_trailer, stays_lossless
from idid_cli.files.picture import (
    NO_TUNING,
    Chunk,
    Frame,
    Metadata,
    Picture,
    Reading,
    Truncated,
    Tuning,
)

RECIPE_CHUNK = b"IDID"
FRAME_HEADER = 16
FLAGS = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04, b"ANIM": 0x02}
KNOWN = (*FLAGS, b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANMF", RECIPE_CHUNK)
ALPHA_FLAG, BLEND, REPLACE_CANVAS = 0x10, 0, 0x02


def chunks(data: bytes, at: int = 12, stop: int | None = None) -> Iterator[Chunk]:
    while at + 8 <= (stop or len(data)):
        name, size = struct.unpack_from("<4sI", data, at)
        yield name, data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2


def serialised(parts: list[Chunk]) -> bytes:
    return b"".join(struct.pack("<4sI", n, len(b)) + b + bytes(len(b) % 2) for n, b in parts)


def decode(data: bytes, reading: Reading) -> Picture:
    stop = 8 + int.from_bytes(data[4:8], "little")
    if stop > len(data):
        raise Truncated
    every = list(chunks(data, stop=stop))
    parts = dict(every[::-1])
    reading.admit(canvas_pixels(parts))
    metadata = read_metadata(every, reading)
    check_trailer(data, stop, metadata)
    if b"ANMF" in parts:
        with pillow_bridge.without_pixel_limit():
            frames = pillow_bridge.read_frames(pillow_bridge.open_image(data, "WebP"), reading)
    else:
        from imagecodecs import webp_decode

        # Pillow would hold four copies of a still.
        pixels = webp_decode(data)
        frames = [Frame(pixels, pixels.shape[2] == 4)]
    picture = Picture(
        frames, metadata, plays=int.from_bytes(parts.get(b"ANIM", b"")[4:6], "little")
    )
    subframes = [body for name, body in every if name == b"ANMF"]
    picture.lossless = (
        not any(b"VP8 " in dict(chunks(body, FRAME_HEADER)) for body in subframes)
        and b"VP8 " not in parts
    )
    if RECIPE_CHUNK in parts:
        picture.recipe = parts[RECIPE_CHUNK].decode("latin-1")
    return picture


def read_metadata(parts: list[Chunk], reading: Reading) -> Metadata:
    """Of each kind the first counts, and a profile only if the header declares it."""
    metadata, first = Metadata(exif_orients=False), dict[bytes, bytes]()
    for name, body in parts:
        is_repeated = first.setdefault(name, body) != body
        if name == b"ICCP" and is_repeated:
            reading.ignored("second ICC profile")
        elif (name not in KNOWN or (name in FLAGS and is_repeated)) and len(metadata.left_out) < 20:
            metadata.leave_out("second " * (name in KNOWN) + f"{name.decode('latin-1')} chunk")
    metadata.exif, metadata.xmp = first.get(b"EXIF"), first.get(b"XMP ")
    if int.from_bytes(first.get(b"VP8X", b"")[:1]) & FLAGS[b"ICCP"]:
        metadata.icc = first.get(b"ICCP")
    elif b"ICCP" in first:
        reading.ignored("undeclared ICC profile")
    return metadata


def canvas_pixels(parts: dict[bytes, bytes]) -> int:
    """Read from the header here, because merely opening the file makes Pillow allocate a canvas."""
    if header := parts.get(b"VP8X"):
        width, height = (int.from_bytes(header[at : at + 3], "little") + 1 for at in (4, 7))
    elif header := parts.get(b"VP8L"):
        bits = int.from_bytes(header[1:5], "little")
        width, height = (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    else:
        width, height = (side & 0x3FFF for side in struct.unpack_from("<HH", parts[b"VP8 "], 6))
    return width * height


def three_bytes(*values: int) -> bytes:
    return b"".join(min(value, 2**24 - 1).to_bytes(3, "little") for value in values)


def frame_chunks(frame: Frame, options: dict[str, Any]) -> list[Chunk]:
    buffer = io.BytesIO()
    pillow_bridge.to_image(frame).save(buffer, "WEBP", **options)
    return [chunk for chunk in chunks(buffer.getvalue()) if chunk[0] != b"VP8X"]


def animation_frames(frames: list[Frame], options: dict[str, Any]) -> Iterator[bytes]:
    """Subframes start at even places, which is all that WebP can say."""
    tolerance = 0 if options.get("lossless") else animation.UNSEEN_CHANGE
    subframes = animation.subframes([frame.pixels for frame in frames], 2, tolerance)
    for frame, subframe in zip(frames, subframes, strict=True):
        part = Frame(subframe.pixels, frame.alpha)
        choices = [bytes([REPLACE_CANVAS]) + serialised(frame_chunks(part, options))]
        if animation.may_have_holes(subframe, frame):
            holed = palettes.rgba(part)
            holed[~subframe.changed, 3] = 0
            coded = frame_chunks(Frame(holed, True), options | {"exact": False})
            choices.append(bytes([BLEND]) + serialised(coded))
        place = subframe.left // 2, subframe.top // 2, part.size.width - 1, part.size.height - 1
        yield three_bytes(*place, round(frame.milliseconds)) + min(choices, key=len)


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    first = picture.frames[0]
    options: dict[str, Any] = {
        "quality": quality or DEFAULT_QUALITIES["webp"],
        "exact": first.alpha_is_data,
    }
    if stays_lossless(picture, quality):
        options = {"lossless": True, "exact": True}
    options |= tuning
    if len(picture.frames) == 1:
        images = frame_chunks(first, options)
    else:
        images = [(b"ANIM", struct.pack("<IH", 0, min(picture.plays, 65535)))]
        images += [(b"ANMF", body) for body in animation_frames(picture.frames, options)]
    has_holes = any(name == b"ANMF" and body[FRAME_HEADER - 1] == BLEND for name, body in images)
    file.write(container(images, picture, first.alpha or has_holes))


def container(images: list[Chunk], picture: Picture, alpha: bool) -> bytes:
    """A file of coded chunks and the picture's metadata."""
    metadata, size = picture.metadata, picture.frames[0].size
    ordered = [
        (b"ICCP", metadata.icc),
        *images,
        (b"EXIF", metadata.exif),
        (b"XMP ", metadata.xmp),
        (RECIPE_CHUNK, (picture.recipe or "").encode()),
    ]
    parts = [(name, body) for name, body in ordered if body]
    if len(parts) > 1:
        flags = ALPHA_FLAG * alpha + sum(FLAGS.get(name, 0) for name, _ in parts)
        extent = three_bytes(size.width - 1, size.height - 1)
        parts.insert(0, (b"VP8X", struct.pack("<I", flags) + extent))
    return serialised([(b"RIFF", b"WEBP" + serialised(parts))])
