"""A repeating square texture that faces the camera, at many distances: its error and its flicker.

This is a model of trilinear filtering in dense matrices, which shares no code with the package.
"""

from functools import cache

import numpy as np

DETAIL_LEVELS = (np.arange(16) + 0.5) / 4
"""How often the texture's size on the screen is halved, from 0 to 4 in even steps."""
OFFSET = 0.3
"""In screen pixels. Texels and pixels seldom line up, and where they do box mips are exact."""


def light(encoded: np.ndarray) -> np.ndarray:
    return np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)


def shown(linear: np.ndarray) -> np.ndarray:
    curve = 1.055 * np.maximum(linear, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(linear > 0.0031308, curve, 12.92 * linear)


@cache
def sampling(pixels: int, texels: int, offset: float) -> np.ndarray:
    places = (np.arange(pixels) + 0.5 + offset) * texels / pixels - 0.5
    distances = (places[:, None] - np.arange(texels) + texels / 2) % texels - texels / 2
    return np.maximum(1 - abs(distances), 0).astype(np.float32)


@cache
def averaging(pixels: int, texels: int) -> np.ndarray:
    edges, starts = (np.arange(pixels + 1) + OFFSET) * texels / pixels, np.arange(2 * texels)
    overlaps = np.minimum(edges[1:, None], starts + 1) - np.maximum(edges[:-1, None], starts)
    return (overlaps.clip(0).reshape(pixels, 2, -1).sum(axis=1) * pixels / texels).astype("f4")


@cache
def half_pixel_shift(pixels: int) -> np.ndarray:
    turns = np.exp(1j * np.pi * np.fft.rfftfreq(pixels))[:, None]
    return np.fft.irfft(np.fft.rfft(np.eye(pixels), axis=0) * turns, pixels, axis=0).astype("f4")


def both_ways(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    return matrix @ planes @ matrix.T


def trilinear(levels: list[np.ndarray], pixels: int, offset: float) -> np.ndarray:
    """`levels` are planes of floats."""
    first, blend = divmod(float(np.log2(levels[0].shape[-1] / pixels)), 1)
    fine, coarse = (
        both_ways(sampling(pixels, level.shape[-1], offset), level)
        for level in levels[int(first) : int(first) + 2]
    )
    return fine + blend * (coarse - fine)


def on_grey(planes: np.ndarray) -> np.ndarray:
    """A GPU filters colour and alpha apart, and blends afterwards."""
    return planes[:3] * planes[3] + 0.2 * (1 - planes[3]) if len(planes) == 4 else planes


def psnr_and_flicker(levels: list[np.ndarray], srgb: bool) -> np.ndarray:
    """PSNR is against the exact average over each screen pixel. Flicker is the RMS difference, in
    8-bit levels, between a view panned by half a pixel and the ideal shift of the first view.
    """
    planes = [np.moveaxis(np.atleast_3d(level), 2, 0) / np.float32(255) for level in levels]
    for level in planes * srgb:
        level[:3] = light(level[:3])
    show = shown if srgb else np.asarray
    side, errors, flickers = len(levels[0]), [], []
    for pixels in np.rint(side / 2**DETAIL_LEVELS).astype(int):
        view, panned = (show(on_grey(trilinear(planes, pixels, OFFSET + pan))) for pan in (0, 0.5))
        errors.append(
            np.mean((view - show(both_ways(averaging(pixels, side), on_grey(planes[0])))) ** 2)
        )
        flickers.append(np.mean((panned - both_ways(half_pixel_shift(pixels), view)) ** 2))
    return np.array([-10 * np.log10(np.mean(errors)), 255 * np.sqrt(np.mean(flickers))])


def over_cells(pick: np.ufunc, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A pixel on the border between two cells belongs to both."""
    for axis, texels in enumerate(shape[:2]):
        lines, pixels = np.moveaxis(values, axis, 0), values.shape[axis]
        cells = (
            lines[n * pixels // texels : -(-(n + 1) * pixels // texels)] for n in range(texels)
        )
        values = np.stack([pick.reduce(cell) for cell in cells], axis)
    return values


def overshoot(image: np.ndarray, level: np.ndarray, alpha: bool) -> tuple[float, float]:
    """How far a texel leaves its cell's range at most: in a channel, and in the difference of two.

    With `alpha`, the colour of what is clear does not count.
    """

    def with_hues(pixels: np.ndarray) -> np.ndarray:
        values = np.atleast_3d(pixels).astype(float)
        if alpha:
            values[values[..., -1] == 0, :-1] = np.nan
        colour = values[..., : 3 if values.shape[2] > 2 else 1]
        return np.dstack([values, colour - np.roll(colour, 1, axis=2)])

    large, small, channels = with_hues(image), with_hues(level), np.atleast_3d(image).shape[2]
    least, most = (over_cells(pick, large, small.shape) for pick in (np.fmin, np.fmax))
    beyond = np.fmax(np.maximum(least - small, small - most), 0)
    return beyond[..., :channels].max(), beyond[..., channels:].max()
