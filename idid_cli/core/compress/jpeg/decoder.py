"""A model of a JPEG decoder in floats, with the way back for a gradient.

Its pictures are (1 or 3, height, width) planes of grey or RGB, centred on zero as JPEG's are.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idid_cli.core.compress.jpeg import chroma
from idid_cli.core.compress.jpeg.blocks import (
    ACROSS,
    COSINES,
    DOWN,
    FROM_RGB,
    TO_RGB,
    Plane,
    QuantisedPlane,
    mix,
    planes_of,
)
from idid_cli.core.geometry import Size
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.operators import IDENTITY, separable
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

LOWEST_SAMPLE, HIGHEST_SAMPLE = -128, 127
Viewer = tuple[Banded, Banded]
"""A linear enlargement of the rows and of the columns."""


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
class Decoder:
    size: Size
    subsampling: str | None
    """None for grey."""

    @cached_property
    def planes(self) -> list[Plane]:
        return planes_of(self.size, self.subsampling)

    @cached_property
    def chroma_matrices(self) -> list[Banded] | None:
        if self.subsampling in (None, "444"):
            return None
        return chroma.enlarging(*self.planes[:2])

    @cached_property
    def to_rgb(self) -> Array:
        return TO_RGB[: len(self.planes), : len(self.planes)]

    def energies(self, viewer: Viewer | None) -> list[Array]:
        """For each plane, the energy that a unit of each coefficient has after `viewer`."""

        def through(*stages: list[Banded] | Viewer | None) -> Array:
            used = [stage for stage in stages if stage]
            if not used:
                return np.ones(64)
            rows, columns = used[0] if len(used) == 1 else map(Banded.__matmul__, *used)
            return np.asarray(cosine_energies(rows)[DOWN] * cosine_energies(columns)[ACROSS])

        colour = [through(viewer, self.chroma_matrices)] * 2 if self.subsampling else []
        return [through(viewer), *colour]

    def coefficients_for(self, picture: Array) -> list[Array]:
        """Those that decode closest to `picture`, with IDID for the enlargement of chroma."""
        whole = mix(FROM_RGB, picture.copy()) if self.subsampling else picture
        colours = chroma.shrunk(whole[1:], *self.planes[:2]) if self.chroma_matrices else whole[1:]
        samples = whole[0], *colours
        return [p.transform(s, extend=True) for p, s in zip(self.planes, samples, strict=True)]

    def descents(
        self, picture: list[QuantisedPlane], descend: Callable[[Array], None]
    ) -> Iterator[Array]:
        """For each plane's coefficients, half the negative gradient of a loss.

        `descend` replaces the decoded picture by that half gradient for its samples.
        """
        colour = separable(*self.chroma_matrices) if self.chroma_matrices else IDENTITY
        stages = [IDENTITY, colour, colour][: len(picture)]
        decoded, sides = np.empty((len(picture), *self.size[::-1]), np.float32), []
        for out, quantised, stage in zip(decoded, picture, stages, strict=True):
            samples = quantised.plane.samples(quantised.coefficients())
            sides.append(clip(samples))
            out[...] = stage.apply(samples[None])[0]
        rgb_sides = parallel_map(clip, list(mix(self.to_rgb, decoded)))
        descend(decoded)
        parallel_map(lambda pair: inward(*pair), list(zip(decoded, rgb_sides, strict=True)))
        mix(self.to_rgb.T / len(decoded), decoded)
        return (
            plane.transform(inward(stage.adjoint(own[None])[0], side), extend=False)
            for plane, stage, own, side in zip(self.planes, stages, decoded, sides, strict=True)
        )


def clip(samples: Array) -> Array:
    """As the decoder does, in place. Returns -1 where they were too dark and 1 where too bright."""
    sides = (samples > HIGHEST_SAMPLE).view(np.int8) - (samples < LOWEST_SAMPLE).view(np.int8)
    samples.clip(LOWEST_SAMPLE, HIGHEST_SAMPLE, samples)
    return np.asarray(sides)


def inward(descent: Array, sides: Array) -> Array:
    """Going further out of range changes nothing."""
    descent *= descent * sides <= 0
    return descent
