"""The pictures of a site that are no photographs, drawn as a design tool would export them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFilter, ImageFont
from skimage import data

RED, ORANGE, YELLOW, GREEN = "#e5322d", "#f58220", "#ffd23f", "#1fa855"
TEAL, BLUE, PURPLE, PINK = "#14b8a6", "#2563eb", "#7c3aed", "#ec4899"
INK, NIGHT, GREY, PAPER, CLEAR = "#1f2937", "#0f172a", "#cbd5e1", "#f8fafc", "#0000"
SERIES = BLUE, ORANGE, GREEN, RED, PURPLE
WORDS = "the of order a new price to account and settings for report in weekly your export file"
FINE = 4
"""Shapes are drawn so many times too large, which smooths their edges."""


def shapes(size: tuple[int, int], ground: str, *strokes: tuple) -> Image.Image:
    """A stroke is a method of ImageDraw, its places as shares of the sides, and its arguments."""
    large = Image.new("RGBA", (FINE * size[0], FINE * size[1]), ground)
    for method, places, *arguments in strokes:
        points = (np.reshape(places, (-1, 2)) * large.size).ravel().tolist()
        # A float is a length, as a share of the height.
        given = (round(a * large.height) if isinstance(a, float) else a for a in arguments)
        getattr(ImageDraw.Draw(large), method)(points, *given)
    return large.reduce(FINE)


def write(image: Image.Image, place: tuple, words: str, colour: str, size: float, anchor="la"):
    layer = Image.new("RGBA", image.size, (*ImageColor.getrgb(colour), 0))
    ImageDraw.Draw(layer).text(place, words, colour, ImageFont.load_default(size), anchor)
    image.alpha_composite(layer)
    return image


def icon(kind: str, side: int) -> Image.Image:
    turns = np.arange(10) * np.pi / 5
    star = 0.5 + np.c_[np.sin(turns), -np.cos(turns)] * np.tile([0.48, 0.2], 5)[:, None]
    disc, tile = (0.06, 0.06, 0.94, 0.94), ("rounded_rectangle", (0, 0, 1, 1), 0.2)
    strokes = {
        "disc": [("ellipse", disc, RED)],
        "tick": [
            ("ellipse", disc, GREEN),
            ("line", (0.28, 0.5, 0.45, 0.68, 0.73, 0.33), PAPER, 0.1),
        ],
        "star": [("polygon", star, YELLOW, ORANGE, 0.04)],
        "menu": [("line", (0.1, y, 0.9, y), INK, 0.09) for y in (0.25, 0.5, 0.75)],
        "play": [(*tile, PURPLE), ("polygon", (0.36, 0.25, 0.78, 0.5, 0.36, 0.75), YELLOW)],
        "flag": [("rectangle", (0, 0, 1, 1), BLUE)]
        + [("line", ends, RED, 0.2) for ends in ((0, 0.5, 1, 0.5), (0.35, 0, 0.35, 1))],
    }
    return shapes((side, side), CLEAR, *strokes[kind])


def initials(side: int, colour: str, ground: str) -> Image.Image:
    image = shapes((side, side), ground, ("ellipse", (0, 0, 1, 1), colour))
    return write(image, (side / 2, side / 2), "AK", "#ffffff", 0.42 * side, "mm")


def face(side: int) -> Image.Image:
    return shapes(
        (side, side),
        TEAL,
        ("ellipse", (0.12, 0.72, 0.88, 1.4), RED),
        ("ellipse", (0.24, 0.1, 0.76, 0.6), "#4a2c17"),
        ("ellipse", (0.28, 0.22, 0.72, 0.76), "#f2c29b"),
        *(("ellipse", (x, 0.43, x + 0.05, 0.49), INK) for x in (0.39, 0.56)),
        ("arc", (0.4, 0.5, 0.6, 0.66), 20, 160, RED, 0.02),
    )


def identicon(side: int) -> Image.Image:
    half = np.random.default_rng(side).random((5, 3)) < 0.5
    cells = np.where(np.c_[half, half[:, 1::-1]][..., None], ImageColor.getrgb(PINK), 240)
    return Image.fromarray(cells.astype(np.uint8)).resize((side, side), Image.Resampling.NEAREST)


def portrait(side: int, is_round: bool) -> Image.Image:
    image = Image.fromarray(data.astronaut()[20:240, 115:335])
    image = image.resize((side, side), Image.Resampling.LANCZOS)
    if is_round:
        image.putalpha(icon("disc", side).getchannel("A"))
    return image


def logo(size: tuple[int, int], mark: str, colour: str) -> Image.Image:
    image, height = Image.new("RGBA", size), size[1]
    image.paste(icon(mark, height))
    write(image, (1.15 * height, 0.4 * height), "Northwind", colour, 0.5 * height, "lm")
    return write(image, (1.2 * height, 0.8 * height), "tea and spices", colour, height / 5, "lm")


def gradient(size: tuple[int, int], kind: str, *stops: str) -> Image.Image:
    down, across = np.meshgrid(*(np.linspace(0, 1, side) for side in size[::-1]), indexing="ij")
    way = {
        "across": across,
        "down": down,
        "diagonal": (across + down) / 2,
        "radial": np.hypot(across - 0.4, down - 0.4) / 0.8,
        "waves": 0.5 + np.sin(5 * across + 2 * np.cos(4 * down)) / 2,
    }[kind]
    channels = np.transpose([ImageColor.getcolor(stop, "RGBA") for stop in stops])
    planes = [np.interp(way, np.linspace(0, 1, len(stops)), own) for own in channels]
    return Image.fromarray(np.rint(np.dstack(planes)).astype(np.uint8))


def banner(size: tuple[int, int]) -> Image.Image:
    image = gradient(size, "diagonal", PURPLE, PINK, ORANGE)
    write(image, (size[0] / 2, 0.42 * size[1]), "Spring sale", "#ffffff", size[1] / 4, "mm")
    return write(image, (size[0] / 2, 0.7 * size[1]), WORDS[:40], YELLOW, size[1] / 14, "mm")


def shadow(size: tuple[int, int], ground: str, shade: str, card: str | None) -> Image.Image:
    outline = "rounded_rectangle", (0.18, 0.2, 0.82, 0.75), 0.08
    soft = shapes(size, CLEAR, (*outline, shade)).getchannel("A")
    layer = Image.new("RGBA", size, shade)
    layer.putalpha(soft.filter(ImageFilter.GaussianBlur(size[1] / 16)))
    image = Image.new("RGBA", size, ground)
    image.alpha_composite(layer, (0, size[1] // 25))
    if card:
        image.alpha_composite(shapes(size, CLEAR, (*outline, card)))
    return image


def chart(size: tuple[int, int], kind: str, ground: str = "#ffffff", ink: str = INK) -> Image.Image:
    random = np.random.default_rng(size[0])
    xs, walks = np.linspace(0.1, 0.95, 40), 0.5 + random.normal(0, 0.025, (4, 40)).cumsum(axis=1)
    cuts = 0, 110, 190, 260, 320, 360
    dots = random.normal(0.5, 0.14, (150, 2))
    marks = {
        "bars": [
            ("rectangle", (x, random.uniform(0.15, 0.7), x + 0.045, 0.9), SERIES[at % 3])
            for at, x in enumerate(xs[:-2:3])
        ],
        "lines": [("line", np.c_[xs, ys], SERIES[at], 0.005) for at, ys in enumerate(walks)],
        "pie": [
            ("pieslice", (0.25, 0.15, 0.8, 0.88), *cuts[at : at + 2], SERIES[at]) for at in range(5)
        ],
        "dots": [
            ("ellipse", (*dot, *dot + 6 / np.array(size)), SERIES[at % 4])
            for at, dot in enumerate(dots)
        ],
    }
    heights = np.linspace(0.9, 0.15, 6)
    grid = [("line", (0.08, y, 0.97, y), GREY, FINE) for y in heights]
    image = shapes(size, ground, *grid, *marks[kind])
    draw = ImageDraw.Draw(image)
    draw.text((0.08 * size[0], 8), "Orders by week", ink, font_size=15)
    for at, y in enumerate(heights):
        draw.text((4, y * size[1] - 6), str(20 * at), ink, font_size=11)
    return image


def heat_map(size: tuple[int, int]) -> Image.Image:
    colours = np.asarray(gradient((64, 1), "across", NIGHT, PURPLE, RED, YELLOW))[0]
    cells = colours[np.random.default_rng(0).integers(0, 64, (12, 20))]
    return Image.fromarray(cells).resize(size, Image.Resampling.NEAREST)


def screenshot(size: tuple[int, int], ground: str, *inks: str, text_size: int = 13) -> Image.Image:
    """A window with a title bar, a side bar, a button, and lines of words in these inks."""
    random, (width, height) = np.random.default_rng(size[0]), size
    image = Image.new("RGBA", size, ground)
    draw, words = ImageDraw.Draw(image), WORDS.split()
    draw.rectangle((0, 0, width // 5, height), INK)
    draw.rectangle((0, 0, width, 30), BLUE)
    for at, colour in enumerate((RED, YELLOW, GREEN)):
        image.alpha_composite(
            shapes((12, 12), CLEAR, ("ellipse", (0, 0, 1, 1), colour)), (10 + 18 * at, 9)
        )
    for at, word in enumerate(words[2::3]):
        draw.text((10, 46 + 26 * at), word.title(), GREY, font_size=12)
    for y in range(46, height - 70, round(1.7 * text_size)):
        x, stop = width // 5 + 16.0, random.uniform(0.5, 0.85) * width
        while x < stop:
            word = f"{random.choice(words)} "
            draw.text((x, y), word, str(random.choice(inks)), font_size=text_size)
            x += draw.textlength(word, font_size=text_size)
    draw.rounded_rectangle((width - 110, height - 46, width - 16, height - 14), 6, RED)
    draw.text((width - 63, height - 30), "Delete", "white", anchor="mm", font_size=14)
    return image


def dashboard() -> Image.Image:
    image = screenshot((1024, 640), PAPER, INK, INK, BLUE)
    image.paste(chart((400, 260), "lines"), (600, 50))
    image.paste(Image.fromarray(data.coffee()).reduce(2), (230, 420))
    return image


def indexed(image: Image.Image) -> Image.Image:
    return image.convert("RGB").quantize(32, dither=Image.Dither.NONE)


ICONS = {
    "disc": (16, 40),
    "tick": (16, 24, 64),
    "star": (20, 48),
    "menu": (24,),
    "play": (32, 180),
    "flag": (16, 50),
}
DRAWINGS: dict[str, Callable[[], Image.Image]] = {
    **{f"icon-{k}-{side}": partial(icon, k, side) for k in ICONS for side in ICONS[k]},
    "avatar-initials-40": partial(initials, 40, PINK, CLEAR),
    "avatar-initials-128": partial(initials, 128, BLUE, PAPER),
    "avatar-face-64": partial(face, 64),
    "avatar-face-256": partial(face, 256),
    "avatar-identicon": partial(identicon, 70),
    "avatar-photo-48": partial(portrait, 48, False),
    "avatar-photo-96": partial(portrait, 96, True),
    "logo-small": partial(logo, (130, 32), "tick", INK),
    "logo-red": partial(logo, (320, 80), "star", RED),
    "logo-white": partial(logo, (240, 60), "play", "#ffffff"),
    "logo-large": partial(logo, (720, 180), "disc", BLUE),
    "gradient-sky": partial(gradient, (640, 360), "down", BLUE, PAPER),
    "gradient-sunset": partial(gradient, (900, 300), "diagonal", PURPLE, PINK, YELLOW),
    "gradient-dark": partial(gradient, (600, 400), "radial", "#334155", NIGHT),
    "gradient-waves": partial(gradient, (512, 384), "waves", TEAL, BLUE, PINK),
    "gradient-button": partial(gradient, (120, 36), "across", GREEN, YELLOW),
    "gradient-fade": partial(gradient, (300, 200), "down", "#0f172a00", NIGHT),
    "gradient-banner": partial(banner, (728, 240)),
    "shadow-card": partial(shadow, (400, 260), CLEAR, "#00000060", "#ffffff"),
    "shadow-on-paper": partial(shadow, (480, 300), PAPER, "#00000050", "#ffffff"),
    "shadow-glow": partial(shadow, (300, 200), NIGHT, PINK, INK),
    "shadow-alone": partial(shadow, (160, 100), CLEAR, "#2563eb90", None),
    "chart-bars": partial(chart, (600, 400), "bars"),
    "chart-lines": partial(chart, (640, 360), "lines"),
    "chart-lines-dark": partial(chart, (500, 300), "lines", NIGHT, GREY),
    "chart-pie": partial(chart, (400, 300), "pie"),
    "chart-dots": partial(chart, (480, 360), "dots"),
    "chart-indexed": lambda: indexed(chart((560, 340), "pie")),
    "chart-heat": partial(heat_map, (420, 252)),
    "screenshot-page": partial(screenshot, (800, 500), "#ffffff", INK, INK, INK, BLUE),
    "screenshot-code": partial(screenshot, (640, 400), NIGHT, GREY, PINK, GREEN, ORANGE, BLUE),
    "screenshot-phone": partial(screenshot, (390, 700), PAPER, INK, RED, text_size=20),
    "screenshot-dashboard": dashboard,
}


def drawn(name: str) -> Image.Image:
    """With alpha only where it hides something."""
    image = DRAWINGS[name]()
    is_opaque = image.mode == "RGBA" and image.getextrema()[3][0] == 255
    return image.convert("RGB") if is_opaque else image
