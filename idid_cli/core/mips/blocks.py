"""Get more from a block encoder by changing what it is given. The encoder itself is a function."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from idid_cli.core.geometry import Geometry, Size
from idid_cli.core.kernels import BILINEAR
from idid_cli.core.linear.engine import resample
from idid_cli.core.linear.gram import gram_matrix
from idid_cli.core.mips.levels import FLOATS
from idid_cli.core.samples import Array

SIDE = 4
FEEDBACK_PACE = 0.3
SETTLING_PACES = 1.5, 2.2, 1.2, 1.8, 1.5
"""On CLIC crops in BC1, 15 rounds gain 0.46 dB at these paces, and 0.39 without settling."""
NEARLY_FLAT = 2
"""In 8-bit levels."""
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

    def take_better(self, places: Array, other: "Coded", found: Array, errors: Array) -> None:
        """`found` are the errors of the other blocks, and `errors` of these, kept up to date."""
        better = found < errors[places]
        self.take_over(places[better], other, better)
        errors[places[better]] = found[better]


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


def is_grey(blocks: Array) -> Array:
    """Of each block, by its first three channels."""
    red, green, blue = np.moveaxis(blocks[..., :3], -1, 0)
    return np.asarray(~((red ^ green) | (red ^ blue)).any(axis=(1, 2)))


def is_clear_or_opaque(alpha: Array) -> Array:
    return np.asarray((alpha == 0) | (alpha == 255))


def spans(blocks: Array) -> Array:
    """For each block, the most by which a channel varies in it."""
    # NumPy reduces fast only along a long axis.
    texels = np.ascontiguousarray(blocks.reshape(len(blocks), -1).T).reshape(
        SIDE**2, -1, len(blocks)
    )
    return np.asarray(np.ptp(texels, axis=0).max(axis=0))


def feed_back(
    coded: Coded, level: Array, geometry: Geometry, encode: BlockEncoder, rounds: int
) -> None:
    """Improve `coded` in place for bilinear magnification, H, to the geometry's large size.

    A codec's error e shows there as He, and adds ‖He‖² to the error of a least-squares level. Fine
    error costs little and smooth error much. Each round hands the encoder a target that leans
    against the smooth part, and keeps the blocks that lower the cost. The last third of the rounds
    settle: they start from the best blocks so far, and not from the last target.

    What is flat, grey, clear or opaque stays so.
    """
    size, scale = Size.of(level), np.float32(geometry.rows.step * geometry.columns.step)
    columns, rows = (gram_matrix(BILINEAR.enlarging(axis)) for axis in geometry)
    # HᵀH within one block, which is much the same for all of them.
    inner_rows, inner_columns = (
        gram.rows(at := len(gram) // 2 // SIDE * SIDE, at + SIDE).window(at, at + SIDE)
        for gram in (rows, columns)
    )
    inner = np.kron(np.kron(inner_rows, inner_columns), np.eye(level.shape[2])).astype(np.float32)
    exact = to_blocks(level)
    ideal, varies = exact.astype(np.float32), spans(exact[..., :3]) > NEARLY_FLAT
    greys = np.flatnonzero(level.shape[2] > 2 and is_grey(exact))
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
        target[greys, ..., :3] = target[greys, ..., :3].mean(axis=3, keepdims=True)
        np.copyto(target[..., 3:], exact[..., 3:], where=is_clear_or_opaque(exact[..., 3:]))
        trial = encode(np.rint(target).clip(0, 255).astype(np.uint8))
        change = np.subtract(trial.decoded, coded.decoded, dtype=np.float32) * inside
        change = change.reshape(len(ideal), -1)
        better = np.vecdot(change, change @ inner - 2 * downhill.reshape(change.shape)) < 0
        better &= varies
        coded.take_over(better, trial, better)


def hold_coverage(
    coded: Coded, level: Array, tested: slice, cut: int, encode: BlockEncoder
) -> None:
    """Improve `coded` in place until as many texels have an alpha of `cut` or more as in `level`.

    `tested` is the channel of alpha, or those that hold a mask's grey. Texels that the codec
    carried across that value are moved further to their own side.
    """
    size, target = Size.of(level), to_blocks(level).copy()
    passes = target[..., tested][..., 0] >= cut
    wanted = np.count_nonzero(from_blocks(passes, size))
    for attempt in range(COVERAGE_ROUNDS):
        passed = coded.decoded[..., tested][..., 0] >= cut
        surplus = np.count_nonzero(from_blocks(passed, size)) - wanted
        if abs(surplus) <= COVERAGE_SLACK * wanted:
            return
        strays = (passed != passes) & (passed == (surplus > 0))
        alpha = target[..., tested] - np.sign(surplus) * (2 << attempt) * strays[..., None]
        target[..., tested], places = alpha.clip(0, 255), strays.any(axis=(1, 2))
        coded.take_over(places, encode(target[places]), slice(None))
