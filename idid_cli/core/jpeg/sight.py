"""The way from a JPEG's coefficients to the screen: the decoder, then the viewer's enlargement."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idid_cli.core.geometry import Size
from idid_cli.core.jpeg import chroma
from idid_cli.core.jpeg.blocks import (
    ACROSS,
    COSINES,
    DOWN,
    FROM_RGB,
    TO_RGB,
    Levels,
    Plane,
    mix,
    planes_of,
)
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.operators import IDENTITY, Operator, separable
from idid_cli.core.samples import Array

BLACK, WHITE = -128, 127
"""JPEG centres its samples on zero."""


def cosine_energies(enlarging: Banded) -> Array:
    """The energy of each of a block's 8 cosines once enlarged, averaged over the axis."""
    columns = enlarging.columns % enlarging.size
    # Blocks this far apart reach no pixel together, so one signal holds them all.
    apart = enlarging.taps // 8 + 2
    total = np.zeros(8)
    for phase in range(apart):
        weights = enlarging.weights * (columns // 8 % apart == phase)
        total += np.square((COSINES[:, columns % 8] * weights).sum(axis=2)).sum(axis=1)
    return np.asarray(np.maximum(total * 8 / enlarging.size, 1e-3))


@dataclass(frozen=True, eq=False)
class Sight:
    """For a viewer H, the error on screen is (x - ideal)ᵀ HᵀH (x - ideal), plus a constant."""

    ideal: Array
    """(1 or 3, height, width): what the decoder should give, centred, and not held to its range."""
    viewer: tuple[Banded, Banded] | None
    """For the rows and the columns; None where the picture is shown as it is."""
    subsampling: str | None

    @cached_property
    def planes(self) -> list[Plane]:
        return planes_of(Size(*self.ideal.shape[:0:-1]), self.subsampling)

    @cached_property
    def chroma_matrices(self) -> list[Banded] | None:
        if self.subsampling in (None, "444"):
            return None
        return chroma.enlarging(*self.planes[:2])

    @cached_property
    def to_rgb(self) -> Array:
        return TO_RGB[: len(self.ideal), : len(self.ideal)]

    @cached_property
    def gram(self) -> Operator:
        return separable(*(h.transposed @ h for h in self.viewer)) if self.viewer else IDENTITY

    def weights(self) -> list[Array]:
        """For each plane, the squared error on screen that a unit of each coefficient causes."""

        def energies(*stages: list[Banded] | tuple[Banded, Banded] | None) -> Array:
            used = [stage for stage in stages if stage]
            if not used:
                return np.ones(64)
            rows, columns = used[0] if len(used) == 1 else map(Banded.__matmul__, *used)
            return np.asarray(cosine_energies(rows)[DOWN] * cosine_energies(columns)[ACROSS])

        shares = np.square(self.to_rgb).mean(axis=0)
        colour = energies(self.viewer, self.chroma_matrices) if self.subsampling else 0
        return [shares[0] * energies(self.viewer), *(share * colour for share in shares[1:])]

    def first_targets(self) -> list[Array]:
        """The ideal's coefficients, with IDID for the decoder's enlargement of chroma."""
        whole = mix(FROM_RGB, self.ideal.copy()) if self.subsampling else self.ideal
        colours = chroma.shrunk(whole[1:], *self.planes[:2]) if self.chroma_matrices else whole[1:]
        samples = whole[0], *colours
        return [p.transform(s, extend=True) for p, s in zip(self.planes, samples, strict=True)]

    def pulls(self, picture: list[Levels]) -> Iterator[Array]:
        """Half the downhill gradient of the error on screen, for each coefficient."""
        colour = separable(*self.chroma_matrices) if self.chroma_matrices else IDENTITY
        stages = [IDENTITY, colour, colour][: len(picture)]
        decoded, sides = np.empty(self.ideal.shape, np.float32), []
        for out, levels, stage in zip(decoded, picture, stages, strict=True):
            samples = levels.plane.samples(levels.coefficients())
            sides.append(clip(samples))
            out[...] = stage.apply(samples[None])[0]
        pull = mix(self.to_rgb, decoded)
        for own, ideal in zip(pull, self.ideal, strict=True):
            side = clip(own)
            own[...] = inward(self.gram.apply(np.subtract(ideal, own, own)[None])[0], side)
        mix(self.to_rgb.T / len(pull), pull)
        for plane, stage, own, side in zip(self.planes, stages, pull, sides, strict=True):
            yield plane.transform(inward(stage.adjoint(own[None])[0], side), extend=False)


def clip(samples: Array) -> Array:
    """As the decoder does, in place. Returns -1 where they were too dark and 1 where too bright."""
    sides = (samples > WHITE).view(np.int8) - (samples < BLACK).view(np.int8)
    samples.clip(BLACK, WHITE, samples)
    return np.asarray(sides)


def inward(pull: Array, sides: Array) -> Array:
    """Going further out of range changes nothing."""
    pull *= pull * sides <= 0
    return pull
