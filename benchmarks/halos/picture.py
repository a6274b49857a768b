"""Lanczos, IDID and IDID within the local range, as a browser enlarges them: `picture.py OUTPUT`.

In the corner of each is the small image at its own size.
"""

import sys

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from idid_cli import compare, downsample_with_recipe, upsample

METHODS = {
    "--method lanczos3": {"method": "lanczos3"},
    "IDID": {},
    "--range local": {"range": "local"},
}
SIZE, FACTOR, ZOOM, GAP, CAPTION = (88, 56), 2, 3, 4, 24
GROUND = 150, 158, 168


def drawn(paint, ground) -> np.ndarray:
    """`paint` draws at four times the size, which antialiases it."""
    image = Image.new("RGBA" if len(ground) == 4 else "RGB", (4 * SIZE[0], 4 * SIZE[1]), ground)
    paint(ImageDraw.Draw(image))
    return np.asarray(image.reduce(4))


def lettering(draw) -> None:
    draw.text(
        (16, 16), "Sphinx of black\nquartz, judge my\nvow.", "black", ImageFont.load_default(44)
    )


def line_art(draw) -> None:
    draw.circle((90, 95), 68, (225, 160, 30), "black", 8)
    draw.rectangle((192, 24, 319, 111), (60, 60, 70))
    draw.line((24, 208, 330, 136), (0, 110, 60), 7)


def sprite(draw) -> None:
    draw.rounded_rectangle((20, 24, 332, 144), 36, (40, 110, 220), "white", 12)
    draw.text((176, 84), "PLAY", (255, 215, 50), ImageFont.load_default(80), "mm")


def scenes() -> list[np.ndarray]:
    photograph = data.camera()[70 : 70 + 2 * SIZE[1], 150 : 150 + 2 * SIZE[0]]
    drawings = (lettering, (190, 195, 180)), (line_art, GROUND), (sprite, (0, 0, 0, 0))
    return [
        *(drawn(*drawing) for drawing in drawings),
        np.asarray(Image.fromarray(photograph).reduce(2)),
    ]


def paste(sheet: Image.Image, pixels: np.ndarray, place: tuple[int, int]) -> None:
    image = Image.fromarray(pixels).convert("RGBA")
    sheet.paste(Image.alpha_composite(Image.new("RGBA", image.size, GROUND), image), place)


if __name__ == "__main__":
    across, down = ZOOM * SIZE[0] + GAP, ZOOM * SIZE[1] + CAPTION
    sheet = Image.new("RGB", (4 * across - GAP, 4 * down), "white")
    for line, image in enumerate(scenes()):
        panels = [("original", image, None)]
        for name, options in METHODS.items():
            small, recipe = downsample_with_recipe(image, "browser", factor=FACTOR, **options)
            shown = upsample(small, recipe=recipe)
            panels.append((f"{name}, {compare(image, shown).psnr:.1f} dB", shown, small))
        for column, (caption, shown, small) in enumerate(panels):
            left, top = column * across, line * down
            paste(sheet, shown.repeat(ZOOM, 0).repeat(ZOOM, 1), (left, top + CAPTION))
            draw = ImageDraw.Draw(sheet)
            draw.text((left + 2, top + 5), caption, "black", ImageFont.load_default(14))
            if small is not None:
                x, y = left + across - GAP - small.shape[1], top + down - len(small)
                draw.rectangle((x - 2, y - 2, left + across - 1, top + down - 1), "white")
                paste(sheet, small, (x, y))
    sheet.save(sys.argv[1], optimize=True)
