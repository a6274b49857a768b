"""Images whose pixels are classes. Under `nearest`, the best small pixel is its cell's majority.

A tie goes to the class at the cell's centre, which plain sampling would pick, and failing that to
the class met first, row by row. So renumbering the classes changes nothing.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from idid_cli.core.geometry import Axis, Geometry, Size
from idid_cli.core.kernels import NEAREST
from idid_cli.core.linear.banded import Banded
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError

STRIP_PIXELS = 1 << 20
"""Counted at a time, which holds the index arrays to some tens of megabytes."""


@dataclass(frozen=True)
class LabelScores:
    accuracy: float
    """The share of pixels that have the right class."""
    mean_iou: float
    """Intersection over union, averaged over the classes that either image has."""


def picked(matrix: Banded) -> Array:
    return np.asarray(matrix.starts + matrix.weights.argmax(axis=1))


def owners(axis: Axis) -> Array:
    """The small pixel that each large one shows."""
    return picked(NEAREST.enlarging(replace(axis, edge="clamp")))


def centres(axis: Axis) -> Array:
    return picked(NEAREST.shrinking(replace(axis, edge="clamp")))


def enlarge(small: Array, geometry: Geometry) -> Array:
    return small.take(owners(geometry.columns), 1).take(owners(geometry.rows), 0)


def sample(large: Array, geometry: Geometry) -> Array:
    return large.take(centres(geometry.rows), 0).take(centres(geometry.columns), 1)


def class_keys(pixels: Array) -> Array:
    """One sortable value for each pixel, however many channels it has."""
    if pixels.shape[-1] == 1:
        return pixels[..., 0]
    raw = np.ascontiguousarray(pixels).view(np.uint8)
    if raw.shape[-1] > 8:
        return raw.view(f"V{raw.shape[-1]}")[..., 0]
    wide = np.zeros((*raw.shape[:-1], 8), np.uint8)
    wide[..., : raw.shape[-1]] = raw
    return wide.view(np.uint64)[..., 0]


def majority(large: Array, geometry: Geometry) -> Array:
    small, rows, columns = sample(large, geometry), owners(geometry.rows), owners(geometry.columns)
    width = small.shape[1]
    step = max(1, STRIP_PIXELS * len(small) // large[..., 0].size)

    def settle(top: int) -> None:
        first, stop = np.searchsorted(rows, [top, top + step])
        strip, result = large[first:stop], small[top : top + step].reshape(-1, small.shape[2])
        cells = (rows[first:stop, None] - top) * width + columns
        differs = class_keys(strip) != class_keys(result)[cells]
        # Nearly everywhere the centre's class has half of the cell, and nothing need be counted.
        sizes, against = (
            np.bincount(c, minlength=len(result)) for c in (cells.ravel(), cells[differs])
        )
        rivals = differs & (2 * against > sizes)[cells]
        places, pixels = cells[rivals], strip[rivals]
        classes, ids = np.unique(class_keys(pixels), return_inverse=True)
        _, seen, votes = np.unique(places * len(classes) + ids, True, return_counts=True)
        order = np.lexsort((seen, -votes, places[seen]))
        cell, leaders = np.unique(places[seen[order]], return_index=True)
        wins = votes[order[leaders]] > (sizes - against)[cell]
        result[cell[wins]] = pixels[seen[order[leaders]][wins]]

    parallel_map(settle, range(0, len(small), step))
    return small


def score(pairs: Iterable[tuple[Array, Array]]) -> LabelScores:
    """Pairs of a reference and a test image, pooled by their pixels."""
    areas: Counter[object] = Counter()
    shared: Counter[object] = Counter()
    for reference, test in pairs:
        if reference.shape != test.shape:
            sizes = (f"{Size.of(image)}x{image.shape[2]}" for image in (reference, test))
            raise IdidError("the sizes or channels differ: {} against {}".format(*sizes))
        common, step = np.result_type(reference, test), max(1, STRIP_PIXELS // test.shape[1])
        for top in range(0, len(test), step):
            a, b = (class_keys(i[top : top + step].astype(common)) for i in (reference, test))
            for keys, counter in (a, areas), (b, areas), (a[a == b], shared):
                classes, counts = np.unique(keys, return_counts=True)
                counter.update(dict(zip(classes.tolist(), counts.tolist(), strict=True)))
    overlaps = [shared[key] / (area - shared[key]) for key, area in areas.items()]
    return LabelScores(2 * shared.total() / areas.total(), sum(overlaps) / len(overlaps))
