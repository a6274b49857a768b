"""What the encoder needs to know of the error that it minimises, and the squared error itself."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from idid_cli.core.compress.jpeg.decoder import Decoder, Viewer
from idid_cli.core.linear.gram import gram_matrix
from idid_cli.core.linear.operators import IDENTITY, separable
from idid_cli.core.samples import Array

SAMPLED_BLOCKS = 2048


class Weights(NamedTuple):
    """The distortion that a unit of squared error causes, for each coefficient of each block.

    It is the product of the two, which would be as large as the plane.
    """

    by_block: Array
    """(blocks, terms), or (1, terms) where all blocks are alike."""
    by_frequency: Array
    """(terms, 64)."""

    def dense(self, blocks: slice = slice(None)) -> Array:
        own = self.by_block if len(self.by_block) == 1 else self.by_block[blocks]
        return np.asarray(own @ self.by_frequency)

    def of_dc(self, count: int) -> Array:
        return np.broadcast_to(self.by_block @ self.by_frequency[:, 0], count)

    def typical(self) -> Array:
        """The geometric mean over the blocks. A quantisation table can suit no more than that."""
        some = slice(None, None, len(self.by_block) // SAMPLED_BLOCKS | 1)
        return np.asarray(np.exp(np.log(self.dense(some), dtype=float).mean(axis=0)))

    def scaled(self, factors: Array | float) -> "Weights":
        return Weights(self.by_block, (self.by_frequency * factors).astype(np.float32))


class Distortion(Protocol):
    """A loss of the picture on screen, summed over pixels and averaged over channels."""

    decoder: Decoder
    energies: list[Array]
    """For each plane, the energy on screen of a unit of each coefficient."""
    largest_move: float
    """In steps: how far a round may move a coefficient's target."""

    def weights(self) -> list[Weights]:
        """For each plane, the diagonal of the loss as a quadratic form."""

    def descend(self, decoded: Array) -> None:
        """Replace a decoded picture by half the negative gradient, times its channels."""

    def allow_for(self, offset: Array) -> None:
        """From now on, expect the viewer to add this to the decoded picture."""


class SquaredError:
    """For a viewer H, the error on screen is (x - ideal)ᵀ HᵀH (x - ideal), plus a constant."""

    largest_move = math.inf

    def __init__(self, ideal: Array, decoder: Decoder, viewer: Viewer | None) -> None:
        """`ideal` is what the decoder should give, not held to its range."""
        self.ideal, self.decoder, self.energies = ideal, decoder, decoder.energies(viewer)
        self.gram = separable(*map(gram_matrix, viewer)) if viewer else IDENTITY

    def weights(self) -> list[Weights]:
        shares = np.square(self.decoder.to_rgb).mean(axis=0)
        return [
            Weights(np.full((1, 1), share), energies[None].astype(np.float32))
            for share, energies in zip(shares, self.energies, strict=True)
        ]

    def descend(self, decoded: Array) -> None:
        for own, ideal in zip(decoded, self.ideal, strict=True):
            own[...] = self.gram.apply(np.subtract(ideal, own, own)[None])[0]

    def allow_for(self, offset: Array) -> None:
        self.ideal = self.ideal - offset
