"""The perceptual loss as the encoder needs it: by coefficient, through decoder and viewer."""

import numpy as np

from idid_cli.core.compress.jpeg.decoder import Decoder, Viewer
from idid_cli.core.compress.jpeg.distortion import Weights
from idid_cli.core.compress.perceptual_loss import PLAIN_WEIGHT, PerceptualLoss
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.linear.operators import separable
from idid_cli.core.samples import Array

WORST_SHARE, EMPHASIS_MEMORY, MOST_EMPHASIS = 0.8, 0.6, 4
"""People judge a picture by its worst spots. So this share of the fine error's weight goes where
that error is, smoothed over the rounds. On CLIC it adds 0.3 to SSIMULACRA2."""


class PerceptualError:
    largest_move = 0.35
    """The loss is far from quadratic in dark, saturated colours, and longer moves diverge there."""

    def __init__(self, loss: PerceptualLoss, decoder: Decoder, viewer: Viewer | None) -> None:
        self.loss, self.decoder, self.viewer = loss, decoder, viewer
        self.enlarging = separable(*viewer) if viewer else None
        self.emphasis = np.ones_like(loss.scales[2].weights[0])
        self.offset: Array | None = None
        self.energies = decoder.energies(viewer)
        self.coarse_energies = {n: decoder.energies(self.averaging(n)) for n in loss.scales}
        self.fine_pooling = self.pooling(0, 1), self.pooling(0, 2)
        self.fine_by_block = block_means(loss.fine_weights, self.fine_pooling[0])
        self.fixed = [self.fixed_weights(index) for index in range(len(decoder.planes))]

    def averaging(self, halvings: int) -> Viewer:
        """The viewer, then means of squares, scaled so that a flat error keeps its energy."""

        def axis(size: int) -> Banded:
            at, side = np.arange(size), 1 << halvings
            return Banded.from_entries(
                at // side, at, np.array(side**-0.5), (-(-size // side), size)
            )

        rows, columns = map(axis, self.loss.original.shape[1:])
        return (rows @ self.viewer[0], columns @ self.viewer[1]) if self.viewer else (rows, columns)

    def pooling(self, index: int, halvings: int) -> Viewer:
        """From a map of the screen, halved so often, to its mean over each block of a plane."""
        plane = self.decoder.planes[index]

        def axis(shown: int, stored: int, count: int, subsampled: int) -> Banded:
            starts = np.arange(count) * 8 * subsampled * shown // stored
            blocks = np.searchsorted(starts, at := np.arange(shown), "right") - 1
            shape = count, -(-shown >> halvings)
            return Banded.from_entries(
                blocks, at >> halvings, 1 / np.bincount(blocks)[blocks], shape
            )

        subsampled = self.decoder.planes[0].sampling[::-1] if index else (1, 1)
        sides = self.loss.original.shape[1:], self.decoder.size[::-1], plane.grid, subsampled
        rows, columns = map(axis, *sides)
        return rows, columns

    def fixed_weights(self, index: int) -> Weights:
        """Those of the plain error and of the coarse ones."""
        direction = self.decoder.to_rgb[:, index]
        share = PLAIN_WEIGHT * np.square(direction).mean()
        by_block = [np.full(self.decoder.planes[index].count, share, np.float32)]
        by_frequency = [self.energies[index]]
        for halvings, scale in self.loss.scales.items():
            weights = (scale.weights * np.square(scale.gains(direction))).sum(axis=0)
            by_block.append(block_means(weights, self.pooling(index, halvings)))
            by_frequency.append(self.coarse_energies[halvings][index])
        return Weights(np.stack(by_block, axis=1), np.array(by_frequency, np.float32))

    def weights(self) -> list[Weights]:
        (by_block, by_frequency), *chroma = self.fixed
        fine = self.fine_by_block * block_means(self.emphasis, self.fine_pooling[1])
        luma = Weights(
            np.column_stack([by_block, fine]), by_frequency[[*range(len(by_frequency)), 0]]
        )
        return [luma, *chroma]

    def descend(self, decoded: Array) -> None:
        if self.offset is not None:
            decoded += self.offset
        shown = self.enlarging.apply(decoded) if self.enlarging else decoded
        errors = self.loss.errors(lambda rows: shown[:, rows])
        relative = np.minimum(errors.fine / max(errors.fine.mean(), 1e-9), MOST_EMPHASIS)
        wanted = 1 - WORST_SHARE + WORST_SHARE * relative
        self.emphasis = EMPHASIS_MEMORY * self.emphasis + (1 - EMPHASIS_MEMORY) * wanted
        self.loss.descend(shown, errors, self.emphasis)
        if self.enlarging:
            for out, plane in zip(decoded, shown, strict=True):
                out[...] = self.enlarging.adjoint(plane[None])[0]

    def allow_for(self, offset: Array) -> None:
        self.offset = offset


def block_means(plane: Array, pooling: Viewer) -> Array:
    return resample_planes(plane[None], *pooling).ravel()
