"""Between Pillow's images and ours, for the formats that Pillow decodes or encodes."""

import io
import math
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from PIL import Image

from idid_cli.core.samples import Array, with_depth
from idid_cli.files.host_settings import raised_limit
from idid_cli.files.metadata import exif
from idid_cli.files.picture import Frame, Metadata, Reading

STRIP_PIXELS = 1 << 20
"""Enough to make the cost of a call small, in copies of a few megabytes."""


def open_image(data: bytes, plugin: str) -> Image.Image:
    """By the plugin itself, which spares importing the others, and Pillow's limit on pixels."""
    __import__(f"PIL.{plugin}ImagePlugin")
    return Image.OPEN[plugin.upper()][0](io.BytesIO(data), "")


def without_pixel_limit() -> AbstractContextManager[None]:
    """For readers that check Pillow's limit themselves. --max-pixels takes its place."""
    return raised_limit(Image, "MAX_IMAGE_PIXELS", math.inf)


def to_array(image: Image.Image, mode: str) -> Array:
    """In strips, since Pillow's own export holds two more copies of the image."""
    pixels = np.empty((image.height, image.width, len(mode)), np.uint8)
    rows = max(1, STRIP_PIXELS // image.width)
    for top in range(0, image.height, rows):
        box = 0, top, image.width, min(top + rows, image.height)
        strip = image.crop(box) if rows < image.height else image
        pixels[top : top + rows] = np.atleast_3d(
            np.asarray(strip if strip.mode == mode else strip.convert(mode))
        )
    return pixels


def to_frame(image: Image.Image, reading: Reading) -> Frame:
    image.load()
    if image.mode == "P":
        from idid_cli.files import palettes

        palette = np.array(image.getpalette("RGBA"), np.uint8).reshape(-1, 4)
        return palettes.indexed_frame(to_array(image, "P")[..., 0], palette, 8, reading)
    if image.mode == "1" and reading.labels:
        return Frame(to_array(image, "L") >> 7, False, depth=1)
    alpha = image.has_transparency_data
    mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * alpha
    return Frame(to_array(image, mode), alpha, image.info.get("duration", 0))


def to_image(frame: Frame) -> Image.Image:
    image = Image.fromarray(frame.pixels[..., 0] if frame.pixels.shape[2] == 1 else frame.pixels)
    if frame.palette is not None:
        image.putpalette(frame.palette[:, :3].tobytes())
    return image


def metadata_options(metadata: Metadata) -> dict[str, Any]:
    block = metadata.exif and exif.PREFIX + metadata.exif
    options = {"icc_profile": metadata.icc, "exif": block, "xmp": metadata.xmp}
    return {name: value for name, value in options.items() if value}


def read_frames(image: Image.Image, reading: Reading) -> list[Frame]:
    count, frames = getattr(image, "n_frames", 1), []
    reading.admit(image.width * image.height * count)
    for index in range(count):
        image.seek(index)
        frames.append(to_frame(image, reading))
    if count > 1 and all(f.alpha and f.pixels[..., -1].min() == 255 for f in frames):
        # Animations have alpha for the sake of their subframes.
        return [Frame(f.pixels[..., :-1].copy(), False, f.milliseconds) for f in frames]
    return frames


def through_profile(inks: Array, profile: bytes) -> Array | None:
    """At 8 bits. None if the profile is unusable."""
    from PIL import ImageCms

    narrow = np.ascontiguousarray(with_depth(inks, np.dtype(np.uint8)))
    image = Image.frombuffer("CMYK", inks.shape[1::-1], narrow, "raw", "CMYK", 0, 1)
    try:
        srgb = ImageCms.createProfile("sRGB")
        rgb = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
    except ImageCms.PyCMSError:
        return None
    assert rgb is not None
    return with_depth(to_array(rgb, "RGB"), inks.dtype)


def cmyk_to_rgb(inks: Array, profile: bytes | None, reading: Reading) -> Array:
    """To sRGB through the file's own profile, or by the plain formula if it has none."""
    if profile and (rgb := through_profile(inks, profile)) is not None:
        if inks.dtype != np.uint8:
            reading.warn("its CMYK profile is applied at 8 bits")
        return rgb
    if profile:
        reading.warn("its CMYK profile is unusable; colours are approximate")
    paper = 1 - with_depth(inks, np.dtype(np.float32))
    return with_depth(paper[..., :3] * paper[..., 3:], inks.dtype)
