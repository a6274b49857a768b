"""Textures that artists draw: hard edges, flat colours and ramps. All are square."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.mips.chains import twigs

SIDE, FINE = 256, 4
"""Shapes are drawn so many times too large, and reduced."""


def canvas(mode: str, colour) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = Image.new(mode, (FINE * SIDE, FINE * SIDE), colour)
    return image, ImageDraw.Draw(image)


def scratched_metal() -> np.ndarray:
    """Roughness: polished patches and scratches on a dull ground."""
    random, (image, draw) = np.random.default_rng(5), canvas("L", 170)
    for x, y, radius in random.uniform((0, 0, 30), (1024, 1024, 130), (7, 3)):
        draw.circle((x, y), radius, 60)
    for ends in random.uniform(0, 1024, (14, 4)):
        draw.line(tuple(ends), 40, 5)
    return np.asarray(image.reduce(FINE))


def material_atlas() -> np.ndarray:
    """Occlusion, roughness and metalness, flat within each part."""
    random, (image, draw) = np.random.default_rng(6), canvas("RGB", (230, 140, 20))
    for left, top, width, height in random.integers((0, 0, 40, 40), (900, 900, 400, 300), (24, 4)):
        fill = tuple(map(int, random.integers(30, 226, 3)))
        draw.rectangle((left, top, left + width, top + height), fill)
    return np.asarray(image.reduce(FINE))


def panel() -> np.ndarray:
    """A dark menu with lettered buttons."""
    image, draw = canvas("RGB", (28, 30, 36))
    fills = (30, 100, 200), (190, 50, 45), (50, 150, 80), (70, 70, 70)
    for row, (fill, word) in enumerate(
        zip(fills, ("Continue", "Quit", "Options", "Credits"), strict=True)
    ):
        top = 70 + 230 * row
        draw.rounded_rectangle((110, top, 910, top + 170), 45, fill, (235, 235, 235), 10)
        draw.text((510, top + 85), word, (250, 230, 120), ImageFont.load_default(105), "mm")
    return np.asarray(image.reduce(FINE))


def tokens() -> np.ndarray:
    """Outlined sprites on a clear ground."""
    random, (image, draw) = np.random.default_rng(7), canvas("RGBA", (0, 0, 0, 0))
    for row, column in np.ndindex(4, 4):
        circle = 128 + 256 * column, 128 + 256 * row, int(random.integers(50, 115))
        fill = tuple(map(int, random.integers(40, 256, 3)))
        draw.regular_polygon(circle, 3 + row + column, 20 * row, fill, (25, 20, 20), 12)
    return np.asarray(image.reduce(FINE))


def ramp(start, end, slant: float = 0) -> np.ndarray:
    down, across = np.indices((SIDE, SIDE, 1))[:2] / (SIDE - 1)
    share = (across + slant * down) / (1 + slant)
    return np.rint(np.add(start, share * np.subtract(end, start))).astype(np.uint8)


def swatches(grey: bool, grain: int = 0) -> np.ndarray:
    """Flat squares, with noise of up to so many 8-bit levels."""
    random, channels = np.random.default_rng(8), 1 if grey else 3
    colours = random.integers(grain, 256 - grain, (16, 16, channels))
    flat = np.kron(colours, np.ones((SIDE // 16, SIDE // 16, 3 // channels), int))
    return (flat + random.integers(-grain, grain + 1, (SIDE, SIDE, 1))).astype(np.uint8)


def hard_edged() -> dict[str, tuple[np.ndarray, str]]:
    """Each with its kind."""
    return {
        "scratched metal": (scratched_metal(), "data"),
        "material atlas": (material_atlas(), "data"),
        "menu": (panel(), "colour"),
        "sprites": (tokens(), "colour"),
        "twigs": (twigs(), "colour"),
    }


def smooth() -> dict[str, np.ndarray]:
    return {
        "dark grey ramp": ramp((5, 5, 5), (45, 45, 45)),
        "grey ramp": ramp((0, 0, 0), (255, 255, 255), 0.4),
        "sky ramp": ramp((70, 120, 210), (190, 215, 240), 0.2),
        "red to green ramp": ramp((220, 30, 40), (20, 200, 60)),
        "flat greys": swatches(grey=True),
        "flat colours": swatches(grey=False),
        "grainy greys": swatches(grey=True, grain=2),
        "grainy colours": swatches(grey=False, grain=2),
    }
