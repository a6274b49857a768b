"""Quantise a picture for the least `error on screen + λ · bits`, in rounds.

A round chooses levels under the last round's Huffman codes. Learning from it fits each step to the
values that it took, and moves each coefficient's target to make up for the errors of the others.
"""

from dataclasses import dataclass

import numpy as np

from idid_cli.core.jpeg import stream, trellis
from idid_cli.core.jpeg.blocks import ACROSS, DOWN, Levels, Plane
from idid_cli.core.jpeg.scans import ONE_BAND, SIZES, cheapest_bands
from idid_cli.core.jpeg.sight import Sight
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

BIT_PRICE = 0.11
"""λ: the squared error that a bit is worth, in squared steps."""
RADIUS = np.hypot(DOWN, ACROSS) / 7
FIRST_SHAPE = 1 + 0.25 * RADIUS
"""Rare values cost more bits, so their steps do best a little wider."""
EYE_SLOPE, EYE_MASKING, FAINT_ENERGY = 0.7, 0.2, 30
DC_TRIES = np.geomspace(0.8, 1.25, 11)
BASELINE_BELOW = 4096
"""Bytes. Below this the headers of the extra scans can outweigh what progressive coding saves."""
STRIP_BLOCKS = 8192


@dataclass
class Component:
    plane: Plane
    weights: Array
    """What an error in each coefficient does on screen, beside one in luma's DC."""
    targets: Array
    contrast: Array
    """For each block, the logarithm of the luma's energy there, less its mean."""
    bands: tuple[int, ...] = ONE_BAND

    def emphasis(self, eye: float) -> Array:
        """The eye minds coarse errors most: they show as blocks and bands."""
        falling = (1 + EYE_SLOPE * np.sqrt(RADIUS)) / (1 + EYE_SLOPE / 2)
        return np.asarray(self.weights * falling ** (-2 * eye))

    def care(self, eye: float) -> Array:
        """Texture hides errors, and skies and faces do not."""
        return np.asarray(np.exp(-EYE_MASKING * eye * self.contrast))

    def rounded(self, steps: Array) -> Levels:
        """A first guess at the levels, from which to take the first prices."""
        found = np.flatnonzero(np.abs(self.targets) > (0.65 * steps).astype(np.float32))
        found = found[found & 63 > 0]
        values = np.rint(self.targets.take(found) / steps[found & 63])
        values = values.clip(-trellis.LARGEST_LEVEL, trellis.LARGEST_LEVEL)
        dc = trellis.nearest_dc(self.targets[:, 0], steps[0])
        return Levels(self.plane, steps, dc, *Levels.compact(found >> 6, found & 63, values))

    def quantised(self, steps: Array, worth: Array, care: Array, last: Levels | None) -> Levels:
        prices = trellis.Prices.under(last or self.rounded(steps), self.bands)

        def strip(first: int) -> tuple[Array, Array, Array]:
            own = slice(first, first + STRIP_BLOCKS)
            ratios = self.targets[own] / steps.astype(np.float32)
            blocks, *rest = trellis.ac_levels(ratios, worth, care[own], prices, prices.ends[own])
            return Levels.compact(blocks + first, *rest)

        strips = parallel_map(strip, range(0, self.plane.count, STRIP_BLOCKS))
        order, dc = self.plane.order, np.empty(self.plane.count, np.int32)
        dc[order] = trellis.dc_levels(
            self.targets[order, 0], steps[0], worth[0] * care[order], prices.dc
        )
        return Levels(self.plane, steps, dc, *map(np.concatenate, zip(*strips, strict=True)))

    def dc_cost(self, step: int, worth: Array) -> float:
        """In bits, were the values merely rounded."""
        wanted = self.targets[:, 0]
        values = trellis.nearest_dc(wanted, step)
        ordered = values[self.plane.order]
        counts = np.bincount(SIZES[np.abs(ordered[1:] - ordered[:-1])])
        lengths = np.maximum(np.log2(len(values) / (counts + 1e-3)), 1)
        bits = counts @ (lengths + np.arange(len(counts)))
        return float(bits + worth @ np.square(wanted - values * step))


def local_contrast(luma: Plane, targets: Array, weights: Array, plane: Plane) -> Array:
    energies = np.einsum("bk,bk,k->b", targets[:, 1:], targets[:, 1:], weights[1:]) / 64
    logs = np.log(energies + FAINT_ENERGY)
    logs -= logs.mean()
    if plane is luma:
        return np.asarray(logs)
    return np.asarray(logs[luma.units].mean(axis=1, where=luma.units >= 0))


class Encoder:
    def __init__(self, sight: Sight) -> None:
        self.sight = sight
        weights, targets = sight.weights(), sight.first_targets()
        self.unit = float(weights[0][0])
        weights = [(own / self.unit).astype(np.float32) for own in weights]
        luma = sight.planes[0], targets[0], weights[0]
        self.components = [
            Component(plane, own, wanted, local_contrast(*luma, plane))
            for plane, own, wanted in zip(sight.planes, weights, targets, strict=True)
        ]
        # The chroma planes share a table: a second one would not earn its 65 bytes.
        self.groups = [[0], [1, 2]] if sight.subsampling else [[0]]
        self.shapes = [FIRST_SHAPE.copy() for _ in self.groups]
        self.eye = 0.0
        """How far the error is weighed for the eye: 0 is PSNR, and about 1 costs it 0.2 dB."""
        self.picture: list[Levels] = []

    def error_per_bit(self, step: float) -> float:
        """λ, as squared error summed over the screen's pixels."""
        return BIT_PRICE * step**2 * self.unit

    def quantised(self, step: float, thrift: float = 1) -> list[Levels]:
        """`step` is about that of luma's DC. `thrift` scales λ, and leaves the steps alone."""
        price, picture = BIT_PRICE * step**2, []
        for group, shape in zip(self.groups, self.shapes, strict=True):
            members = [self.components[index] for index in group]
            worths = [member.emphasis(self.eye) / price for member in members]
            cares = [member.care(self.eye) for member in members]
            wanted = shape / np.sqrt(BIT_PRICE * np.mean(worths, axis=0))
            steps = whole_steps(wanted)
            steps[0] = best_dc_step(wanted[0], members, worths, cares)
            for index, member, worth, care in zip(group, members, worths, cares, strict=True):
                last = self.picture[index] if self.picture else None
                picture.append(member.quantised(steps, worth * steps**2 / thrift, care, last))
        return picture

    def file(self, picture: list[Levels]) -> bytes:
        data = stream.progressive(picture, [component.bands for component in self.components])
        return min(stream.baseline(picture), data, key=len) if len(data) < BASELINE_BELOW else data

    def choose_bands(self) -> None:
        for component, levels in zip(self.components, self.picture, strict=True):
            component.bands = cheapest_bands(levels)

    def learn(self, pace: float) -> None:
        """Improve the steps and the targets, given `self.picture`.

        At a pace of 1 each target goes where it would be best if no other moved.
        """
        self.fit_steps()
        self.move_targets(pace)

    def fit_steps(self) -> None:
        for group, shape in zip(self.groups, self.shapes, strict=True):
            # Least squares, with one more value that is already right.
            products, squares = np.ones(64), np.ones(64)
            for index in group:
                component, levels = self.components[index], self.picture[index]
                weighted = component.care(self.eye)[levels.blocks] * levels.values
                wanted = component.targets[levels.blocks, levels.places]
                products += np.bincount(levels.places, weighted * wanted, 64) / levels.steps
                squares += np.bincount(levels.places, weighted * levels.values, 64)
            shape[:] = np.clip(shape * products / squares, FIRST_SHAPE / 2, FIRST_SHAPE * 2)

    def move_targets(self, pace: float) -> None:
        pulls = self.sight.pulls(self.picture)
        for component, levels, move in zip(self.components, self.picture, pulls, strict=True):
            move /= component.weights * np.float32(self.unit)
            move += levels.coefficients()
            move -= component.targets
            move *= pace
            component.targets += move


def best_dc_step(
    wanted: float, members: list[Component], worths: list[Array], cares: list[Array]
) -> int:
    """Flat areas reward a step that happens to divide their value."""
    parts = [(m, worth[0] * care) for m, worth, care in zip(members, worths, cares, strict=True)]
    tries: list[int] = np.unique(whole_steps(wanted * DC_TRIES)).tolist()
    return min(tries, key=lambda step: sum(member.dc_cost(step, worth) for member, worth in parts))


def whole_steps(steps: Array) -> Array:
    return np.asarray(np.rint(steps).clip(1, 255), np.int32)
