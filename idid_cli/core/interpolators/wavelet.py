"""Enlargement by inverse wavelet transform (Acharya and Tsai, section 4).

The small image is the LL band. Its own HL and LH bands, spread over the even rows and columns,
stand in for the missing detail. The filters are JPEG 2000's, with DC gain 1 and Nyquist gain 2.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from idid_cli.core.interpolators.base import Interpolator, from_doubling
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.operators import Operator, separable
from idid_cli.core.names import Method, Parameter
from idid_cli.core.samples import Array


@dataclass(frozen=True)
class Wavelet:
    lifts: tuple[float, ...]
    """Lifting steps, on the odd and the even samples in turn."""
    gain: float

    def lift(self, index: int, sign: int, size: int) -> Banded:
        samples = np.arange(size)
        side = sign * self.lifts[index] * (samples % 2 != index % 2)
        weights = np.column_stack([side, np.ones(size), side])
        return Banded.with_edges(samples - 1, weights, size, "mirror")

    def band(self, parity: int, size: int, power: int) -> Banded:
        """Pick the low (0) or high (1) band from the lifted signal, and scale it."""
        samples = np.arange(parity, size, 2)
        scale = self.gain ** (power if parity else -power)
        return Banded(samples, np.full((len(samples), 1), scale), size)

    def analysis(self, parity: int, size: int) -> Banded:
        if size == 1:
            return Banded(np.zeros(1, int), np.full((1, 1), 1.0 - parity), 1)
        matrix = self.band(parity, size, 1)
        for index in reversed(range(len(self.lifts))):
            matrix = matrix @ self.lift(index, 1, size)
        return matrix

    def synthesis(self, parity: int, size: int) -> Banded:
        matrix = self.band(parity, size, -1).transposed
        for index in reversed(range(len(self.lifts))):
            matrix = self.lift(index, -1, size) @ matrix
        return matrix


CDF97 = Wavelet(
    (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971),
    1.230174104914001,
)
LEGALL53 = Wavelet((-0.5, 0.25), 1.0)


@lru_cache(maxsize=32)
def axis_parts(wavelet: Wavelet, size: int) -> tuple[Banded, Banded, Banded]:
    """From `size` samples to twice as many: as the low band, and by way of each of their bands."""
    synthesis = [wavelet.synthesis(parity, 2 * size) for parity in (0, 1)]
    recycled = []
    for parity in (0, 1):
        analysis = wavelet.analysis(parity, size)
        spread = Banded.selection(2 * np.arange(len(analysis)), size).transposed
        recycled.append(synthesis[parity] @ spread @ analysis)
    return synthesis[0], recycled[0], recycled[1]


def interpolator(wavelet: Wavelet, name: str, detail: int) -> Interpolator:
    def double(small: Array) -> Operator:
        rows, low_rows, high_rows = axis_parts(wavelet, small.shape[1])
        columns, low_columns, high_columns = axis_parts(wavelet, small.shape[2])
        smooth = separable(rows, columns)
        if not detail:
            return smooth
        return smooth + separable(low_rows, high_columns) + separable(high_rows, low_columns)

    return from_doubling(name, double, adaptive=False, edge="mirror")


DETAIL = {"detail": Parameter(1, 0, 1)}
METHODS = [
    Method("dwt97", "Inverse 9/7 wavelet transform", partial(interpolator, CDF97), DETAIL),
    Method("dwt53", "Inverse 5/3 wavelet transform", partial(interpolator, LEGALL53), DETAIL),
]
