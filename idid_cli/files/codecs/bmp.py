"""BMP. Alpha is read but not written: most programs ignore it."""

from typing import BinaryIO

from idid_cli.files import pillow_bridge
from idid_cli.files.picture import Picture, Reading


def decode(data: bytes, reading: Reading) -> Picture:
    return pillow_bridge.read_frames(pillow_bridge.open_image(data, "Bmp"), reading)


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    pillow_bridge.to_image(picture.frames[0]).save(file, "BMP", dpi=picture.metadata.dpi or (0, 0))
