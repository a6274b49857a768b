"""Get more from a block encoder by changing what it is given. The encoder itself is a function."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from idid_cli.core.geometry import Geometry, Size
from idid_cli.core.kernels import BILINEAR
from idid_cli.core.linear.engine import resample
from idid_cli.core.mips.levels import FLOATS
from idid_cli.core.samples import Array

SIDE = 4
FEEDBACK_PACE = 0.3
SETTLING_PACES = 1.5, 2.2, 1.2, 1.8, 1.5
"""On CLIC crops in BC1, 15 rounds gain 0.46 dB at these paces, and 0.39 without settling."""
COVERAGE_ROUNDS = 8
COVERAGE_SLACK = 0.02
"""The share of its passing texels that a level may gain or lose in the codec."""


class Coded(NamedTuple):
    data: Array
    """(count, bytes of a block)."""
    decoded: Array
    """(count, 4, 4, channels)."""

    def take_over(self, places: Array, other: "Coded", chosen: Array | slice) -> None:
        self.data[places], self.decoded[places] = other.data[chosen], other.decoded[chosen]


BlockEncoder = Callable[[Array], Coded]
"""Takes (count, 4, 4, channels) bytes."""


def overhang(image: Array) -> list[tuple[int, int]]:
    return [(0, -len(image) % SIDE), (0, -image.shape[1] % SIDE), (0, 0)]


def to_blocks(image: Array) -> Array:
    """Blocks in reading order. Those that overhang repeat the last row and column."""
    image, channels = np.pad(image, overhang(image), "edge"), image.shape[2]
    grid = image.reshape(len(image) // SIDE, SIDE, -1, SIDE, channels)
    return grid.swapaxes(1, 2).reshape(-1, SIDE, SIDE, channels)


def from_blocks(blocks: Array, size: Size) -> Array:
    down, across = -(-size.height // SIDE), -(-size.width // SIDE)
    grid = blocks.reshape(down, across, SIDE, SIDE, -1).swapaxes(1, 2)
    return grid.reshape(down * SIDE, across * SIDE, -1)[: size.height, : size.width]


def feed_back(
    coded: Coded, level: Array, geometry: Geometry, encode: BlockEncoder, rounds: int
) -> None:
    """Improve `coded` in place for bilinear magnification, H, to the geometry's large size.

    A codec's error e shows there as He, and adds ‖He‖² to the error of a least-squares level. Fine
    error costs little and smooth error much. Each round hands the encoder a target that leans
    against the smooth part, and keeps the blocks that lower the cost. The last third of the rounds
    settle: they start from the best blocks so far, and not from the last target.
    """
    size, scale = Size.of(level), np.float32(geometry.rows.step * geometry.columns.step)
    columns, rows = (h.transposed @ h for h in map(BILINEAR.enlarging, geometry))
    # HᵀH within one block, which is much the same for all of them.
    inner_rows, inner_columns = (
        gram.rows(at := len(gram) // 2 // SIDE * SIDE, at + SIDE).window(at, at + SIDE)
        for gram in (rows, columns)
    )
    inner = np.kron(np.kron(inner_rows, inner_columns), np.eye(level.shape[2])).astype(np.float32)
    ideal = to_blocks(level).astype(np.float32)
    inside = to_blocks(np.pad(np.ones_like(level[..., :1]), overhang(level)))

    def slope(decoded: Array) -> Array:
        return to_blocks(resample(from_blocks(decoded - ideal, size), rows, columns, FLOATS))

    target, trial, exploring = ideal.copy(), coded, 2 * rounds // 3
    for done in range(rounds):
        downhill = -slope(coded.decoded)
        if done < exploring:
            target -= FEEDBACK_PACE * scale * slope(trial.decoded)
        else:
            target = coded.decoded + SETTLING_PACES[done - exploring] * scale * downhill
        trial = encode(np.rint(target).clip(0, 255).astype(np.uint8))
        change = np.subtract(trial.decoded, coded.decoded, dtype=np.float32) * inside
        change = change.reshape(len(ideal), -1)
        better = np.vecdot(change, change @ inner - 2 * downhill.reshape(change.shape)) < 0
        coded.take_over(better, trial, better)


def hold_coverage(coded: Coded, level: Array, cut: int, encode: BlockEncoder) -> None:
    """Improve `coded` in place until as many texels have an alpha of `cut` or more as in `level`.

    Texels that the codec carried across that value are moved further to their own side.
    """
    size, target = Size.of(level), to_blocks(level).copy()
    passes, wanted = target[..., -1] >= cut, np.count_nonzero(level[..., -1] >= cut)
    for attempt in range(COVERAGE_ROUNDS):
        passed = coded.decoded[..., -1] >= cut
        surplus = np.count_nonzero(from_blocks(passed, size)) - wanted
        if abs(surplus) <= COVERAGE_SLACK * wanted:
            return
        strays = (passed != passes) & (passed == (surplus > 0))
        alpha = target[..., -1] - np.sign(surplus) * (2 << attempt) * strays
        target[..., -1], places = alpha.clip(0, 255), strays.any(axis=(1, 2))
        coded.take_over(places, encode(target[places]), slice(None))
