"""WebP. The container is assembled here: libwebp's animation encoder merges repeated frames."""

import io
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from idid_cli.files import pillow_bridge
from idid_cli.files.picture import NO_TUNING, Chunk, Frame, Picture, Reading, Truncated, Tuning

DEFAULT_QUALITY = 90
RECIPE_CHUNK = b"IDID"
FRAME_HEADER = 16
FLAGS = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04, b"ANIM": 0x02}
ALPHA_FLAG, REPLACE_CANVAS = 0x10, 0x02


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
    parts = dict(chunks(data, stop=stop))
    reading.admit(canvas_pixels(parts))
    image = pillow_bridge.open_image(data, "WebP")
    picture = pillow_bridge.read_frames(image, reading)
    picture.plays = image.info.get("loop", 0) if b"ANIM" in parts else 0
    picture.lossless = b"VP8L" in (parts | dict(chunks(parts.get(b"ANMF", b""), FRAME_HEADER)))
    if RECIPE_CHUNK in parts:
        picture.recipe = parts[RECIPE_CHUNK].decode("latin-1")
    return picture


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


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    lossless = quality == 100 or (quality is None and picture.lossless)
    options = (
        {"lossless": True, "exact": True} if lossless else {"quality": quality or DEFAULT_QUALITY}
    )
    first, metadata = picture.frames[0], picture.metadata
    extent = three_bytes(first.size.width - 1, first.size.height - 1)
    if len(picture.frames) == 1:
        images = frame_chunks(first, {**options, **tuning})
    else:
        images = [(b"ANIM", struct.pack("<IH", 0, min(picture.plays, 65535)))]
        for frame in picture.frames:
            header = (
                bytes(6) + extent + three_bytes(round(frame.milliseconds)) + bytes([REPLACE_CANVAS])
            )
            images.append((b"ANMF", header + serialised(frame_chunks(frame, options))))
    ordered = [
        (b"ICCP", metadata.icc),
        *images,
        (b"EXIF", metadata.exif),
        (b"XMP ", metadata.xmp),
        (RECIPE_CHUNK, (picture.recipe or "").encode()),
    ]
    parts = [(name, body) for name, body in ordered if body]
    if len(parts) > 1:
        flags = ALPHA_FLAG * first.alpha + sum(FLAGS.get(name, 0) for name, _ in parts)
        parts.insert(0, (b"VP8X", struct.pack("<I", flags) + extent))
    file.write(serialised([(b"RIFF", b"WEBP" + serialised(parts))]))
