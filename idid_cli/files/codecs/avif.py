"""AVIF through Pillow. 10 and 12-bit pixels, which Pillow cuts to 8, come from imagecodecs."""

import struct
from typing import BinaryIO

import numpy as np

from idid_cli.core.parallel import thread_count
from idid_cli.files import pillow_bridge
from idid_cli.files.codecs import boxes
from idid_cli.files.picture import NO_TUNING, Picture, Reading, Tuning

DEFAULT_QUALITY = 85
FULL_CHROMA_FROM = 85
HIGH_DEPTH, TWELVE_BIT = 0x40, 0x20


def decode(data: bytes, reading: Reading) -> Picture:
    recipe = boxes.find_recipe(data)
    picture = pillow_bridge.read_frames(pillow_bridge.open_image(data, "Avif"), reading)
    picture.recipe, picture.metadata.png_colour = recipe, boxes.colour_chunks(data)
    if len(picture.frames) > 1 and not loops_for_ever(data):
        reading.warn("its loop count is not kept; the result repeats for ever")
    flags = data[data.index(b"av1C") + 6]
    if flags & HIGH_DEPTH:
        from imagecodecs import avif_decode

        deep = boxes.to_16_bits(np.asarray(avif_decode(data)), 12 if flags & TWELVE_BIT else 10)
        deep = deep.reshape(len(picture.frames), *picture.frames[0].pixels.shape[:2], -1)
        for frame, pixels in zip(picture.frames, deep, strict=True):
            frame.pixels, frame.alpha = pixels, pixels.shape[2] in (2, 4)
    return picture


def loops_for_ever(data: bytes) -> bool:
    """The track header then gives a duration of all ones."""
    at = data.index(b"tkhd") + 4
    layout = ">28xq" if data[at] else ">20xi"
    return bool(struct.unpack_from(layout, data, at)[0] == -1)


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    from PIL import AvifImagePlugin  # noqa: F401

    quality = quality or DEFAULT_QUALITY
    first, *rest = map(pillow_bridge.to_image, picture.frames)
    options = pillow_bridge.metadata_options(picture.metadata) | {
        "quality": quality,
        "subsampling": "4:4:4" if quality >= FULL_CHROMA_FROM else "4:2:0",
        "max_threads": thread_count(),
    }
    options |= tuning
    if first.mode == "L":
        options["subsampling"] = "4:0:0"
    if rest:
        durations = [max(1, round(frame.milliseconds)) for frame in picture.frames]
        options |= {"save_all": True, "append_images": rest, "duration": durations}
    first.save(file, "AVIF", **options)
    file.write(boxes.recipe_box(picture.recipe))
