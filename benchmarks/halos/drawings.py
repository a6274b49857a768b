"""Seeded drawings: logos, charts and screens, and the masks that they must not be taken for."""

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

Random = np.random.Generator
WORDS = "File", "Edit", "Acme", "Northwind", "Save as", "Quarterly totals", "Sign in", "Help"


def colour(random: Random) -> tuple[int, ...]:
    return tuple(random.integers(256, size=3).tolist())


def logo(random: Random, smooth: bool = True) -> np.ndarray:
    """Shapes on white, black or a colour. Two of three have a word."""
    side, scale = int(random.choice([64, 200, 400])), 3 if smooth else 1
    ground = ["white", "white", "black", colour(random)][random.integers(4)]
    image, unit = Image.new("RGB", (side * scale,) * 2, ground), side * scale / 100
    draw = ImageDraw.Draw(image)
    draw.fontmode = "L" if smooth else "1"
    for _ in range(random.integers(1, 4)):
        circle = (random.uniform(30, 70, 2) * unit).tolist(), random.uniform(10, 25) * unit
        if corners := int(random.choice([0, 3, 4, 6])):
            draw.regular_polygon(circle, corners, fill=colour(random))
        else:
            draw.circle(*circle, colour(random))
    if random.integers(3):
        font = ImageFont.load_default(14 * unit)
        draw.text((50 * unit, 88 * unit), random.choice(WORDS), colour(random), font, "mm")
    return np.asarray(image.reduce(scale))


def chart(random: Random) -> np.ndarray:
    """By matplotlib. One of four has no axes, and so no text."""
    with style.context(str(random.choice(["default", "ggplot", "dark_background", "bmh"]))):
        canvas = FigureCanvasAgg(Figure((5, 3.5), 100))
        axes, values = canvas.figure.subplots(), random.uniform(1, 9, 6)
        [
            lambda: axes.bar(range(6), values, color=[f"C{n}" for n in range(6)]),
            lambda: axes.plot(values),
            lambda: axes.pie(values),
            lambda: axes.imshow(random.random((5, 7))),
        ][random.integers(4)]()
        axes.axis("on" if random.integers(4) else "off")
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


def screen(random: Random, smooth: bool = True) -> np.ndarray:
    """A window with a title bar, a side bar, a button and from 1 to 20 lines of text."""
    ground, ink = [("#fff", "#222"), ("#1e1e1e", "#ddd"), ("#eceff4", "#333")][random.integers(3)]
    image = Image.new("RGB", (960, 600), ground)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(int(random.integers(12, 20)))
    draw.fontmode = "L" if smooth else "1"
    draw.rectangle((0, 0, 960, 40), colour(random))
    draw.rectangle((0, 40, random.integers(100, 240), 600), colour(random))
    draw.rounded_rectangle((800, 540, 930, 580), 8, colour(random))
    for line in range(random.integers(1, 21)):
        words = " ".join(random.choice(WORDS, random.integers(1, 7)))
        draw.text((260, 60 + 24 * line), words, ink, font)
    return np.asarray(image)


def classes(random: Random) -> np.ndarray:
    """From 2 to 19 classes. In half of the masks the first is a background."""
    fields = random.normal(size=(random.integers(2, 20), 12, 16))
    fields[0] += random.choice([0, 2])
    return np.stack([ndimage.zoom(field, 20, order=1) for field in fields]).argmax(axis=0)


def coloured_mask(random: Random) -> np.ndarray:
    palette = random.integers(256, size=(20, 3), dtype=np.uint8)
    palette[0] *= random.integers(2, dtype=np.uint8)
    return palette[classes(random)]


def instance_mask(random: Random) -> np.ndarray:
    """Ids in thousands, as in Cityscapes, or one for each patch, as for cells."""
    ids = classes(random)
    if random.integers(2):
        return (1000 * ids + 1).astype(np.uint16)
    return ndimage.label(ids % 2)[0].astype(np.uint16)
