"""Pictures like screenshots and charts: flat panels, rules on whole pixels, plots and text."""

import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from training.samples import DRAWN_SIZE, colour

FACES = ("Sans", "Sans-Bold", "SansCondensed", "SansMono", "Serif", "Serif-Italic")
LETTERS = list(string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits + " " * 20)


def font(rng: np.random.Generator, size: int) -> ImageFont.FreeTypeFont:
    name = f"DejaVu{rng.choice(FACES)}.ttf"
    try:
        return ImageFont.truetype(name, size)
    except OSError:
        raise SystemExit(f"{name}: not found; install the DejaVu fonts") from None


def draw_screen(rng: np.random.Generator) -> Image.Image:
    """Half of them are as on a dense display, where an interface's pixel is two of the screen's."""
    unit = int(rng.integers(1, 3))
    paper, ink = ("white", "black") if rng.random() < 0.5 else (colour(rng), colour(rng))
    image = Image.new("RGB", (DRAWN_SIZE,) * 2, paper)
    draw = ImageDraw.Draw(image)
    for _ in range(rng.integers(4, 20)):
        corner = rng.integers(-20, DRAWN_SIZE // unit, 2) * unit
        box = [*corner, *(corner + rng.integers(6, 140 // unit, 2) * unit - 1)]
        fill = colour(rng) if rng.random() < 0.5 else None
        draw.rectangle(box, fill, colour(rng), unit * int(rng.integers(3)))
    for _ in range(rng.integers(3)):
        heights = rng.uniform(0, DRAWN_SIZE) + rng.normal(0, 14, 17).cumsum()
        draw.line([(16 * x, y) for x, y in enumerate(heights)], colour(rng), unit)
    top = 0
    while top < DRAWN_SIZE:
        size = int(rng.integers(10, 20)) * unit
        words = "".join(rng.choice(LETTERS, rng.integers(4, 50)))
        pen = ink if rng.random() < 0.7 else colour(rng)
        draw.text((int(rng.integers(-20, 80)), top), words, pen, font(rng, size))
        top += int(size * rng.uniform(1.1, 2.2))
    return image
