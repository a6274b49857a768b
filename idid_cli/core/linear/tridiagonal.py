"""The pseudo-inverse of an enlargement H with two taps, such as bilinear, in closed form.

HᵀH is then tridiagonal. Away from the diagonal, each entry of its inverse is the one before times a
ratio that is the same in all rows. So both halves of a row of (HᵀH)⁻¹Hᵀ are running products, which
are quicker than a general solve.
"""

import math
from dataclasses import dataclass

import numpy as np

from idid_cli.core.linear.banded import Banded
from idid_cli.core.samples import Array


@dataclass(frozen=True)
class Tridiagonal:
    """HᵀH. Gap `g` lies between the columns `g - 1` and `g`, and each row of H lies in one."""

    enlarging: Banded
    gaps: Array
    diagonal: Array
    beside: Array
    """For each gap, the entry that couples its two columns."""

    @classmethod
    def of(cls, enlarging: Banded) -> "Tridiagonal | None":
        """None unless its rows sum to 1, skip no gap and do not wrap round."""
        if enlarging.taps != 2:
            return None
        gaps, (before, after), size = enlarging.starts + 1, enlarging.weights.T, enlarging.size
        moves = gaps[1:] - gaps[:-1]
        if np.count_nonzero(moves >> 1) or gaps[0] < 0 or gaps[-1] > size:
            return None
        left, beside, right = (
            np.bincount(gaps, products, size + 1)
            for products in (before * before, before * after, after * after)
        )
        if left[0] or right[size] or np.count_nonzero(np.abs(before + after - 1) > 1e-9):
            return None
        return cls(enlarging, gaps, left[1:] + right[:-1], beside)

    def least_eigenvalue_bound(self) -> float:
        """Gershgorin's."""
        size = np.abs(self.beside)
        return float((self.diagonal - size[1:] - size[:-1]).min())

    def pseudo_inverse(self, tolerance: float) -> Banded:
        """Rows lose at most `tolerance` from each tail. The bound above must be positive."""
        gaps, beside, (before, after) = self.gaps, self.beside, self.enlarging.weights.T
        count, large = self.enlarging.size, len(gaps)
        leftward = decay_ratios(self.diagonal, beside)
        rightward = decay_ratios(self.diagonal[::-1], beside[::-1])[::-1]
        peaks = 1 / (self.diagonal + (beside * leftward)[:-1] + (beside * rightward)[1:])
        # Where each gap starts among the large pixels. A row's halves part between two gaps.
        firsts = gaps.searchsorted(np.arange(count + 2))
        parting, ratios = firsts[1:-1], np.abs([leftward, rightward])
        slowest = max(math.sqrt((ratios[:, 1:] * ratios[:, :-1]).max()), tolerance)
        reach = min(math.ceil(math.log(tolerance * (1 - slowest) / 4, slowest)) + 1, count + 1)
        length = int((firsts[reach:] - firsts[:-reach]).max())

        # The large pixels from right to left, and then from left to right. On entering a gap the
        # product takes on the ratio of the one before, and each pixel has a factor of its own.
        is_new, inner = gaps[1:] > gaps[:-1], gaps[:-1]
        steps, own = np.ones((2, large + length)), np.zeros((2, large + length))
        steps[0, 1:large] = np.where(is_new, leftward[inner + is_new], 1)[::-1]
        steps[1, 1:large] = np.where(is_new, rightward[inner], 1)
        own[0, :large] = (after + before * leftward[gaps])[::-1]
        own[1, :large] = before + after * rightward[gaps]
        # (distance, half and row): NumPy is slow on short rows.
        places = np.concatenate([large - parting, large + length + parting])
        places = places + np.arange(length)[:, None]
        halves = steps.take(places)
        halves[0].reshape(2, count)[:] = peaks
        halves = halves.cumprod(axis=0) * own.take(places)

        tails = np.abs(halves[::-1]).max(axis=1).cumsum()
        kept = max(1, length - int(tails.searchsorted(tolerance * 0.75)))
        weights = np.concatenate([halves[kept - 1 :: -1, :count], halves[:kept, count:]])
        # The sum of the tails moves to the middle, so flat images stay flat.
        weights[kept - (parting > 0), np.arange(count)] += 1 - weights.sum(axis=0)
        return Banded(parting - kept, np.ascontiguousarray(weights.T), large)


def decay_ratios(diagonal: Array, beside: Array) -> Array:
    """For each gap, how much of a solution passes it from right to left: a continued fraction."""
    ratios, pull = [0.0], 0.0
    for middle, coupling in zip(diagonal.tolist(), beside[1:].tolist(), strict=True):
        ratios.append(ratio := -coupling / (middle + pull))
        pull = coupling * ratio
    return np.array(ratios)
