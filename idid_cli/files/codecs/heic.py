"""HEIC, through the optional pillow-heif. libheif crops and turns the pixels by itself."""

import io
from typing import Any, BinaryIO

import numpy as np

from idid_cli.extras import require
from idid_cli.files import pillow_bridge
from idid_cli.files.codecs import boxes, heif_metadata
from idid_cli.files.codecs.heif_items import HeifItems
from idid_cli.files.codecs.samples import frame_of, narrowed, straightened
from idid_cli.files.formats import DEFAULT_QUALITIES
from idid_cli.files.metadata.colour import LIGHT_LEVELS
from idid_cli.files.picture import Frame, Metadata, Picture, Reading

MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}


def decode(data: bytes, reading: Reading) -> Picture:
    heif = require("pillow_heif", "heic", "HEIC")
    items = HeifItems(data)
    metadata = heif_metadata.read(items, items.primary)
    heif_metadata.check_file(data, items, metadata)
    if any(each.name == b"moov" for each in items.top):
        metadata.leave_out("image sequence")
    images = heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    reading.admit(sum(image.size[0] * image.size[1] for image in images))
    frames = []
    for image in sorted(images, key=lambda image: not image.info["primary"]):
        pixels = np.atleast_3d(np.array(image))[:, : image.size[0]]
        depth = 8 if pixels.dtype == np.uint8 else image.info["bit_depth"]
        frame = frame_of(pixels, depth, image.has_alpha, reading)
        if image.premultiplied_alpha:
            frame.pixels = straightened(frame.pixels, reading)
        frame.metadata = None if image.info["primary"] else own_metadata(image.info)
        frames.append(frame)
    altered = any(image.premultiplied_alpha for image in images)
    return Picture(frames, metadata, boxes.find_recipe(items.top), turned=True, altered=altered)


def own_metadata(info: dict[str, Any]) -> Metadata:
    metadata = Metadata(icc=info.get("icc_profile"), exif=info.get("exif"), xmp=info.get("xmp"))
    if points := info.get("nclx_profile"):
        named = points["color_primaries"], points["transfer_characteristics"]
        heif_metadata.read_code_points(*named, metadata)
    return metadata


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    images = require("pillow_heif", "heic", "HEIC").HeifFile()
    for frame in picture.frames:
        add(images, frame, frame.metadata or picture.metadata)
    images.save(buffer := io.BytesIO(), quality=quality or DEFAULT_QUALITIES["heic"])
    if any(name in picture.metadata.colour for name in LIGHT_LEVELS):
        heif_metadata.add_light_levels(items := HeifItems(buffer.getvalue()), picture.metadata)
        file.writelines(items.serialised())
    else:
        file.write(buffer.getbuffer())
    file.write(boxes.recipe_box(picture.recipe))


def add(images: Any, frame: Frame, metadata: Metadata) -> None:
    pixels, mode = frame.pixels, MODES[frame.pixels.shape[2]]
    if pixels.dtype != np.uint8:
        depth = frame.depth or 10
        pixels, mode = narrowed(pixels, depth), f"{mode};{depth}"
    added = images.add_frombytes(mode, frame.size, pixels.tobytes())
    added.info.update(pillow_bridge.metadata_options(metadata))
    if b"cICP" in metadata.colour:
        names = (
            "color_primaries",
            "transfer_characteristics",
            "matrix_coefficients",
            "full_range_flag",
        )
        points = dict(zip(names, (*heif_metadata.code_points(metadata), 1), strict=True))
        added.info.update(points, nclx_profile=points, save_nclx_profile=True)
