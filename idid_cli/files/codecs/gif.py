"""GIF. Pillow decodes each image; they are put together here, as browsers do it."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.files import palettes, pillow_bridge
from idid_cli.files.codecs import comments, gif_blocks
from idid_cli.files.codecs.gif_blocks import CLEAR, RESTORE, Blocks, GifImage
from idid_cli.files.codecs.gif_writer import GREYS, encode
from idid_cli.files.formats import check_trailer
from idid_cli.files.picture import Frame, Picture, Reading

__all__ = ["decode", "encode"]

DEFAULT_GAMMA = re.compile(rb"ImageMagickgamma=0(\.45\d*)?\0?")
"""A note that ImageMagick puts in every file."""
NOTHING = 256
"""In place of an index, where no image has painted."""


def decode(data: bytes, reading: Reading) -> Picture:
    blocks = gif_blocks.parse(data)
    first = blocks.images[0]
    # A screen too small for the first frame is a mistake in the header.
    if first.width > blocks.width or first.height > blocks.height:
        blocks.width = max(blocks.width, first.left + first.width)
        blocks.height = max(blocks.height, first.top + first.height)
    reading.admit(blocks.width * blocks.height * len(blocks.images))
    reading.admit(sum(image.width * image.height for image in blocks.images))
    frames = (reading.labels and index_frames(blocks)) or colour_frames(blocks)
    picture = Picture(frames, plays=1, lossless=True, paletted=True)
    read_extensions(blocks, picture)
    if blocks.end is None:
        reading.warn("it lacks its end marker; its frames are whole, but more may have followed")
    else:
        check_trailer(data, blocks.end, picture.metadata)
    if any(
        p.left + p.width > blocks.width or p.top + p.height > blocks.height for p in blocks.images
    ):
        reading.warn("a frame reaches past its screen, and is cut to it")
    return picture


def read_extensions(blocks: Blocks, picture: Picture) -> None:
    metadata = picture.metadata
    if blocks.aspect not in (0, 49):
        metadata.density = 64, blocks.aspect + 15
    for label, pieces, stored in blocks.extensions:
        name, body = b"".join(pieces[:1]), b"".join(pieces[1:])
        if label == gif_blocks.COMMENT:
            comments.read([name + body], picture)
        elif label == gif_blocks.PLAIN_TEXT:
            metadata.leave_out("text drawn over it")
        elif name in (gif_blocks.LOOP, b"ANIMEXTS1.0"):
            # GIF counts the repeats after the first run, and 0 is for ever.
            repeats = int.from_bytes(body[1:3], "little")
            picture.plays = repeats and repeats + 1
        elif name == gif_blocks.XMP:
            is_whole = stored.endswith(gif_blocks.XMP_TAIL[-99:])
            metadata.xmp = stored[12 : stored.rfind(b">", 0, -256) + 1] if is_whole else body
        elif name == gif_blocks.ICC:
            metadata.icc = body
        elif not DEFAULT_GAMMA.fullmatch(name + body):
            metadata.leave_out("application data")


def indices_of(image: GifImage) -> Array:
    """Alone in a file without a palette, which Pillow opens as grey."""
    if not image.width * image.height:
        return np.zeros((image.height, image.width), np.uint8)
    size = struct.pack("<HH", image.width, image.height)
    flags = bytes([image.flags & gif_blocks.INTERLACED])
    alone = b"GIF89a" + size + bytes(3) + b"," + bytes(4) + size + flags + image.coded + b"\0;"
    opened = pillow_bridge.open_image(alone, "Gif")
    return pillow_bridge.to_array(opened, opened.mode)[..., 0]


def palette_of(image: GifImage) -> Array:
    entries = np.frombuffer(image.palette, np.uint8).reshape(-1, 3)
    return palettes.opaque(entries) if len(entries) else GREYS


def composed(blocks: Blocks, canvas: Array, as_indices: bool) -> Iterator[tuple[Array, GifImage]]:
    """The canvas holds one number a pixel: an index, or packed RGBA."""
    blank = canvas.flat[0]
    for image in blocks.images:
        region = canvas[image.top :, image.left :][: image.height, : image.width]
        indices = indices_of(image)[: region.shape[0], : region.shape[1]]
        before = region.copy() if image.control.afterwards == RESTORE else blank
        colours = palettes.packed(palettes.covering(palette_of(image), np.array(255)))
        np.copyto(
            region,
            indices if as_indices else colours[indices],
            where=indices != image.control.clear_index,
        )
        yield canvas, image
        if image.control.afterwards in (CLEAR, RESTORE):
            region[...] = before


def colour_frames(blocks: Blocks) -> list[Frame]:
    frames = []
    for canvas, image in composed(blocks, np.zeros((blocks.height, blocks.width), "<u4"), False):
        pixels = palettes.unpacked(canvas)
        alpha = not canvas.all()
        frames.append(Frame(pixels[..., : 3 + alpha].copy(), alpha, image.control.milliseconds))
    alpha = any(frame.alpha for frame in frames)
    grey = all(GREYS[:, :3].tobytes().startswith(image.palette) for image in blocks.images)
    for frame in frames:
        if alpha:
            frame.pixels, frame.alpha = palettes.rgba(frame), True
        if grey:
            frame.pixels = frame.pixels[..., ::3].copy()
    return frames


def index_frames(blocks: Blocks) -> list[Frame] | None:
    """None where no one palette describes the frames."""
    first = blocks.images[0]
    if any(image.palette != first.palette for image in blocks.images):
        return None
    canvas = np.full((blocks.height, blocks.width), NOTHING, np.uint16)
    clear, frames, used = first.control.clear_index, [], np.zeros(NOTHING + 1, bool)
    for indices, image in composed(blocks, canvas, True):
        used[indices] = True
        pixels = np.where(indices == NOTHING, clear or 0, indices).astype(np.uint8)
        frames.append(Frame(pixels[..., None], False, image.control.milliseconds))
    if used[NOTHING] and (clear is None or used[clear]):
        return None
    palette = palettes.covering(palette_of(first), np.append(np.flatnonzero(used[:-1]), clear or 0))
    if clear is not None and not used[clear]:
        palette[clear, 3] = 0
    return [replace(frame, palette=palette) for frame in frames]
