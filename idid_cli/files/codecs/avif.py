"""AVIF. Pillow has timing and encoder options; imagecodecs depth, colour and fewer copies."""

import io
import struct
import warnings
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from idid_cli.core.parallel import thread_count
from idid_cli.files import pillow_bridge
from idid_cli.files.codecs import boxes, heif_metadata
from idid_cli.files.codecs.heif_items import HeifItems
from idid_cli.files.codecs.samples import frame_of, narrowed
from idid_cli.files.formats import DEFAULT_QUALITIES
from idid_cli.files.metadata import exif
from idid_cli.files.metadata.directories import MAIN, Block
from idid_cli.files.picture import NO_TUNING, Frame, Metadata, Picture, Reading, Tuning

FULL_CHROMA_FROM = 85
"""The default keeps full chroma, since halving it would undo IDID's work on colour."""
DEFAULT_SPEED = 6
"""Pillow's default, so that both encoders work alike."""
HIGH_DEPTH, TWELVE_BIT = 0x40, 0x20


def decode(data: bytes, reading: Reading) -> Picture:
    items = HeifItems(data)
    metadata = heif_metadata.read(items, items.primary)
    heif_metadata.check_file(data, items, metadata)
    image = pillow_bridge.open_image(without_exif(data, items), "Avif")
    count = getattr(image, "n_frames", 1)
    reading.admit(image.width * image.height * count)
    if count > 1:
        metadata.icc = metadata.icc or image.info.get("icc_profile")
        metadata.xmp = metadata.xmp or image.info.get("xmp")
        metadata.exif = metadata.exif or image.info.get("exif")
        if not loops_for_ever(data):
            reading.warn("its loop count is not kept; the result repeats for ever")
    depth = depth_of(data, items)
    frames = pillow_bridge.read_frames(image, reading) if count > 1 else []
    if depth > 8 or count == 1:
        from imagecodecs import avif_decode

        every = np.asarray(avif_decode(data, numthreads=thread_count())).reshape(
            count, image.height, image.width, -1
        )
        timings = [frame.milliseconds for frame in frames] or [0]
        frames = [
            replace(frame_of(pixels, depth, pixels.shape[2] in (2, 4), reading), milliseconds=time)
            for pixels, time in zip(every, timings, strict=True)
        ]
    for frame in frames:
        frame.pixels = frame.pixels[heif_metadata.visible_part(items, frame.size)]
    return Picture(frames, metadata, boxes.find_recipe(items.top))


def without_exif(data: bytes, items: HeifItems) -> bytes:
    """Pillow would parse it, and give up on the whole file over one odd tag."""
    entries = [item.entry for item in items.items.values() if item.kind == b"Exif"]
    return data.replace(entries[0], entries[0].replace(b"Exif", b"skip", 1), 2) if entries else data


def depth_of(data: bytes, items: HeifItems) -> int:
    tiles = (
        to[0] for kind, source, to in items.links if kind == b"dimg" and source == items.primary
    )
    own = dict(items.properties_of(next(tiles, items.primary))).get(b"av1C")
    flags = own[2] if own else data[data.index(b"av1C") + 6]
    return 8 if not flags & HIGH_DEPTH else 12 if flags & TWELVE_BIT else 10


def loops_for_ever(data: bytes) -> bool:
    """The track header then gives a duration of all ones."""
    at = data.index(b"tkhd") + 4
    layout = ">28xq" if data[at] else ">20xi"
    return bool(struct.unpack_from(layout, data, at)[0] == -1)


def encode(
    picture: Picture, file: BinaryIO, quality: int | None, tuning: Tuning = NO_TUNING
) -> None:
    first, metadata, quality = (
        picture.frames[0],
        picture.metadata,
        quality or DEFAULT_QUALITIES["avif"],
    )
    options: dict[str, Any] = {
        "quality": quality,
        "subsampling": "4:4:4" if quality >= FULL_CHROMA_FROM else "4:2:0",
        "max_threads": thread_count(),
        **tuning,
    }
    if first.colours == 1:
        options["subsampling"] = "4:0:0"
    if len(picture.frames) > 1:
        file.write(animation(picture, options))
    elif first.pixels.dtype == np.uint8 and not metadata.colour:
        file.writelines(plain_still(first, metadata, options))
    else:
        items = HeifItems(by_imagecodecs(first, metadata, options))
        heif_metadata.add_light_levels(items, metadata)
        heif_metadata.add_tags(items, metadata)
        file.writelines(items.serialised())
    file.write(boxes.recipe_box(picture.recipe))


def plain_still(
    frame: Frame, metadata: Metadata, options: dict[str, Any]
) -> list[bytes | memoryview]:
    """EXIF is added afterwards, because Pillow would parse and rewrite it."""
    data = by_pillow(
        [frame], options | pillow_bridge.metadata_options(replace(metadata, exif=None))
    )
    if not metadata.exif:
        return [data]
    heif_metadata.add_tags(items := HeifItems(data), Metadata(exif=metadata.exif))
    return items.serialised()


def by_pillow(frames: list[Frame], options: dict[str, Any]) -> bytes:
    from PIL import AvifImagePlugin  # noqa: F401

    first, *rest = map(pillow_bridge.to_image, frames)
    first.save(buffer := io.BytesIO(), "AVIF", save_all=bool(rest), append_images=rest, **options)
    return buffer.getvalue()


def animation(picture: Picture, options: dict[str, Any]) -> bytes:
    durations = [max(1, round(frame.milliseconds)) for frame in picture.frames]
    tags = replace(picture.metadata)
    if tags.exif:
        # Pillow leaves a block as it is only if it finds no orientation there.
        (block := Block(tags.exif)).remove(MAIN, exif.ORIENTATION)
        tags.exif = bytes(block)
    options = options | pillow_bridge.metadata_options(tags) | {"duration": durations}
    with warnings.catch_warnings(action="ignore"):
        data = by_pillow(picture.frames, options)
    # The container's code points overrule those in the stream.
    start = b"colrnclx"
    if b"cICP" in picture.metadata.colour and (at := data.find(start)) >= 0:
        points = struct.pack(">HH", *heif_metadata.code_points(picture.metadata)[:2])
        data = data.replace(data[at : at + len(start) + 4], start + points)
    return data


def by_imagecodecs(frame: Frame, metadata: Metadata, options: dict[str, Any]) -> bytes:
    from imagecodecs import avif_encode

    depth = 8 if frame.pixels.dtype == np.uint8 else frame.depth or 10
    pixels = frame.pixels if depth == 8 else narrowed(frame.pixels, depth)
    primaries, transfer, matrix = heif_metadata.code_points(metadata)
    coded = avif_encode(
        np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels),
        # At 100 it would turn lossless, and change the matrix.
        min(max(1, round(options["quality"])), 99),
        speed=options.get("speed", DEFAULT_SPEED),
        bitspersample=depth,
        pixelformat="yuv" + options["subsampling"].replace(":", ""),
        primaries=primaries,
        transfer=transfer,
        matrix=matrix,
        numthreads=options["max_threads"],
    )
    return bytes(coded)
