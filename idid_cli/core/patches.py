"""Overlapping patches, which keep the memory of iterative methods flat."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from idid_cli.core.geometry import Axis, Geometry
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

PERIOD = 6
"""Patches start in step with the wavelets (period 2) and the polynomial segments (up to 3)."""
OVERLAP = 5 * PERIOD
"""Small pixels. From further off, a pixel moves a solution by far less than a level."""
LARGE_SIDE = 768
"""Of a patch. At 2× its overlap then adds a third to the work, and its planes take a few MB."""
LONG_SIDE, RUN = 1 << 17, 1 << 13
"""Each pixel along a side has its own weights, so longer sides are taken in runs of this length."""


class Run(NamedTuple):
    """A patch's pixels along one side of one image. With wrapped edges they can pass its ends."""

    whole: slice
    kept: slice
    side: int

    @property
    def inner(self) -> slice:
        return slice(self.kept.start - self.whole.start, self.kept.stop - self.whole.start)


class Cut(NamedTuple):
    small: Run
    large: Run
    axis: Axis


def index_of(rows: Run, columns: Run) -> Any:
    if all(run.whole.start >= 0 and run.whole.stop <= run.side for run in (rows, columns)):
        return rows.whole, columns.whole
    return np.ix_(*(np.r_[run.whole] % run.side for run in (rows, columns)))


@dataclass(frozen=True)
class Patch:
    rows: Cut
    columns: Cut

    @property
    def small(self) -> Any:
        """The index of its pixels in the small image, overlap included."""
        return index_of(self.rows.small, self.columns.small)

    @property
    def large(self) -> Any:
        return index_of(self.rows.large, self.columns.large)

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.columns.axis, self.rows.axis)


def cut_axis(axis: Axis, overlap: int, side: int) -> list[Cut]:
    count = math.ceil(axis.small / max(2 * overlap, float(side * axis.step)))
    wraps = axis.edge == "wrap"
    # Unless both images repeat in step, an overlap cannot be fetched from the far end.
    if wraps and (axis.large * axis.step != axis.small or axis.window_start):
        count = 1
    length = PERIOD * math.ceil(axis.small / count / PERIOD)
    unrolled = wraps and length < axis.small

    def under(place: int) -> int:
        pixel = math.ceil((place - (axis.window_start or 0)) / axis.step)
        if unrolled:
            return pixel
        return {0: 0, axis.small: axis.large}.get(place, min(max(pixel, 0), axis.large))

    cuts = []
    for start in range(0, axis.small, length):
        stop = min(start + length, axis.small)
        first, last = start - overlap, stop + overlap
        if not unrolled:
            first, last = max(first, 0), min(last, axis.small)
        small = Run(slice(first, last), slice(start, stop), axis.small)
        large = Run(slice(under(first), under(last)), slice(under(start), under(stop)), axis.large)
        part = axis.part(small.whole, large.whole)
        cuts.append(Cut(small, large, replace(part, edge="clamp") if unrolled else part))
    return cuts


def cover(geometry: Geometry, overlap: int = OVERLAP, side: int = LARGE_SIDE) -> list[Patch]:
    rows, columns = (
        cut_axis(geometry.rows, overlap, side),
        cut_axis(geometry.columns, overlap, side),
    )
    return [Patch(*cuts) for cuts in product(rows, columns)]


def assemble(
    work: Callable[[Patch], Array],
    parts: list[Patch],
    like: Array,
    stage: str,
    *,
    large: bool,
    steps: int = 1,
) -> Array:
    """Join what `work` makes of each patch, less its overlap, into a large or a small image."""

    def runs(patch: Patch) -> list[Run]:
        return [cut.large if large else cut.small for cut in (patch.rows, patch.columns)]

    out = np.empty((*(run.side for run in runs(parts[0])), like.shape[2]), like.dtype)

    def fill(patch: Patch) -> None:
        rows, columns = runs(patch)
        out[rows.kept, columns.kept] = work(patch)[rows.inner, columns.inner]

    parallel_map(fill, parts, stage, steps)
    return out
