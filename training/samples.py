"""Training patches: photographs at several scales, and pictures drawn from a seed."""

import io
import string
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from benchmarks.sets import DATA, kodak_paths

VALIDATION = ("kodim04", "kodim14", "kodim23")
DRAWN_SIZE = 256
OVERSAMPLING = 3
TEXTURES = 84


def photographs(*, validation: bool) -> list[Image.Image]:
    paths = (path for path in kodak_paths() if (path.stem in VALIDATION) == validation)
    return [Image.open(path).convert("RGB") for path in paths]


def clic_photographs(*, validation: bool) -> list[Image.Image]:
    """Every seventh is held out."""
    paths = sorted(DATA.glob("images/clic/*.png"))
    if not paths:
        raise SystemExit(
            f"{DATA}/images/clic: no images; docs/measurements.md says where to get them"
        )
    chosen = (path for index, path in enumerate(paths) if (index % 7 == 2) == validation)
    return [Image.open(path).convert("RGB") for path in chosen]


def scaled(image: Image.Image, scale: float, resample=Image.Resampling.LANCZOS) -> Image.Image:
    return image.resize((round(image.width * scale), round(image.height * scale)), resample)


def through_jpeg(image: Image.Image, quality: int) -> Image.Image:
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=quality)
    return Image.open(buffer).convert("RGB")


def photo_variants(image: Image.Image, rng: np.random.Generator) -> list[Image.Image]:
    """The photograph as other cameras, scanners and editors might have left it."""
    turned = scaled(image, 1.5).rotate(rng.uniform(10, 35), Image.Resampling.BICUBIC)
    inset = (turned.width - 520) // 2, (turned.height - 520) // 2
    turned = turned.crop((*inset, inset[0] + 520, inset[1] + 520))
    return [
        image,
        image,
        scaled(image, 0.8),
        scaled(image, 0.6),
        scaled(image, 0.45, Image.Resampling.BICUBIC),
        scaled(image, 0.33, Image.Resampling.BICUBIC),
        scaled(image, rng.uniform(1.1, 1.5)),
        scaled(turned, rng.uniform(0.4, 0.7)),
        through_jpeg(scaled(image, rng.uniform(0.5, 1)), int(rng.integers(75, 98))),
        scaled(through_jpeg(image, int(rng.integers(70, 95))), rng.uniform(0.5, 0.9)),
    ]


def colour(rng: np.random.Generator) -> tuple[int, ...]:
    tint = rng.normal(0, rng.choice([10, 40, 90]), 3)
    return tuple(int(v) for v in np.clip(rng.uniform(-20, 275) + tint, 0, 255))


def draw_text(rng: np.random.Generator) -> Image.Image:
    image = Image.new("RGB", (DRAWN_SIZE,) * 2, "white" if rng.random() < 0.4 else colour(rng))
    draw, top = ImageDraw.Draw(image), 0
    letters = list(string.ascii_letters + string.digits + " " * 12 + ".,")
    while top < DRAWN_SIZE:
        size = int(rng.integers(9, 40))
        ink = "black" if rng.random() < 0.4 else colour(rng)
        draw.text((0, top), "".join(rng.choice(letters, 60)), ink, ImageFont.load_default(size))
        top += int(size * rng.uniform(1.1, 1.8))
    return image


def draw_shapes(rng: np.random.Generator) -> Image.Image:
    """Overlapping shapes with power-law sizes, whose edges have the statistics of scenes."""
    side = DRAWN_SIZE * OVERSAMPLING
    image = Image.new("RGB", (side, side), colour(rng))
    draw = ImageDraw.Draw(image)
    for _ in range(int(rng.integers(60, 700))):
        centre, radius = rng.uniform(0, side, 2), min(14 / rng.random() ** 0.7, 200)
        box = [*(centre - radius * rng.uniform(0.3, 1, 2)), *(centre + radius)]
        corners = [tuple(centre + rng.normal(0, radius, 2)) for _ in range(3)]
        ink, width = colour(rng), int(rng.integers(2, 9))
        match rng.integers(5):
            case 0:
                draw.ellipse(box, ink)
            case 1:
                draw.rectangle(box, ink)
            case 2:
                draw.polygon(corners, ink)
            case 3:
                draw.line(corners, ink, width)
            case _:
                draw.ellipse(box, outline=ink, width=width)
    return scaled(image.filter(ImageFilter.GaussianBlur(rng.uniform(0, 2))), 1 / OVERSAMPLING)


def draw_texture(rng: np.random.Generator, photo: Image.Image) -> Image.Image:
    """Bent stripes, like cloth or fur, and grain, over a corner of a photograph."""
    y, x = np.mgrid[:DRAWN_SIZE, :DRAWN_SIZE]
    pixels = np.asarray(photo, float)[:DRAWN_SIZE, :DRAWN_SIZE]
    for _ in range(rng.integers(3)):
        fy, fx, by, bx = rng.uniform(-1, 1, 4) * (1.9, 1.9, 0.06, 0.06)
        stripes = np.sin(fy * y + fx * x + rng.uniform(0, 12) * np.sin(by * y + bx * x))
        pixels = pixels * (1 + stripes[..., None] * rng.uniform(0.03, 0.3))
    grain = rng.normal(0, rng.uniform(0, 4), (DRAWN_SIZE, DRAWN_SIZE, rng.choice([1, 3])))
    return Image.fromarray(np.clip(pixels + grain, 0, 255).astype(np.uint8))


class Patches:
    """Random recoloured patches: (count, side, side, channels) floats on the 8-bit lattice."""

    def __init__(
        self, seed: int, originals: list[Image.Image], more_drawn: Sequence[Image.Image] = ()
    ) -> None:
        rng = np.random.default_rng(seed)
        photos = [variant for image in originals for variant in photo_variants(image, rng)]
        drawn = [draw_text(rng) for _ in range(40)] + [draw_shapes(rng) for _ in range(80)]
        drawn += [draw_texture(rng, photo) for photo in (originals * 4)[:TEXTURES]]
        self.photos = [np.asarray(image) for image in photos]
        self.drawn = [np.asarray(image) for image in (*drawn, *more_drawn)]

    def crop(self, rng: np.random.Generator, side: int) -> np.ndarray:
        pool = self.drawn if rng.random() < 0.15 else self.photos
        image = pool[rng.integers(len(pool))]
        top, left = (rng.integers(extent - side + 1) for extent in image.shape[:2])
        patch = np.rot90(image[top : top + side, left : left + side], rng.integers(4))
        return (patch[::-1] if rng.random() < 0.5 else patch).astype(np.float32) / 255

    def patch(self, rng: np.random.Generator, side: int, channels: int) -> np.ndarray:
        # Of two crops take the busier: sky teaches little.
        crops = self.crop(rng, side), self.crop(rng, side)
        patch = max(crops, key=lambda crop: crop[::4, ::4, 1].std() * rng.random())
        if rng.random() < 0.6:
            patch = patch[..., rng.permutation(3)]
        if rng.random() < 0.15:
            patch = 1 - patch
        grey = patch.mean(axis=2, keepdims=True)
        if channels == 1:
            patch = grey
        elif rng.random() < 0.5:
            patch = grey + (patch - grey) * rng.uniform(0, 2.2)
            patch = patch * rng.uniform(0.6, 1.2, 3).astype(np.float32)
        if rng.random() < 0.5:
            patch = (patch - patch.mean()) * rng.uniform(0.7, 1.5) + patch.mean()
        return np.rint(np.clip(patch, 0, 1) * 255) / 255

    def batch(self, rng: np.random.Generator, count: int, side: int, channels: int) -> np.ndarray:
        return np.stack([self.patch(rng, side, channels) for _ in range(count)], dtype=np.float32)
