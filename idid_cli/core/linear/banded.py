"""Banded matrices: the form of every one-dimensional resampling."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from idid_cli.core.geometry import Align, Edge
from idid_cli.core.samples import Array


@dataclass(frozen=True, eq=False)
class Banded:
    """Row `i` has `weights[i]` from column `starts[i]` on.

    Columns count modulo `size`. Only the wrap rule gives weight to those outside 0..size-1.
    """

    starts: Array
    weights: Array
    size: int
    layouts: dict[Any, Any] = field(default_factory=dict, repr=False)
    """The engine's dense blocks, kept for as long as the matrix is."""

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    @property
    def columns(self) -> Array:
        return self.starts[:, None] + np.arange(self.taps)

    @classmethod
    def from_entries(
        cls, rows: Array, columns: Array, values: Array, shape: tuple[int, int]
    ) -> "Banded":
        """Entries at one place add up."""
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        used = values != 0
        rows, columns, values = rows[used], columns[used], values[used]
        count, size = shape
        unset = np.iinfo(np.int64).max
        starts = np.full(count, unset)
        np.minimum.at(starts, rows, columns)
        # An empty row starts on the diagonal, so it does not widen its block.
        starts = np.where(starts == unset, np.arange(count) * size // count, starts)
        offsets = columns - starts[rows]
        taps = int(offsets.max(initial=0)) + 1
        weights = np.bincount(rows * taps + offsets, values, count * taps)
        return cls(starts, weights.reshape(count, taps), size)

    @classmethod
    def with_edges(
        cls, starts: Array, weights: Array, size: int, edge: Edge, align: Align = "corner"
    ) -> "Banded":
        """Apply an edge rule to the taps that fall outside the signal."""
        taps = weights.shape[1]
        whole = cls(starts, weights, size)
        cut = np.flatnonzero((starts < 0) | (starts + taps > size))
        if edge == "wrap" or not cut.size:
            return whole
        columns, values = starts[cut, None] + np.arange(taps), weights[cut]
        if edge == "mirror":
            columns = mirrored(columns, size, align)
        elif edge != "clamp":
            inside = values * ((columns >= 0) & (columns < size))
            if edge == "renorm":
                total = inside.sum(axis=1, keepdims=True)
                # Where next to nothing of the kernel is inside, the clamp rule stands in.
                inside = np.where(total > 0.1, inside / np.maximum(total, 0.1), values)
            values = inside
        rows = np.arange(cut.size)[:, None]
        folded = cls.from_entries(rows, columns.clip(0, size - 1), values, (cut.size, size))
        starts, weights = starts.copy(), weights.copy()
        starts[cut] = folded.starts
        weights[cut] = np.pad(folded.weights, ((0, 0), (0, taps - folded.taps)))
        return cls(starts, weights, size)

    @classmethod
    def selection(cls, indices: Array, size: int, edge: Edge = "clamp") -> "Banded":
        return cls.with_edges(indices, np.ones((len(indices), 1)), size, edge)

    @cached_property
    def transposed(self) -> "Banded":
        laps, rows = np.divmod(self.columns, self.size)
        columns = np.arange(len(self))[:, None] - laps * len(self)
        return Banded.from_entries(rows, columns, self.weights, (self.size, len(self)))

    def __matmul__(self, other: "Banded") -> "Banded":
        laps, middle = np.divmod(self.columns, self.size)
        columns = other.columns[middle] + laps[..., None] * other.size
        values = self.weights[..., None] * other.weights[middle]
        rows = np.arange(len(self))[:, None, None]
        return Banded.from_entries(rows, columns, values, (len(self), other.size))

    def rows(self, first: int, stop: int) -> "Banded":
        """These rows of the matrix continued periodically."""
        laps, rows = np.divmod(np.arange(first, stop), len(self))
        return Banded(self.starts[rows] + laps * self.size, self.weights[rows], self.size)

    def window(self, first: int, stop: int) -> Array:
        """Columns first..stop-1, not wrapped, as a dense matrix."""
        dense = np.zeros((len(self), stop - first + 2))
        columns = (self.columns - first + 1).clip(0, stop - first + 1)
        dense[np.arange(len(self))[:, None], columns] = self.weights
        return dense[:, 1:-1]

    def is_identity(self) -> bool:
        if len(self) != self.size:
            return False
        diagonal = self.columns == np.arange(self.size)[:, None]
        return bool(diagonal.any(axis=1).all() and np.abs(self.weights - diagonal).max() < 1e-9)


def mirrored(indices: Array, size: int, align: Align) -> Array:
    """Reflect about the grid's own boundary: the outer pixels' edge, or their centre."""
    if align == "center":
        phase = indices % (2 * size)
        return np.asarray(np.minimum(phase, 2 * size - 1 - phase))
    period = max(2 * size - 2, 1)
    return np.asarray(np.minimum(indices % period, period - indices % period))
