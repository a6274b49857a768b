"""Rate-distortion optimised quantisation: the least `distortion + λ · bits`, in rounds.

A round chooses values under the last round's Huffman codes. Between rounds each quantisation step
is fitted to the values that it took, and error feedback moves each coefficient's target to make up
for the errors of the others.
"""

from dataclasses import dataclass

import numpy as np

from idid_cli.core.compress.jpeg import stream, trellis
from idid_cli.core.compress.jpeg.blocks import ACROSS, DOWN, Plane, QuantisedPlane
from idid_cli.core.compress.jpeg.distortion import Distortion, Weights
from idid_cli.core.compress.jpeg.scans import ONE_BAND, SIZES, cheapest_bands
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array

LAMBDA = 0.11
"""The squared error that a bit is worth, in squared steps. Theory gives ln 2 / 6 for fine steps."""
FIRST_SHAPE = 1 + 0.25 * np.hypot(DOWN, ACROSS) / 7
"""Rare values cost more bits, so their steps do best a little wider. Fitted on photographs."""
SCALE_FREQUENCIES = slice(21)
"""Those whose mean step is the quality's. With these, a quality takes about the same bytes under
the perceptual loss as under the squared error, whose steps are all alike."""
DC_TRIES = np.geomspace(0.8, 1.25, 11)
BASELINE_BELOW = 4096
"""Bytes. Below this the headers of the extra scans can outweigh what progressive coding saves."""
STRIP_BLOCKS = 8192


@dataclass
class Component:
    plane: Plane
    weights: Weights
    targets: Array
    """(blocks, 64): the coefficients to aim for."""
    bands: tuple[int, ...] = ONE_BAND

    @property
    def strips(self) -> list[slice]:
        return [slice(at, at + STRIP_BLOCKS) for at in range(0, self.plane.count, STRIP_BLOCKS)]

    def rounded(self, steps: Array) -> QuantisedPlane:
        """A first guess at the values, from which to take the first rates."""
        found = np.flatnonzero(np.abs(self.targets) > (0.65 * steps).astype(np.float32))
        found = found[found & 63 > 0]
        values = np.rint(self.targets.take(found) / steps[found & 63])
        values = values.clip(-trellis.LARGEST_VALUE, trellis.LARGEST_VALUE)
        dc = trellis.nearest_dc(self.targets[:, 0], steps[0])
        return QuantisedPlane(
            self.plane, steps, dc, *QuantisedPlane.compact(found >> 6, found & 63, values)
        )

    def quantised(
        self, steps: Array, lagrangian: float, last: QuantisedPlane | None
    ) -> QuantisedPlane:
        rates = trellis.Rates.under(last or self.rounded(steps), self.bands)
        in_bits = self.weights.scaled(steps**2 / lagrangian)

        def strip(own: slice) -> tuple[Array, Array, Array]:
            ratios = self.targets[own] / steps.astype(np.float32)
            blocks, *rest = trellis.ac_values(ratios, in_bits.dense(own), rates, rates.ends[own])
            return QuantisedPlane.compact(blocks + own.start, *rest)

        strips = parallel_map(strip, self.strips)
        order, dc = self.plane.order, np.empty(self.plane.count, np.int32)
        dc[order] = trellis.dc_values(
            self.targets[order, 0], steps[0], in_bits.of_dc(len(order))[order], rates.dc
        )
        return QuantisedPlane(
            self.plane, steps, dc, *map(np.concatenate, zip(*strips, strict=True))
        )

    def dc_cost(self, step: int, lagrangian: float) -> float:
        """In bits, were the values merely rounded."""
        wanted = self.targets[:, 0]
        values = trellis.nearest_dc(wanted, step)
        ordered = values[self.plane.order]
        counts = np.bincount(SIZES[np.abs(ordered[1:] - ordered[:-1])])
        lengths = np.maximum(np.log2(len(values) / (counts + 1e-3)), 1)
        bits = counts @ (lengths + np.arange(len(counts)))
        errors = self.weights.of_dc(len(wanted)) * np.square(wanted - values * step)
        return float(bits + errors.sum() / lagrangian)


class Encoder:
    def __init__(self, ideal: Array, distortion: Distortion) -> None:
        """`ideal` is what the decoder should give, were there no quantisation."""
        self.distortion, decoder = distortion, distortion.decoder
        weights = distortion.weights()
        parts = zip(decoder.planes, weights, decoder.coefficients_for(ideal), strict=True)
        self.components = [Component(*own) for own in parts]
        self.typical = [own.typical() for own in weights]
        energies = distortion.energies[0]
        excess = np.log(self.typical[0] / energies)[SCALE_FREQUENCIES].mean()
        self.unit = float(energies[0] * np.exp(excess))
        """The weight of a coefficient whose step is the nominal one."""
        # The chroma planes share a table: a second one would not earn its 65 bytes.
        self.groups = [[0], [1, 2]] if decoder.subsampling else [[0]]
        self.shapes = [FIRST_SHAPE.copy() for _ in self.groups]
        self.picture: list[QuantisedPlane] = []

    def lagrangian(self, step: float) -> float:
        """λ: the distortion that one bit is worth."""
        return LAMBDA * step**2 * self.unit

    def quantised(self, step: float, lambda_scale: float = 1) -> list[QuantisedPlane]:
        """`step` is about that of luma's low frequencies. `lambda_scale` leaves the steps alone."""
        lagrangian, picture = self.lagrangian(step), []
        for group, shape in zip(self.groups, self.shapes, strict=True):
            members = [self.components[index] for index in group]
            typical = np.mean([self.typical[index] for index in group], axis=0)
            wanted = step * shape * np.sqrt(self.unit / typical)
            steps = whole_steps(wanted)
            steps[0] = best_dc_step(wanted[0], members, lagrangian)
            for index, member in zip(group, members, strict=True):
                last = self.picture[index] if self.picture else None
                picture.append(member.quantised(steps, lagrangian * lambda_scale, last))
        return picture

    def file(self, picture: list[QuantisedPlane]) -> bytes:
        data = stream.progressive(picture, [component.bands for component in self.components])
        return min(stream.baseline(picture), data, key=len) if len(data) < BASELINE_BELOW else data

    def choose_bands(self) -> None:
        for component, quantised in zip(self.components, self.picture, strict=True):
            component.bands = cheapest_bands(quantised)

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
                component, quantised = self.components[index], self.picture[index]
                relative = component.weights.scaled(1 / self.typical[index]).dense()
                relative = np.broadcast_to(relative, component.targets.shape)
                weighted = relative[quantised.blocks, quantised.places] * quantised.values
                wanted = component.targets[quantised.blocks, quantised.places]
                products += np.bincount(quantised.places, weighted * wanted, 64) / quantised.steps
                squares += np.bincount(quantised.places, weighted * quantised.values, 64)
            shape[:] = np.clip(shape * products / squares, FIRST_SHAPE / 2, FIRST_SHAPE * 2)

    def move_targets(self, pace: float) -> None:
        distortion = self.distortion
        descents = distortion.decoder.descents(self.picture, distortion.descend)
        parts = self.components, self.picture, descents, distortion.weights()
        for component, quantised, move, weights in zip(*parts, strict=True):
            component.weights = weights
            move /= weights.dense()
            move += quantised.coefficients()
            move -= component.targets
            move *= pace
            largest = (distortion.largest_move * quantised.steps).astype(np.float32)
            component.targets += move.clip(-largest, largest, move)


def best_dc_step(wanted: float, members: list[Component], lagrangian: float) -> int:
    """Flat areas reward a step that happens to divide their value."""
    tries: list[int] = np.unique(whole_steps(wanted * DC_TRIES)).tolist()
    return min(tries, key=lambda step: sum(own.dc_cost(step, lagrangian) for own in members))


def whole_steps(steps: Array) -> Array:
    return np.asarray(np.rint(steps).clip(1, 255), np.int32)
