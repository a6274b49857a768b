"""Crops of pictures that the network was not trained on: Lanczos, `superres`, the original."""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from idid_cli import upsample
from training.damage import through

EXAMPLES = Path(__file__).parents[2] / "examples"
SIDE, MARGIN, ZOOM, CAPTION = 104, 24, 2, 22


def words() -> Image.Image:
    image = Image.new("RGB", (SIDE + 2 * MARGIN,) * 2, "white")
    for top, size, ink in (0, 26, "black"), (32, 21, "navy"), (58, 18, "maroon"), (82, 15, "black"):
        font = ImageFont.load_default(size)
        ImageDraw.Draw(image).text((MARGIN + 2, MARGIN + top), "Judge my vow 42", ink, font)
    return image


def column(image: Image.Image, left: int, top: int, quality: int | None) -> np.ndarray:
    large = image.crop((left - MARGIN, top - MARGIN, left + SIDE + MARGIN, top + SIDE + MARGIN))
    small = np.asarray(large.resize([side // 2 for side in large.size], Image.Resampling.BICUBIC))
    small = through(small, "JPEG", quality=quality) if quality else small
    results = upsample(small, "lanczos3"), upsample(small, "superres"), np.asarray(large)
    return np.vstack([result[MARGIN:-MARGIN, MARGIN:-MARGIN] for result in results])


def main() -> None:
    cat, coffee = (Image.open(EXAMPLES / name) for name in ("chelsea.png", "coffee.png"))
    columns = {
        "text": column(words(), MARGIN, MARGIN, None),
        "face": column(cat, 120, 62, None),
        "edges": column(coffee, 310, 226, None),
        "edges, JPEG 50": column(coffee, 310, 226, 50),
    }
    pixels = np.hstack(list(columns.values())).repeat(ZOOM, 0).repeat(ZOOM, 1)
    page = Image.fromarray(np.pad(pixels, ((CAPTION, 0), (70, 0), (0, 0)), constant_values=255))
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(14)
    for place, title in enumerate(columns):
        draw.text((74 + place * SIDE * ZOOM, 3), title, "black", font)
    for place, title in enumerate(("lanczos3", "superres", "original")):
        draw.text((4, CAPTION + (place + 0.5) * SIDE * ZOOM), title, "black", font)
    page.save(sys.argv[1], optimize=True)


if __name__ == "__main__":
    main()
