"""The error where a picture has no texture to hide it: in smooth areas, and on lines between them.

SSIMULACRA2 takes a line or a letter for texture, hardly sees fine colour, and forgives blotches in
a gradient. This is a plain squared error over blocks of 8×8 pixels instead, which counts only in
and beside perfectly smooth blocks, and within wide smooth areas. A photograph has some of those
too, but its texture keeps the score honest, so the error is scaled by the square of their share.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from idid_cli.core.metrics import decibels
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import WHITE, Array, with_depth

BLOCK, STRIP_ROWS = 8, 64
ROUNDED_BEND, DITHERED_BEND = 1.01, 1.5
"""In 8-bit levels: a gradient's largest second difference, and their mean once it is dithered."""
SMOOTH_WEIGHT, ROUNDING = 32, 0.75
"""A photograph's sky has about a 32nd of the squared error of the whole. So much of it comes from
rounding to YCbCr and back, at any quality."""
LEAST_SHARE = 1 / 3
"""Of the blocks. With fewer, the error would count too little to be worth measuring."""


class DrawnError:
    def __init__(self, pixels: Array, alpha: bool) -> None:
        self.pixels, self.alpha = pixels, alpha
        self.strips = [slice(top, top + STRIP_ROWS) for top in range(0, len(pixels), STRIP_ROWS)]

        def smoothness(rows: slice) -> Array:
            lines = np.arange(rows.start - 1, min(rows.stop, len(pixels)) + 1)
            planes = on_pages(pixels.take(lines, axis=0, mode="clip"), alpha, both=alpha)
            bends = blocks_of(bend(planes))
            return np.stack([bends.max(axis=(1, 3)), bends.mean(axis=(1, 3))])

        largest, mean = np.concatenate(parallel_map(smoothness, self.strips), axis=1)
        is_perfect = largest <= ROUNDED_BEND
        self.is_drawn = around(is_perfect, 1).any(axis=(2, 3))
        self.is_smooth = is_perfect | around(mean <= DITHERED_BEND, 2).all(axis=(2, 3))
        self.share = float(np.mean(self.is_drawn | self.is_smooth))

    def psnr(self, test: Array, alpha: bool) -> float:
        """In dB, from the 4-norm of the blocks' errors, so that the worst ones count most."""
        if self.share < LEAST_SHARE:
            return math.inf

        def squared_errors(rows: slice) -> Array:
            wanted = on_pages(self.pixels[rows], self.alpha, both=self.alpha)
            errors = np.square(on_pages(test[rows], alpha, both=self.alpha) - wanted)
            by_page = errors.reshape(-1, 3, *errors.shape[1:]).mean(axis=1)
            return np.asarray(blocks_of(by_page.max(axis=0)).mean(axis=(1, 3)))

        errors = np.concatenate(parallel_map(squared_errors, self.strips))
        seen = np.maximum(
            self.is_drawn * errors, self.is_smooth * SMOOTH_WEIGHT * (errors - ROUNDING)
        )
        return decibels(self.share**2 * math.sqrt(np.square(seen).mean()) / WHITE**2)


def on_pages(pixels: Array, alpha: bool, *, both: bool) -> Array:
    """Three planes of 8-bit levels over black, and for `both` three more over white."""
    planes = with_depth(np.ascontiguousarray(np.moveaxis(pixels, 2, 0)), np.dtype(np.float32))
    opacity = planes[-1] if alpha else 1
    colours = planes[: len(planes) - alpha] * (WHITE * opacity)
    colours = np.broadcast_to(colours, (3, *pixels.shape[:2]))
    return np.concatenate([colours, colours + WHITE * (1 - opacity)]) if both else colours


def bend(planes: Array) -> Array:
    """The largest second difference at each pixel, across or down, but for the outer two rows."""
    inner = np.pad(planes[:, 1:-1], ((0, 0), (0, 0), (1, 1)), "edge")
    down, across = np.diff(planes, 2, axis=1), np.diff(inner, 2, axis=2)
    return np.asarray(np.maximum(np.abs(down), np.abs(across)).max(axis=0))


def around(blocks: Array, reach: int) -> Array:
    """Each block's neighbours, in two more axes."""
    return sliding_window_view(np.pad(blocks, reach, "edge"), (2 * reach + 1,) * 2)


def blocks_of(plane: Array) -> Array:
    """(rows, BLOCK, columns, BLOCK)."""
    plane = np.pad(plane, [(0, -side % BLOCK) for side in plane.shape], "edge")
    return plane.reshape(len(plane) // BLOCK, BLOCK, -1, BLOCK)
