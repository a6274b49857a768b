"""TGA. The recipe goes in its image ID field."""

from typing import BinaryIO

from idid_cli.files import pillow_bridge, recipes
from idid_cli.files.picture import Picture, Reading


def decode(data: bytes, reading: Reading) -> Picture:
    image = pillow_bridge.open_image(data, "Tga")
    picture = pillow_bridge.read_frames(image, reading)
    picture.recipe = recipes.unmarked(image.info.get("id_section", b""))
    frame, declares_alpha = picture.frames[0], data[17] & 15
    # Undeclared, a fourth byte that is zero throughout is padding and not an invisible picture.
    if frame.alpha and not declares_alpha and not frame.pixels[..., -1].any():
        frame.pixels, frame.alpha = frame.pixels[..., :-1], False
    return picture


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    label = recipes.marked(picture.recipe) if picture.recipe else b""
    pillow_bridge.to_image(picture.frames[0]).save(file, "TGA", id_section=label)
