"""Rows of the damped pseudo-inverse of a banded enlargement H, from one banded solve.

Each row is short, so the right side Hᵀ is folded onto little more than that length, and time
follows the length of the axis.
"""

import math

import numpy as np

from idid_cli.core.linear.banded import Banded, picked
from idid_cli.core.linear.gram import Gram
from idid_cli.core.samples import Array

LONGEST_REACH = 256
"""Columns of H. It bounds the time for rows that hardly decay."""


def inverse_rows(
    gram: Gram, parts: list[Banded], damping: Array, wanted: slice, tolerance: float, density: float
) -> tuple[Array, Array, int]:
    """Rows of (HᵀH + λ)⁻¹(Hᵀ + λC): their starts, their weights, and the columns of H they reach.

    `parts` is Hᵀ, and C too if anything is damped. H has `density` rows for each column.
    """
    equations = gram.factored(damping, tolerance / 10)
    reach = min(equations.reach(tolerance / 4), LONGEST_REACH)
    # Lined up at the peaks of H's columns, the rows die away together.
    peaks = parts[0].starts + parts[0].weights.argmax(axis=1)
    before = max(int((peaks - part.starts).max()) for part in parts)
    after = max(int((part.starts - peaks).max()) + part.taps for part in parts)
    peaks, rim = peaks[wanted], math.ceil(density)
    while True:
        margin = math.ceil(min(reach, gram.count) * density)
        peak, width = margin + before, 2 * margin + before + after
        right_side = parts[0].folded(width, gram.filled_count)
        if len(parts) > 1:
            right_side[: gram.count] += damping[:, None] * parts[1].folded(width, gram.count)
        folded = equations.solve(right_side)[wanted]
        rows = picked(np.concatenate([folded, folded], axis=1), (peaks - peak) % width, width)
        envelope = np.abs(rows).max(axis=0)
        tails = envelope.cumsum(), envelope[::-1].cumsum()
        if max(tail[rim - 1] for tail in tails) <= tolerance / 2 or reach >= LONGEST_REACH:
            break
        reach += max(2, reach // 3)
    # The sum of the tails moves to the peak, so flat images stay flat.
    left, right = (int(tail.searchsorted(tolerance)) for tail in tails)
    kept = slice(min(left, peak), max(width - right, peak + 1))
    is_dropped = np.ones(width)
    is_dropped[kept] = 0
    rows[:, peak] += rows @ is_dropped
    return peaks - (peak - kept.start), rows[:, kept], reach
