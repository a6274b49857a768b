"""What changes from frame to frame, so that writers can store only that."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from idid_cli.core.samples import Array, peak
from idid_cli.files.picture import Frame


class Patch(NamedTuple):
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


def patches(frames: Sequence[Array], step: int = 1) -> Iterator[Patch]:
    """The first frame whole, and of each other the rectangle in which it differs from the last."""
    for index, pixels in enumerate(frames):
        changed = np.full(pixels.shape[:2], index == 0)
        for channel in range(pixels.shape[2] if index else 0):
            changed |= pixels[..., channel] != frames[index - 1][..., channel]
        rows, columns = bounds(changed, step)
        yield Patch(columns.start, rows.start, pixels[rows, columns], changed[rows, columns])


def may_have_holes(patch: Patch, frame: Frame) -> bool:
    """Whether laying only the changed pixels over the last frame is right, and may pay."""
    if frame.alpha_is_data or frame.labels or not 0 < patch.changed.mean() < 0.5:
        return False
    opaque = peak(patch.pixels.dtype)
    return not frame.alpha or bool((patch.pixels[patch.changed, -1] == opaque).all())
