"""HEIC, through the optional pillow-heif. libheif turns the pixels upright by itself."""

import io
from typing import BinaryIO

import numpy as np

from idid_cli.core.samples import unpremultiplied
from idid_cli.extras import require
from idid_cli.files import pillow_bridge
from idid_cli.files.codecs import boxes
from idid_cli.files.metadata import without_orientation
from idid_cli.files.picture import Frame, Picture, Reading

DEFAULT_QUALITY = 85


def decode(data: bytes, reading: Reading) -> Picture:
    heif = require("pillow_heif", "heic", "HEIC")
    recipe = boxes.find_recipe(data)
    images = heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    reading.admit(sum(image.size[0] * image.size[1] for image in images))
    frames = []
    for image in sorted(images, key=lambda image: not image.info["primary"]):
        pixels = np.atleast_3d(np.array(image))[:, : image.size[0]]
        if pixels.dtype != np.uint8:
            pixels = boxes.to_16_bits(pixels, image.info["bit_depth"])
        if image.premultiplied_alpha:
            pixels = unpremultiplied(pixels)
        frames.append(Frame(pixels, image.has_alpha))
    metadata = without_orientation(pillow_bridge.read_metadata(images.info))
    metadata.png_colour = [] if metadata.icc else boxes.colour_chunks(data)
    return Picture(frames, metadata, recipe)


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    images = require("pillow_heif", "heic", "HEIC").HeifFile()
    for frame in picture.frames:
        added = images.add_from_pillow(pillow_bridge.to_image(frame))
        added.info.update(pillow_bridge.metadata_options(picture.metadata))
    images.save(file, quality=quality or DEFAULT_QUALITY)
    file.write(boxes.recipe_box(picture.recipe))
