"""The Gram matrix AAᵀ of a banded matrix A, and equations in it.

Cut into blocks as wide as its band, it is block tridiagonal. Cyclic reduction eliminates every
other block, which leaves the same problem at half the size. Each step is a few products of stacked
small matrices, so NumPy needs no loop over the rows, and SciPy is not imported.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from idid_cli.core.linear.banded import Banded
from idid_cli.core.samples import Array

LEAST_BLOCK = 8
"""Rows. Smaller blocks need more steps, and larger ones are slow to invert."""


@dataclass(frozen=True)
class Gram:
    """Symmetric. Rows past `count` fill up the last block, and are coupled to nothing."""

    diagonal: Array
    """(blocks, side, side)."""
    above: Array
    """One fewer: each couples a block to the next."""
    count: int

    @classmethod
    def of(cls, matrix: Banded, band: int) -> "Gram":
        """Rows of `matrix` that are more than `band` apart must share no column."""
        side = max(LEAST_BLOCK, band)
        # No two columns of neighbouring blocks fall together, so folding keeps their products.
        width = widest_run(matrix.starts, 2 * side) + matrix.taps
        blocks = matrix.folded(width, -(-len(matrix) // side) * side).reshape(-1, side, width)
        turned = blocks.mT.copy()
        return cls(blocks @ turned, blocks[:-1] @ turned[1:], len(matrix))

    @property
    def filled_count(self) -> int:
        return int(self.diagonal.shape[0] * self.diagonal.shape[1])

    def least_eigenvalue_bound(self) -> float:
        """Gershgorin's: no eigenvalue is lower, nor is one of any principal submatrix."""
        size, ones = np.abs(self.above), np.ones(self.diagonal.shape[1])
        margin = 2 * self.diagonal.diagonal(0, 1, 2) - np.abs(self.diagonal) @ ones
        margin[:-1] -= size @ ones
        margin[1:] -= ones @ size
        return float(margin.ravel()[: self.count].min())

    def factored(self, damping: Array, precision: float) -> "Reduction":
        """With `damping` added to its diagonal. Relative couplings below `precision` may go."""
        blocks, side, _ = self.diagonal.shape
        added = np.ones(blocks * side)
        added[: self.count] = damping
        diagonal = self.diagonal.copy()
        diagonal.reshape(blocks, -1)[:, :: side + 1] += added.reshape(blocks, side)
        return Reduction(diagonal, self.above, precision)


class Reduction:
    """The odd blocks eliminated, step by step, until the rest hardly depend on each other."""

    def __init__(self, diagonal: Array, above: Array, precision: float) -> None:
        self.side: int = diagonal.shape[1]
        self.steps: list[tuple[Array, Array, Array]] = []
        self.couplings = [largest(above)]
        while len(above) and self.couplings[-1]:
            inverse = np.linalg.inv(diagonal[1::2])
            before, after = above[::2], above[1::2]
            to_left, to_right = before @ inverse, after.mT @ inverse[: len(after)]
            diagonal = diagonal[::2].copy()
            diagonal[: len(before)] -= to_left @ before.mT
            diagonal[1:] -= to_right @ after
            above = -to_left[: len(after)] @ after
            self.steps.append((inverse, to_left, to_right))
            self.couplings.append(largest(above))
            if self.couplings[-1] * largest(inverse) < precision:
                break
        self.last = np.linalg.inv(diagonal)

    def reach(self, precision: float) -> int:
        """About how many rows it takes a solution to decay to `precision`."""
        if len(self.couplings) < 2 or not self.couplings[1]:
            return self.side * len(self.couplings)
        decay = min(self.couplings[1] / self.couplings[0], 0.5)
        return math.ceil(self.side * math.log(precision) / math.log(decay))

    def solve(self, right_side: Array) -> Array:
        """`right_side` has the rows that fill up the last block too. It may be overwritten."""
        whole = rest = right_side.reshape(-1, self.side, right_side.shape[1])
        halves = []
        for _, to_left, to_right in self.steps:
            rest, odd = rest[::2], rest[1::2]
            rest[: len(odd)] -= to_left @ odd
            rest[1:] -= to_right @ odd[: len(to_right)]
            halves.append((rest, odd))
        rest[...] = self.last @ rest
        for (inverse, to_left, to_right), (even, odd) in zip(
            self.steps[::-1], halves[::-1], strict=True
        ):
            np.subtract(inverse @ odd, to_left.mT @ even[: len(odd)], out=odd)
            odd[: len(to_right)] -= to_right.mT @ even[1:]
        return whole.reshape(right_side.shape)


def gram_matrix(matrix: Banded) -> Banded:
    """`matrix.transposed @ matrix`, several times as fast."""
    band, count = matrix.taps - 1, matrix.size
    columns = matrix.transposed.rows(-band, count + band)
    width = widest_run(columns.starts, band + 1) + columns.taps
    folded = columns.folded(width, len(columns))
    neighbours = sliding_window_view(folded, 2 * band + 1, axis=0)
    weights = np.einsum("ikj,ik->ij", neighbours, folded[band : band + count])
    return Banded(np.arange(-band, count - band), weights, count)


def largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))


def widest_run(starts: Array, count: int) -> int:
    """At least as far as the starts of any `count` rows in a run lie apart."""
    lows, highs = np.minimum.accumulate(starts[::-1])[::-1], np.maximum.accumulate(starts)
    count = min(count, len(starts))
    return int((highs[count - 1 :] - lows[: len(starts) - count + 1]).max())
