"""Li and Orchard's edge-directed interpolation, and its non-local variant.

A new pixel is a weighted sum of four neighbours. The weights are those that best predict each known
pixel nearby from its own four neighbours, which lie the same way but twice as far. The centres of
the cells come first, from their diagonal neighbours; then the rest, from their axial ones.

Offsets are (row, column) on the large grid, whose four phases are held as separate planes.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from idid_cli.core.interpolators.base import Interpolator, from_doubling
from idid_cli.core.linear.operators import (
    IDENTITY,
    Offset,
    Operator,
    interleaving,
    shifted,
    stencil,
)
from idid_cli.core.names import Method
from idid_cli.core.samples import Array

KNOWN, RIGHT, BELOW, CENTRE = (0, 0), (0, 1), (1, 0), (1, 1)
# Opposite neighbours follow each other.
DIAGONAL = ((-1, -1), (1, 1), (-1, 1), (1, -1))
AXIAL = ((0, -1), (0, 1), (-1, 0), (1, 0))
# Three ways to depart from the plain average that leave the sum of the weights at 1.
DEPARTURES = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], np.float32) / 2
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3))
MARGIN = 4
"""Small pixels that a training window reaches."""
REACH = {DIAGONAL: 7, AXIAL: 6}
"""Half of the window's side, on the large grid."""

# In squared 8-bit levels. The non-local settings were chosen on the Kodak set.
RIDGE = 300.0
NON_LOCAL_RIDGE = 30.0
PATCH = 3
BANDWIDTH = 30.0

Gather = Callable[[Array, Offset, Offset, int], Array]
"""Sums (moments, their phase, the target's phase, reach) over each target's window."""


def box_sum(values: Array, height: int, width: int) -> Array:
    """Sums over all whole windows. A running sum would lose float32 digits on flat areas."""
    rows, columns = values.shape[-2] - height + 1, values.shape[-1] - width + 1
    tall = sum(values[..., at : at + rows, :] for at in range(height))
    return np.asarray(sum(np.asarray(tall)[..., at : at + columns] for at in range(width)))


def window(source: Offset, target: Offset, reach: int) -> list[range]:
    """The small-grid steps, on each axis, from a target to the samples in its window."""
    return [
        range(-((reach + s - t) // 2), (reach - s + t) // 2 + 1)
        for s, t in zip(source, target, strict=True)
    ]


def moments(plane: Array, neighbours: tuple[Offset, ...]) -> Array:
    """Each known pixel's terms of the normal equations, with a margin."""
    padded = np.pad(plane, MARGIN + 1, "reflect")
    around = np.stack([shifted(padded, 1, offset) for offset in neighbours])
    mean = around.mean(axis=0)
    terms = [*np.tensordot(DEPARTURES, around - mean, 1), shifted(padded, 1, KNOWN) - mean]
    return np.stack([terms[first] * terms[second] for first, second in PAIRS])


def uniform_sums(terms: Array, source: Offset, target: Offset, reach: int) -> Array:
    rows, columns = window(source, target, reach)
    height, width = (extent - 2 * MARGIN for extent in terms.shape[1:])
    top, left = MARGIN + rows[0], MARGIN + columns[0]
    sums: Array = box_sum(terms, len(rows), len(columns))
    return sums[:, top : top + height, left : left + width]


def similarity_sums(guide: Array) -> Gather:
    """Weigh each sample by how much its patch resembles the target's, as non-local means does."""
    # Patches are cut from a smooth estimate, so that known and new pixels are equally sharp.
    padded = np.pad(guide, MARGIN + PATCH // 2 + 1, "reflect")

    def smooth(values: Array, odd: int) -> Array:
        before, here, after = values[:-2], values[1:-1], values[2:]
        return np.transpose((here + after) / 2 if odd else (before + 6 * here + after) / 8)

    estimate = {
        phase: np.ascontiguousarray(smooth(smooth(padded, phase[0]), phase[1]))
        for phase in (KNOWN, RIGHT, BELOW, CENTRE)
    }

    def gather(terms: Array, source: Offset, target: Offset, reach: int) -> Array:
        here = shifted(estimate[target], MARGIN, KNOWN)
        sums = np.zeros((len(terms), *guide.shape), np.float32)
        for step in product(*window(source, target, reach)):
            offset = step[0], step[1]
            difference = shifted(estimate[source], MARGIN, offset) - here
            distance = box_sum(difference * difference, PATCH, PATCH)
            weight = 1 / (1 + distance / (BANDWIDTH * PATCH**2))
            for total, term in zip(sums, shifted(terms, MARGIN, offset), strict=True):
                total += weight * term
        return sums

    return gather


def solve_weights(sums: Array, ridge: float) -> Array:
    """Cramer's rule on every pixel's 3×3 system. The ridge pulls toward the plain average."""
    # Dividing by the trace keeps the determinant within float32, whatever the range of the image.
    scale = 1 / (sums[:3].sum(axis=0) + ridge)
    a, b, c, d, e, f, *right = sums * scale
    a, b, c = (entry + ridge * scale + 1e-3 for entry in (a, b, c))
    adjugate = (
        (b * c - f * f, e * f - c * d, d * f - b * e),
        (e * f - c * d, a * c - e * e, d * e - a * f),
        (d * f - b * e, d * e - a * f, a * b - d * d),
    )
    determinant = a * adjugate[0][0] + d * adjugate[0][1] + e * adjugate[0][2]
    departures = np.stack([x * right[0] + y * right[1] + z * right[2] for x, y, z in adjugate])
    return np.asarray(0.25 + np.tensordot(DEPARTURES.T, departures / determinant, 1))


def reading(
    source: Offset, target: Offset, neighbours: tuple[Offset, ...], weights: Array
) -> Operator:
    """The part of a target's sum that comes from the neighbours in one phase."""
    taps = {}
    for (row, column), weight in zip(neighbours, weights, strict=True):
        row, column = row + target[0], column + target[1]
        if (row % 2, column % 2) == source:
            taps[row // 2, column // 2] = weight
    return stencil(taps)


def doubling(small: Array, non_local: bool) -> Operator:
    # All channels share the weights of their mean: edges then get no coloured fringe.
    guide = small.mean(axis=0)
    gather, ridge = (
        (similarity_sums(guide), NON_LOCAL_RIDGE) if non_local else (uniform_sums, RIDGE)
    )
    sums = gather(moments(guide, DIAGONAL), KNOWN, CENTRE, REACH[DIAGONAL])
    centres = reading(KNOWN, CENTRE, DIAGONAL, solve_weights(sums, ridge))
    terms = {KNOWN: moments(guide, AXIAL), CENTRE: moments(centres.apply(guide[None])[0], AXIAL)}
    sides = []
    for target in (RIGHT, BELOW):
        known, new = (gather(terms[source], source, target, REACH[AXIAL]) for source in terms)
        weights = solve_weights(known + new, ridge)
        from_centres = reading(CENTRE, target, AXIAL, weights) @ centres
        sides.append(reading(KNOWN, target, AXIAL, weights) + from_centres)
    return interleaving([IDENTITY, *sides, centres])


def interpolator(name: str, non_local: bool = False) -> Interpolator:
    return from_doubling(name, partial(doubling, non_local=non_local), adaptive=True)


METHODS = [
    Method("edi", "Edge-directed, from local covariance", interpolator, aliases=("nedi",)),
    Method(
        "nledi", "Edge-directed, trained on similar patches", partial(interpolator, non_local=True)
    ),
]
