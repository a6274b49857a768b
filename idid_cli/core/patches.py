"""Overlapping patches, which keep the memory of iterative methods flat."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from idid_cli.core.geometry import Axis, Geometry, Size
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

PERIOD = 6
HALO = 5 * PERIOD
"""Small pixels. From further off, a pixel moves a solution by far less than a level."""
LARGE_SIDE = 768

Region = tuple[slice, slice]


@dataclass(frozen=True)
class Patch:
    small: Region
    large: Region
    geometry: Geometry
    kept_small: Region
    kept_large: Region


def cut_axis(axis: Axis, halo: int, side: int) -> list[tuple[slice, slice, Axis, slice, slice]]:
    def under(small: slice) -> slice:
        stop = axis.large if small.stop == axis.small else math.ceil(small.stop / axis.step)
        return slice(min(math.ceil(small.start / axis.step), axis.large), min(stop, axis.large))

    # A wrapped axis has no place to cut: its ends are neighbours.
    count = (
        1 if axis.edge == "wrap" else math.ceil(axis.small / max(2 * halo, float(side * axis.step)))
    )
    # Patches start in step with the wavelets (period 2) and the polynomial segments (up to 3).
    length = PERIOD * math.ceil(axis.small / count / PERIOD)
    parts = []
    for start in range(0, axis.small, length):
        kept = slice(start, min(start + length, axis.small))
        small = slice(max(start - halo, 0), min(kept.stop + halo, axis.small))
        large = under(small)
        part = replace(
            axis,
            large=large.stop - large.start,
            small=small.stop - small.start,
            origin=axis.origin + large.start * axis.step - small.start,
        )
        parts.append((small, large, part, kept, under(kept)))
    return parts


def cover(geometry: Geometry, halo: int = HALO, side: int = LARGE_SIDE) -> list[Patch]:
    pairs = product(cut_axis(geometry.rows, halo, side), cut_axis(geometry.columns, halo, side))
    return [
        Patch((r[0], c[0]), (r[1], c[1]), Geometry(c[2], r[2]), (r[3], c[3]), (r[4], c[4]))
        for r, c in pairs
    ]


def assemble(
    work: Callable[[Patch], Array],
    parts: list[Patch],
    like: Array,
    stage: str,
    *,
    large: bool,
) -> Array:
    """Join what `work` makes of each patch, less its halo, into a large or a small image."""

    def regions(patch: Patch) -> tuple[Region, Region]:
        return (patch.large, patch.kept_large) if large else (patch.small, patch.kept_small)

    size = Size(*(part.stop for part in reversed(regions(parts[-1])[1])))
    out = np.empty((size.height, size.width, like.shape[2]), like.dtype)

    def fill(patch: Patch) -> None:
        whole, kept = regions(patch)
        inner = (
            slice(k.start - w.start, k.stop - w.start) for w, k in zip(whole, kept, strict=True)
        )
        out[kept] = work(patch)[tuple(inner)]

    parallel_map(fill, parts, stage)
    return out
