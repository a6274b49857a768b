"""The chains that are compared, and the textures that they are made of."""

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.sets import kodak
from idid_cli import Kernel

KAISER = Kernel(lambda x: np.sinc(x) * np.i0(4 * np.sqrt(np.maximum(1 - (x / 3) ** 2, 0))), 3)
"""Width 3 and α = 4, the usual choice of texture tools."""
CHAINS = {
    "box": {"method": "box"},
    "Kaiser": {"method": KAISER, "range": "none"},
    "Lanczos": {"method": "lanczos3", "range": "none"},
    "idid": {},
}


def kodak_squares() -> list[np.ndarray]:
    """Of every second image."""
    return [image[:512, :512] for image in kodak()[::2]]


def smooth_noise(side: int, grain: float, seed: int) -> np.ndarray:
    """It repeats, and has a deviation of 1."""
    spectrum = np.fft.fft2(np.random.default_rng(seed).normal(size=(side, side)))
    across = np.fft.fftfreq(side)
    noise = np.fft.ifft2(spectrum / (1 + (grain * np.hypot(across, across[:, None])) ** 2)).real
    return noise / noise.std()


def bricks(side: int = 256) -> tuple[np.ndarray, np.ndarray]:
    """A wall's colour and its normal map."""
    y, x = np.indices((side, side))
    x = (x + y // 16 % 2 * 16) % side
    mortar = (y % 16 < 2) | (x % 32 < 2)
    shade = np.random.default_rng(1).uniform(0.6, 1.2, (side, side))[y // 16, x // 32]
    colour = np.where(mortar[..., None], (205, 200, 185), shade[..., None] * (150, 68, 48))
    colour *= 1 + 0.1 * smooth_noise(side, 8, 2)[..., None]
    height = 0.5 * smooth_noise(side, 12, 3) - 2.0 * mortar
    slopes = [(np.roll(height, 1, axis) - np.roll(height, -1, axis)) / 2 for axis in (1, 0)]
    normals = np.dstack([*slopes, np.ones_like(height)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    return colour.clip(0, 255).astype(np.uint8), np.rint(127.5 * (normals + 1)).astype(np.uint8)


def twigs(side: int = 256) -> np.ndarray:
    """Thin strokes in shades of green, with black under the clear pixels."""
    random, image = np.random.default_rng(4), Image.new("RGBA", (4 * side, 4 * side))
    for _ in range(side * side // 600):
        start, green = random.uniform(0, 4 * side, 2), int(random.integers(130, 220))
        ends = *start, *(start + random.normal(0, 110, 2))
        ImageDraw.Draw(image).line(ends, (green // 2, green, 40), int(random.integers(5, 11)))
    return np.asarray(image.reduce(4))
