"""How JPEG cuts a picture up: planes, 8×8 blocks, and their cosines in zigzag order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array

SUBSAMPLINGS = {"420": (2, 2), "422": (2, 1), "444": (1, 1)}
"""Luma pixels across and down for each chroma pixel."""
TO_RGB = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]], np.float32)
FROM_RGB = np.linalg.inv(TO_RGB)
MIXED_AT_ONCE = 1 << 15

COSINES = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
COSINES[0] /= np.sqrt(2)
DOWN, ACROSS = np.array(sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[1 - sum(at) % 2]))).T
"""Each coefficient's vertical and horizontal frequency."""
BASIS = np.kron(COSINES, COSINES)[8 * DOWN + ACROSS].astype(np.float32)


def mix(matrix: Array, planes: Array) -> Array:
    """Change the colour space of contiguous planes in place."""
    flat = planes.reshape(len(planes), -1)
    for at in range(0, flat.shape[1], MIXED_AT_ONCE):
        flat[:, at : at + MIXED_AT_ONCE] = matrix @ flat[:, at : at + MIXED_AT_ONCE]
    return planes


@dataclass(frozen=True)
class Plane:
    """One component of a picture. Its blocks are counted row by row."""

    size: Size
    sampling: tuple[int, int] = (1, 1)
    """Its blocks across and down in each unit of an interleaved scan."""

    @property
    def grid(self) -> tuple[int, int]:
        return -(-self.size.height // 8), -(-self.size.width // 8)

    @property
    def count(self) -> int:
        return self.grid[0] * self.grid[1]

    @cached_property
    def units(self) -> Array:
        """(units, blocks in each): the blocks as they are interleaved; -1 pads the last units."""
        (rows, columns), (across, down) = self.grid, self.sampling
        index = np.arange(self.count).reshape(rows, columns)
        index = np.pad(index, ((0, -rows % down), (0, -columns % across)), constant_values=-1)
        tiles = index.reshape(len(index) // down, down, -1, across)
        return tiles.swapaxes(1, 2).reshape(-1, across * down)

    @cached_property
    def order(self) -> Array:
        """The blocks in the order in which each DC value is predicted from the last."""
        return np.asarray(self.units[self.units >= 0])

    def transform(self, samples: Array, *, extend: bool) -> Array:
        """(blocks, 64) coefficients. Past the edge the samples are extended, or else zero."""
        padding = (0, -self.size.height % 8), (0, -self.size.width % 8)
        if padding != ((0, 0), (0, 0)):
            samples = np.pad(samples, padding, "edge" if extend else "constant")
        blocks = samples.reshape(self.grid[0], 8, -1, 8).swapaxes(1, 2)
        return np.asarray(blocks.reshape(-1, 64) @ BASIS.T)

    def samples(self, coefficients: Array) -> Array:
        blocks = (coefficients @ BASIS).reshape(*self.grid, 8, 8).swapaxes(1, 2)
        whole: Array = blocks.reshape(8 * self.grid[0], -1)
        return whole[: self.size.height, : self.size.width]


def planes_of(size: Size, subsampling: str | None) -> list[Plane]:
    """Luma, and unless `subsampling` is None the two chroma planes."""
    if subsampling is None:
        return [Plane(size)]
    across, down = SUBSAMPLINGS[subsampling]
    chroma = Plane(Size(-(-size.width // across), -(-size.height // down)))
    return [Plane(size, (across, down)), chroma, chroma]


@dataclass(frozen=True)
class QuantisedPlane:
    """A plane's quantised coefficients. Of the AC values only those that are not zero are held."""

    plane: Plane
    steps: Array
    dc: Array
    blocks: Array
    places: Array
    """From 1 to 63, rising within each block."""
    values: Array

    @staticmethod
    def compact(blocks: Array, places: Array, values: Array) -> tuple[Array, Array, Array]:
        return blocks.astype(np.int32), places.astype(np.int8), values.astype(np.int16)

    def coefficients(self) -> Array:
        dense = np.zeros((self.plane.count, 64), np.float32)
        dense[:, 0] = self.dc * self.steps[0]
        dense[self.blocks, self.places] = self.values * self.steps[self.places]
        return dense
