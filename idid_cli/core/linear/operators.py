"""Linear maps on (channels, height, width) planes, with their adjoints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.samples import Array

Offset = tuple[int, int]
PHASES: tuple[Offset, ...] = ((0, 0), (0, 1), (1, 0), (1, 1))


@dataclass(frozen=True)
class Operator:
    apply: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]

    def __matmul__(self, inner: "Operator") -> "Operator":
        return Operator(
            lambda x: self.apply(inner.apply(x)), lambda y: inner.adjoint(self.adjoint(y))
        )

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(
            lambda x: self.apply(x) + other.apply(x), lambda y: self.adjoint(y) + other.adjoint(y)
        )


IDENTITY = Operator(lambda x: x, lambda y: y)


def inner_product(a: Array, b: Array) -> float:
    return float(np.vdot(a, b))


def diagonal(weights: Array) -> Operator:
    return Operator(lambda x: weights * x, lambda y: weights * y)


def separable(rows: Banded, columns: Banded) -> Operator:
    return Operator(
        lambda x: resample_planes(x, rows, columns),
        lambda y: resample_planes(y, rows.transposed, columns.transposed),
    )


def cropping(source: tuple[int, ...], target: tuple[int, ...]) -> Operator:
    """Keep the top left `target` of planes whose height and width are `source`."""
    if source == target:
        return IDENTITY
    padding = (0, 0), (0, source[0] - target[0]), (0, source[1] - target[1])
    return Operator(lambda x: x[:, : target[0], : target[1]], lambda y: np.pad(y, padding))


def shifted(padded: Array, margin: int, offset: Offset) -> Array:
    """The view of a padded array in which each pixel is its neighbour at `offset`."""
    top, left = margin + offset[0], margin + offset[1]
    height, width = (extent - 2 * margin for extent in padded.shape[-2:])
    return padded[..., top : top + height, left : left + width]


def fold_border(padded: Array) -> Array:
    """The adjoint of repeating the outer pixels once. It overwrites its argument."""
    for side in (padded.swapaxes(0, 1), padded.swapaxes(0, 2)):
        side[1] += side[0]
        side[-2] += side[-1]
    return padded[:, 1:-1, 1:-1]


def stencil(weights: Mapping[Offset, Array]) -> Operator:
    """Sum each pixel's neighbours, one step away at most, with weights of its own. Edges clamp."""

    def apply(x: Array) -> Array:
        padded = np.pad(x, ((0, 0), (1, 1), (1, 1)), "edge")
        total = np.zeros_like(x)
        for offset, weight in weights.items():
            total += weight * shifted(padded, 1, offset)
        return total

    def adjoint(y: Array) -> Array:
        padded = np.zeros((len(y), y.shape[1] + 2, y.shape[2] + 2), y.dtype)
        for offset, weight in weights.items():
            shifted(padded, 1, offset)[...] += weight * y
        return fold_border(padded)

    return Operator(apply, adjoint)


def shuffle(phases: Array, factor: int) -> Array:
    """(channels × factor², height, width) to planes `factor` times the size."""
    _, height, width = phases.shape
    cells = phases.reshape(-1, factor, factor, height, width)
    large = np.empty((len(cells), height * factor, width * factor), phases.dtype)
    for row, column in np.ndindex(factor, factor):
        large[:, row::factor, column::factor] = cells[:, row, column]
    return large


def unshuffle(large: Array, factor: int) -> Array:
    _, height, width = large.shape
    cells = large.reshape(-1, height // factor, factor, width // factor, factor)
    return cells.transpose(0, 2, 4, 1, 3).reshape(-1, height // factor, width // factor)


def interleave(phases: list[Array]) -> Array:
    """Planes twice the size, from the four phases in the order of PHASES."""
    return shuffle(np.stack(phases, axis=1).reshape(-1, *phases[0].shape[1:]), 2)


def split_phases(large: Array) -> list[Array]:
    phases = unshuffle(large, 2)
    return [phases[index :: len(PHASES)] for index in range(len(PHASES))]


def interleaving(phases: list[Operator]) -> Operator:
    def adjoint(large: Array) -> Array:
        parts = zip(phases, split_phases(large), strict=True)
        return np.asarray(sum(phase.adjoint(part) for phase, part in parts))

    return Operator(lambda x: interleave([phase.apply(x) for phase in phases]), adjoint)
