"""What changes from frame to frame, so that writers can store only that."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from idid_cli.core.samples import Array, peak
from idid_cli.files.picture import Frame

UNSEEN_CHANGE = 2
"""In levels. A resampled change has a long faint tail, which lossy formats need not store."""


class Subframe(NamedTuple):
    left: int
    top: int
    pixels: Array
    changed: Array


def bounds(changed: Array, step: int = 1) -> tuple[slice, slice]:
    """The rows and columns around what is set, from a multiple of `step`. At least one pixel."""
    rows, columns = (np.flatnonzero(changed.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return slice(0, 1), slice(0, 1)
    return (
        slice(int(rows[0]) // step * step, int(rows[-1]) + 1),
        slice(int(columns[0]) // step * step, int(columns[-1]) + 1),
    )


def differs(a: Array, b: Array, by: int = 0) -> Array:
    """Which pixels differ by more than `by` in some channel."""
    apart = np.maximum(a, b) - np.minimum(a, b) > by if by else a != b
    # NumPy's own reduction is slow along a short last axis.
    return np.asarray(reduce(np.logical_or, np.moveaxis(apart, 2, 0)))


def subframes(frames: Sequence[Array], step: int = 1, tolerance: int = 0) -> Iterator[Subframe]:
    """The first frame whole, and of each other the rectangle in which it has changed."""
    basis = frames[0].copy()
    for index, pixels in enumerate(frames):
        changed = differs(pixels, basis, tolerance) | (index == 0)
        np.copyto(basis, pixels, where=changed[..., None])
        rows, columns = bounds(changed, step)
        yield Subframe(columns.start, rows.start, pixels[rows, columns], changed[rows, columns])


def may_have_holes(subframe: Subframe, frame: Frame) -> bool:
    """Whether laying only the changed pixels over the last frame is right, and may pay."""
    if frame.alpha_is_data or frame.labels or not 0 < subframe.changed.mean() < 0.5:
        return False
    opaque = peak(subframe.pixels.dtype)
    return not frame.alpha or bool((subframe.pixels[subframe.changed, -1] == opaque).all())
