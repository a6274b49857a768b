"""Banded matrices: the form of every one-dimensional resampling."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from idid_cli.core.geometry import Align, Edge
from idid_cli.core.samples import Array

UNSET = np.iinfo(np.int64).max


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

    @property
    def extent(self) -> tuple[int, int]:
        """The first column that a row holds, and the one after the last, not wrapped."""
        return int(self.starts.min()), int(self.starts.max()) + self.taps

    @classmethod
    def from_entries(
        cls, rows: Array, columns: Array, values: Array, shape: tuple[int, int]
    ) -> "Banded":
        """Entries at one place add up."""
        count, size = shape
        shape_of_all = np.broadcast(rows, columns, values).shape
        rows, columns, values = (flattened(part, shape_of_all) for part in (rows, columns, values))
        if not values.all():
            used = values != 0
            rows, columns, values = rows[used], columns[used], values[used]
        starts = np.full(count, UNSET)
        np.minimum.at(starts, rows, columns)
        # An empty row starts on the diagonal, so it does not widen its block.
        empty = (starts == UNSET).nonzero()[0]
        starts[empty] = empty * size // count
        offsets = columns - starts[rows]
        taps = int(offsets.max(initial=0)) + 1
        weights = np.bincount(rows * taps + offsets, values, count * taps)
        return cls(starts, weights.reshape(count, taps), size)

    @classmethod
    def with_edges(
        cls, starts: Array, weights: Array, size: int, edge: Edge, align: Align = "corner"
    ) -> "Banded":
        """Apply an edge rule to the taps that fall outside the signal.

        A row keeps its start where it can, so that the band runs straight to the end.
        """
        taps = weights.shape[1]
        cut = ((starts < 0) | (starts > size - taps)).nonzero()[0]
        if edge == "wrap" or not cut.size:
            return cls(starts, weights, size)
        firsts, values = starts[cut], weights[cut]
        columns = firsts[:, None] + np.arange(taps)
        if edge == "mirror":
            columns = mirrored(columns, size, align)
            firsts = firsts.clip(columns.max(axis=1) - taps + 1, columns.min(axis=1))
        elif edge != "clamp":
            inside = values * ((columns >= 0) & (columns < size))
            if edge == "renorm":
                total = inside.sum(axis=1, keepdims=True)
                # Where next to nothing of the kernel is inside, the clamp rule stands in.
                inside = np.where(total > 0.1, inside / np.maximum(total, 0.1), values)
            values = inside
        columns = np.minimum(np.maximum(columns, 0), size - 1)
        firsts = np.minimum(np.maximum(firsts, 1 - taps), size - 1)
        columns += (np.arange(0, values.size, taps) - firsts)[:, None]
        starts, weights = starts.copy(), weights.copy()
        starts[cut] = firsts
        weights[cut] = np.bincount(columns.ravel(), values.ravel(), values.size).reshape(-1, taps)
        return cls(starts, weights, size)

    @classmethod
    def selection(cls, indices: Array, size: int, edge: Edge = "clamp") -> "Banded":
        return cls.with_edges(indices, np.ones((len(indices), 1)), size, edge)

    @cached_property
    def transposed(self) -> "Banded":
        if straight := self.transposed_if_straight():
            return straight
        rows = self.columns
        laps = rows // self.size
        rows -= laps * self.size
        columns = np.arange(len(self))[:, None] - laps * len(self)
        return Banded.from_entries(rows, columns, self.weights, (self.size, len(self)))

    def transposed_if_straight(self) -> "Banded | None":
        """Faster, where the starts only rise and no weight wraps round."""
        starts, taps, size = self.starts, self.taps, self.size
        if (starts[1:] < starts[:-1]).any():
            return None
        low = min(int(starts[0]), 0)
        columns = np.arange(low, max(int(starts[-1]) + taps, size))
        firsts = starts.searchsorted(columns - taps, "right")
        length = int((starts.searchsorted(columns, "right") - firsts).max())
        # Where each column's entry for row 0 would be in the flat result.
        places = np.arange(0, len(columns) * length, length) - firsts
        places = places.take(np.arange(-low, taps - low)[:, None] + starts) + np.arange(len(self))
        weights = np.zeros((len(columns), length))
        weights.ravel()[places] = self.weights.T
        inside = slice(-low, size - low)
        if np.count_nonzero(weights[:-low]) or np.count_nonzero(weights[inside.stop :]):
            return None
        return Banded(firsts[inside], weights[inside], len(self))

    def __matmul__(self, other: "Banded") -> "Banded":
        laps, middle = np.divmod(self.columns, self.size)
        columns = other.columns[middle] + laps[..., None] * other.size
        values = self.weights[..., None] * other.weights[middle]
        rows = np.arange(len(self))[:, None, None]
        return Banded.from_entries(rows, columns, values, (len(self), other.size))

    def rows(self, first: int, stop: int) -> "Banded":
        """These rows of the matrix continued periodically."""
        if first >= 0 and stop <= len(self):
            return Banded(self.starts[first:stop], self.weights[first:stop], self.size)
        laps, rows = np.divmod(np.arange(first, stop), len(self))
        return Banded(self.starts[rows] + laps * self.size, self.weights[rows], self.size)

    def window(self, first: int, stop: int) -> Array:
        """Columns first..stop-1, not wrapped, as a dense matrix."""
        dense = np.zeros((len(self), stop - first + 2))
        columns = (self.columns - first + 1).clip(0, stop - first + 1)
        dense[np.arange(len(self))[:, None], columns] = self.weights
        return dense[:, 1:-1]

    def folded(self, width: int, height: int) -> Array:
        """Dense, with the columns counted modulo `width`, which is at least `taps`.

        Rows of zeros fill it up to `height`.
        """
        dense = np.zeros((height, width + self.taps))
        runs(dense, self.taps)[np.arange(len(self)), self.starts % width] = self.weights
        dense[:, : self.taps] += dense[:, width:]
        return dense[:, :width]

    def is_centrosymmetric(self) -> bool:
        """Whether it treats a reversed signal alike, as judged on one without any pattern."""
        noise = np.arange(self.size) ** 3 % 1009 / 1009
        columns = self.starts + np.arange(self.taps)[:, None]
        forward, backward = (
            np.einsum("ij,ji->i", self.weights, signal.take(columns, mode="wrap"))
            for signal in (noise, noise[::-1])
        )
        return bool(np.abs(forward - backward[::-1]).max() < 1e-9)

    def is_identity(self) -> bool:
        if len(self) != self.size:
            return False
        diagonal = self.columns == np.arange(self.size)[:, None]
        return bool(diagonal.any(axis=1).all() and np.abs(self.weights - diagonal).max() < 1e-9)


def flattened(values: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast to `shape`, and flat."""
    if values.shape == shape:
        return values.ravel()
    whole = np.empty(shape, values.dtype)
    whole[...] = values
    return whole.ravel()


def runs(dense: Array, length: int) -> Array:
    """A view of a contiguous matrix whose item `i, j` is `dense[i, j : j + length]`."""
    shape = len(dense), dense.shape[1] - length + 1, length
    return np.ndarray(shape, dense.dtype, dense, 0, (*dense.strides, dense.itemsize))


def placed(weights: Array, offsets: Array, width: int) -> Array:
    """A matrix of zeros with each row of `weights` at its offset."""
    dense = np.zeros((len(weights), width), weights.dtype)
    runs(dense, weights.shape[1])[np.arange(len(weights)), offsets] = weights
    return dense


def picked(dense: Array, offsets: Array, length: int) -> Array:
    """The reverse: `length` weights of each row, from its offset on."""
    return np.asarray(runs(dense, length)[np.arange(len(dense)), offsets])


def mirrored(indices: Array, size: int, align: Align) -> Array:
    """Reflect about the grid's own boundary: the outer pixels' edge, or their centre."""
    if align == "center":
        phase = indices % (2 * size)
        return np.asarray(np.minimum(phase, 2 * size - 1 - phase))
    period = max(2 * size - 2, 1)
    return np.asarray(np.minimum(indices % period, period - indices % period))
