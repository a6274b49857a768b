"""A sky, a face and coloured text from each codec in the same bytes: `picture.py OUTPUT`."""

import sys
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from benchmarks.compress.measure import PEERS, best_within
from benchmarks.compress.scoring import seen
from idid_cli import compare, compress

CROP, ZOOM, GAP, CAPTION = (128, 104), 2, 4, 24
PEER_NAMES = {"jpegli": "jpegli", "webp": "WebP"}


def poster() -> np.ndarray:
    image = Image.fromarray(data.coffee())
    draw, font = ImageDraw.Draw(image), ImageFont.load_default
    draw.rectangle((430, 290, 600, 400), "white")
    draw.ellipse((412, 272, 482, 342), (230, 0, 0))
    draw.text((447, 307), "NEW", "yellow", font(22), "mm")
    draw.text((486, 305), "Espresso", (0, 60, 200), font(15))
    draw.text((438, 346), "Roasted on Mondays,\nground to order.", "black", font(12))
    return np.asarray(image)


def panels(image: np.ndarray, bpp: float) -> list[tuple[str, np.ndarray]]:
    """No peer has fewer bytes than ours: ours gets those of the smaller of their files."""
    files = {}
    for codec, name in PEER_NAMES.items():
        encode = partial(lambda codec, quality: PEERS[codec](image, quality=quality), codec)
        files[name] = encode(best_within(encode, bpp * image.size / 24, 30) + 1)
    budget = min(map(len, files.values()))
    files["idid's JPEG"] = compress(image, "browser", max_bytes=budget).data
    found = [("original", image)]
    for name, file in files.items():
        score = compare(image, shown := seen(image, file), ssimulacra2=True).ssimulacra2
        found.append((f"{name}, {len(file) / 1000:.1f} kB, score {score:.0f}", shown))
    return found


if __name__ == "__main__":
    scenes = (data.rocket(), 0.3, (250, 90)), (data.astronaut(), 0.5, (162, 72))
    scenes += ((poster(), 0.7, (416, 278)),)
    across, down = ZOOM * CROP[0] + GAP, ZOOM * CROP[1] + CAPTION
    sheet = Image.new("RGB", (4 * across - GAP, len(scenes) * down), "white")
    for line, (image, bpp, (left, top)) in enumerate(scenes):
        for column, (caption, shown) in enumerate(panels(image, bpp)):
            crop = shown[top : top + CROP[1], left : left + CROP[0]].repeat(ZOOM, 0).repeat(ZOOM, 1)
            sheet.paste(Image.fromarray(crop), (column * across, line * down + CAPTION))
            place = column * across + 2, line * down + 5
            ImageDraw.Draw(sheet).text(place, caption, "black", ImageFont.load_default(14))
    sheet.save(sys.argv[1], optimize=True)
