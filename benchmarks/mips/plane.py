"""A plane that recedes from the camera, drawn by OpenGL: the picture of docs/textures.md."""

import sys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.mips.chains import CHAINS, bricks, twigs
from benchmarks.mips.views import shown
from benchmarks.viewers.programs import mipmapped
from idid_cli import mips

SIZE = 256, 128
DEPTH = 2.6
"""The far edge is so many times as far as the near one."""
RISE = 1.06
"""The plane's length, in widths of the view at its near edge."""
SUPERSAMPLING = 8
SKY, LAMP = np.array([0.75, 0.85, 0.95]), np.array([-0.6, -0.6, 0.53])


def view(texels, repeats: float, pan: float = 0, scale: int = 1) -> np.ndarray:
    """The texture repeats so often along the near edge. `pan` moves the view, in pixels."""
    # The plane overhangs the view by a tenth, so that a pan uncovers nothing.
    rise = RISE * repeats
    corners = []
    for right, near in (-1, 0), (1, 0), (1, 1), (-1, 1):
        w = 1 if near else DEPTH
        x, y = 1.1 * right - 2 * pan / SIZE[0], 1.1 * (2 * near - 1) - 2 * pan / SIZE[1]
        corners.append((0.55 * right * repeats * w, near * rise, x * w, y * w, w))
    return mipmapped(texels, np.array(corners), (SIZE[0] * scale, SIZE[1] * scale))


def supersampled(texels, repeats: float, shade=np.asarray) -> np.ndarray:
    """From the top level alone."""
    fine = shade(view(texels._replace(levels=texels.levels[:1]), repeats, scale=SUPERSAMPLING))
    return fine.reshape(SIZE[1], SUPERSAMPLING, SIZE[0], SUPERSAMPLING, -1).mean(axis=(1, 3))


def half_pixel_on(image: np.ndarray) -> np.ndarray:
    """The ideal shift. The image is mirrored first, since it does not repeat."""
    for axis, side in enumerate(image.shape[:2]):
        spectrum = np.fft.rfft(np.concatenate([image, np.flip(image, axis)], axis), axis=axis)
        turns = np.exp(1j * np.pi * np.fft.rfftfreq(2 * side))
        moved = np.fft.irfft(spectrum * turns.reshape(-1, *[1] * (2 - axis)), axis=axis)
        image = moved.take(range(side), axis)
    return image


def scores(image: np.ndarray) -> dict[str, np.ndarray]:
    """PSNR and flicker of each chain. The near edge shows 1.5 texels to a pixel."""
    repeats = 1.5 * SIZE[0] / image.shape[1]
    chains = {name: mips(image, edge="wrap", **options).texels for name, options in CHAINS.items()}
    truth, found = shown(supersampled(chains["box"], repeats)[..., :3]), {}
    for name, chain in chains.items():
        still, panned = (shown(view(chain, repeats, pan)[..., :3]) for pan in (0, 0.5))
        flicker = (panned - half_pixel_on(still))[4:-4, 4:-4]
        found[name] = np.array(
            [-10 * np.log10(np.mean((still - truth) ** 2)), 255 * np.sqrt(np.mean(flicker**2))]
        )
    return found


def lit(sampled: np.ndarray) -> np.ndarray:
    normals = 2 * sampled[..., :3] - 1
    brightness = normals @ LAMP / np.linalg.norm(normals, axis=2)
    return 0.03 + 0.7 * brightness.clip(0)[..., None].repeat(3, axis=2)


def cut_out(sampled: np.ndarray) -> np.ndarray:
    return np.where(sampled[..., 3:] >= 0.5, 0.5 * sampled[..., :3], SKY)


def picture() -> Image.Image:
    """A column for each texture, and a row for each chain."""
    wall, normals = bricks()
    columns = [
        ("colour", wall, 1.5, {}, {}, lambda sampled: sampled[..., :3]),
        ("normals, lit", normals, 1.5, {"kind": "normal"}, {}, lit),
        ("alpha test", twigs(), 2.5, {}, {"alpha_test": 0.5}, cut_out),
    ]
    (width, height), gap, font = SIZE, 18, ImageFont.load_default(12)
    sheet = Image.new("RGB", (3 * (width + 4) - 4, 5 * (height + gap)), "white")
    for column, (title, image, repeats, common, ours, shade) in enumerate(columns):
        chains = {
            name: mips(image, edge="wrap", **common, **(options or ours)).texels
            for name, options in CHAINS.items()
        }
        views = {name: shade(view(chain, repeats)) for name, chain in chains.items()}
        views["64 samples a pixel"] = supersampled(chains["box"], repeats, shade)
        for row, (name, linear) in enumerate(views.items()):
            left, top = column * (width + 4), row * (height + gap)
            ImageDraw.Draw(sheet).text((left, top + 3), f"{title}: {name}", "black", font)
            pixels = np.rint(255 * shown(linear.clip(0, 1))).astype(np.uint8)
            sheet.paste(Image.fromarray(pixels), (left, top + gap))
    return sheet


if __name__ == "__main__":
    picture().save(sys.argv[1], optimize=True)
