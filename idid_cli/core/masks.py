"""Tell masks of classes from drawings and photographs."""

import numpy as np

from idid_cli.core.samples import Array, peak

MOST_CLASSES = 64
"""In one mask. Data sets have up to about three times as many, but no image shows them all."""
GLANCED_ROWS, SAMPLED_ROWS = 8, 128
"""The first are enough to rule out a photograph."""
MOST_CHANGES = 0.2
"""The share of pixels that differ from the one before."""
STROKE = 3
"""The most pixels across a line or a letter's stem."""


def looks_like_classes(pixels: Array, paletted: bool) -> bool:
    """A few ids, colours or palette entries, in flat areas with hard edges.

    Black and white alone is more often a scan than a mask.
    """
    if pixels.dtype.kind not in "ui" or min(pixels.shape[:2]) < 8:
        return False
    lines = pixels[:: len(pixels) // GLANCED_ROWS]
    if np.count_nonzero(lines[:, 1:] != lines[:, :-1]) > 2 * MOST_CHANGES * lines.size:
        return False
    lines = pixels[:: max(1, len(pixels) // SAMPLED_ROWS)]
    changes = np.any([plane[:, 1:] != plane[:, :-1] for plane in np.moveaxis(lines, 2, 0)], axis=0)
    blended = changes[:, 1:] & changes[:, :-1]
    if changes.mean() > MOST_CHANGES or blended.sum() > 0.25 * changes.sum():
        return False
    values = distinct(np.concatenate([lines[:, 0], lines[:, 1:][changes]]))
    is_grey = (values == values[:, :1]).all()
    if is_grey and np.isin(values, [0, 255, peak(pixels.dtype)]).all():
        return False
    if is_grey and not paletted:
        return are_ids(values[:, 0], lines, changes)
    if not 2 <= len(values) <= MOST_CLASSES or is_artwork(lines, changes):
        return False
    # Two colours, neither of them black, are more often a sign; and a grid of them is a swatch.
    is_sign = len(values) == 2 and values.any(axis=1).all()
    is_swatch = (changes == changes[0]).all()
    return paletted or not (is_sign or is_swatch or has_strokes(lines, changes, len(values)))


def has_strokes(lines: Array, changes: Array, colours: int) -> bool:
    """Lettering is many short runs, and antialiasing makes colours that never have a longer one."""
    starts = np.flatnonzero(np.pad(changes, ((0, 0), (1, 0)), constant_values=True))
    is_long = np.diff(starts, append=lines[..., 0].size) > STROKE
    fills = distinct(lines.reshape(-1, lines.shape[2])[starts[is_long]])
    return bool(is_long.mean() < 0.7 or len(fills) < 0.8 * colours)


def distinct(pixels: Array) -> Array:
    return np.unique(pixels, axis=0)


def are_ids(values: Array, lines: Array, changes: Array) -> bool:
    """In 8 bits they are small numbers. Data sets mark pixels to ignore with the largest value."""
    ids = np.setdiff1d(values, [255, peak(values.dtype)])
    if len(ids) > MOST_CLASSES:
        # Instances, unless they are the terraces of a gentle slope.
        jumps = abs(np.diff(lines[..., 0].astype(float)))[changes]
        return values.itemsize > 1 and bool(np.median(jumps) > 0.05 * np.ptp(ids))
    if len(ids) < 2 or (values.itemsize == 1 and (ids[0] >= 8 or ids[-1] >= 3 * MOST_CLASSES)):
        return False
    return bool(ids[-1] < MOST_CLASSES or not is_artwork(lines, changes))


def is_artwork(lines: Array, changes: Array) -> bool:
    """A logo or a diagram stands on a plain ground, and that is white or bears thin lettering.

    A black ground proves nothing, because data sets paint their background class black.
    """
    rim = np.concatenate([lines[0], lines[-1], lines[:, 0], lines[:, -1]])
    ground = np.median(rim, axis=0)
    if (rim == ground).all(axis=1).mean() < 0.75 or not ground.any():
        return False
    runs = np.diff(np.flatnonzero(changes))
    is_white = ground.min() >= 0.94 * peak(lines.dtype)
    return bool(is_white or (runs < lines.shape[1] / 32).sum() > 0.4 * len(runs))
