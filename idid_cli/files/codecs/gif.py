"""GIF. Frames are written one by one, because Pillow's own writer merges repeated ones."""

import struct
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from idid_cli.files import pillow_bridge, recipes
from idid_cli.files.picture import Frame, Picture, Reading, Truncated

EXTENSION, IMAGE, TRAILER, COMMENT = 0x21, 0x2C, 0x3B, 0xFE
CLEAR_AFTERWARDS = 2


def palette_bytes(flags: int) -> int:
    return 3 << (flags & 7) + 1 if flags & 0x80 else 0


def comments(data: bytes) -> list[bytes]:
    """Walks every block. Pillow takes a file that is cut between two frames for a whole one."""
    found = []
    try:
        at = 13 + palette_bytes(data[10])
        while data[at] != TRAILER:
            if data[at] not in (EXTENSION, IMAGE):
                at += 1
                continue
            is_comment = data[at] == EXTENSION and data[at + 1] == COMMENT
            at += 2 if data[at] == EXTENSION else 11 + palette_bytes(data[at + 9])
            pieces = []
            while size := data[at]:
                pieces.append(data[at + 1 : at + 1 + size])
                at += 1 + size
            at += 1
            if is_comment:
                found.append(b"".join(pieces))
    except IndexError:
        raise Truncated from None
    return found


def decode(data: bytes, reading: Reading) -> Picture:
    texts = comments(data)
    image = pillow_bridge.open_image(data, "Gif")
    repeats = image.info.get("loop")
    picture = pillow_bridge.read_frames(image, reading)
    # GIF counts the repeats after the first run, and 0 is for ever.
    picture.plays = 1 if repeats is None else repeats and repeats + 1
    for text in texts:
        if recipe := recipes.unmarked(text):
            picture.recipe = recipe
        else:
            picture.metadata.comment = text
    return picture


def indexed(frame: Frame) -> tuple[Image.Image, dict[str, int]]:
    colour = np.broadcast_to(frame.pixels[..., : frame.colours], (*frame.pixels.shape[:2], 3))
    if not frame.alpha:
        return Image.fromarray(colour).quantize(256), {}
    clear = frame.pixels[..., -1] < 128
    # Hidden colours must not take up the palette.
    stand_in = colour[np.unravel_index(clear.argmin(), clear.shape)]
    image = Image.fromarray(np.where(clear[..., None], stand_in, colour)).quantize(255)
    image.putpalette([*(image.getpalette() or []), *[0] * 768][:768])
    image.paste(255, mask=Image.fromarray(clear))
    return image, {"transparency": 255}


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    file.write(b"GIF89a" + struct.pack("<HHBBB", *picture.frames[0].size, 0x70, 0, 0))
    if len(picture.frames) > 1 and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), 65535)
        file.write(b"\x21\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", repeats, 0))
    for text in (picture.metadata.comment, picture.recipe and recipes.marked(picture.recipe)):
        if text:
            pieces = [text[at : at + 255] for at in range(0, len(text), 255)]
            file.write(bytes([EXTENSION, COMMENT]))
            file.writelines(bytes([len(piece)]) + piece for piece in [*pieces, b""])
    for frame in picture.frames:
        image, transparency = indexed(frame)
        options = {
            "duration": min(10 * round(frame.milliseconds / 10), 655350),
            "disposal": CLEAR_AFTERWARDS if frame.alpha else 1,
            "include_color_table": True,
        }
        file.writelines(GifImagePlugin.getdata(image, (0, 0), **options, **transparency))
    file.write(bytes([TRAILER]))
