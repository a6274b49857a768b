"""A small picture that codes like a large one, on which to compare settings."""

import math

import numpy as np

from idid_cli.core.samples import Array

TILE, OVERLAP = 128, 16
"""Tiles fade into each other, because a hard seam would count against every smaller size. Both
numbers keep the picture's own grid of 16×16 blocks."""


def mosaic(pixels: Array, share: float) -> Array:
    """Tiles from all over the picture that add up to about this share of it."""
    for axis in (0, 1):
        wanted = pixels.shape[axis] * math.sqrt(share)
        count = max(2, round((wanted - OVERLAP) / (TILE - OVERLAP)))
        if count * TILE < pixels.shape[axis]:
            pixels = np.moveaxis(joined_bands(np.moveaxis(pixels, axis, 0), count), 0, axis)
    return np.ascontiguousarray(pixels)


def joined_bands(pixels: Array, count: int) -> Array:
    centres = (np.arange(count) + 0.5) * len(pixels) / count
    starts = (centres - TILE / 2).astype(int) // OVERLAP * OVERLAP
    first, *others = (pixels[start : start + TILE] for start in starts)
    fade = ((np.arange(OVERLAP, dtype=np.float32) + 0.5) / OVERLAP)[:, None, None]
    parts = [first]
    for band in others:
        seam = parts[-1][-OVERLAP:] * (1 - fade) + band[:OVERLAP] * fade
        parts[-1:] = parts[-1][:-OVERLAP], np.rint(seam).astype(pixels.dtype), band[OVERLAP:]
    return np.concatenate(parts)
