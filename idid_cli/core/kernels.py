"""Kernel functions with their support, and their matrices for enlarging and shrinking."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from idid_cli.core.geometry import Axis, positions
from idid_cli.core.linear.banded import Banded
from idid_cli.core.samples import Array
from idid_cli.errors import OptionError


@dataclass(frozen=True, eq=False)
class Kernel:
    """`function` maps an array of distances in small pixels to weights; it ends at `support`."""

    function: Callable[[Array], Array]
    support: float
    antialias: bool = True
    """Whether conventional shrinking widens the kernel by the factor."""

    def enlarging(self, axis: Axis) -> Banded:
        starts, weights = self._sampled(axis.origin, axis.step, axis.large, 1)
        return Banded.with_edges(starts, weights, axis.small, axis.edge, axis.align)

    def shrinking(self, axis: Axis) -> Banded:
        factor = 1 / axis.step
        width = float(factor) if self.antialias else 1
        # Past the whole image a wider kernel changes little and costs without bound.
        width = min(width, 2 * axis.large)
        starts, weights = self._sampled(-axis.origin * factor, factor, axis.small, width)
        return Banded.with_edges(starts, weights, axis.large, axis.edge, axis.align)

    def _sampled(
        self, origin: Fraction, step: Fraction, count: int, width: float
    ) -> tuple[Array, Array]:
        if not 0 < self.support < math.inf:
            raise OptionError(f"a kernel's support must be positive, not {self.support}")
        whole, fraction = positions(origin, step, count)
        phases, phase_of = np.unique(fraction, return_inverse=True)
        reach = math.ceil(self.support * width)
        offsets = np.arange(1 - reach, reach + 1)
        distances = (phases[:, None] - offsets) / width
        weights = np.where(np.abs(distances) <= self.support, self.function(distances), 0.0)
        totals = weights.sum(axis=1, keepdims=True)
        if not (np.isfinite(totals) & (totals > 1e-6)).all():
            raise OptionError("a kernel's weights must be finite and have a positive sum")
        return whole + offsets[0], (weights / totals)[phase_of]


def piecewise(*pieces: tuple[float, ...]) -> Kernel:
    """An even kernel: for each unit interval, a polynomial in the distance past its start."""

    def function(x: Array) -> Array:
        interval, rest = np.divmod(np.abs(x), 1)
        values = [np.polyval(piece, rest) for piece in pieces]
        return np.select([interval == index for index in range(len(pieces))], values)

    return Kernel(function, len(pieces))


def cubic(b: float, c: float) -> Kernel:
    """Mitchell and Netravali's family. Keys' kernel is b = 0, c = -a."""
    return piecewise(
        (2 - 1.5 * b - c, -3 + 2 * b + c, 0, 1 - b / 3),
        (-b / 6 - c, b / 2 + 2 * c, -b / 2 - c, b / 6),
    )


def lanczos(lobes: int) -> Kernel:
    return Kernel(lambda x: np.sinc(x) * np.sinc(x / lobes), lobes)


def blurred(kernel: Kernel, blur: float) -> Kernel:
    """The kernel `blur` times as wide, as in descale and ImageMagick. Below 1 it sharpens."""
    if blur == 1:
        return kernel
    return Kernel(lambda x: kernel.function(x / blur), kernel.support * blur, kernel.antialias)


def _box(x: Array) -> Array:
    return ((x >= -0.5) & (x < 0.5)).astype(float)


def _bell(x: Array) -> Array:
    return np.where(np.abs(x) < 0.5, 0.75 - x**2, 0.5 * (np.abs(x) - 1.5) ** 2)


def _cardinal_spline(x: Array) -> Array:
    """B-splines weighted by the impulse response of their inverse filter, √3 (√3 - 2)^|k|."""
    knots = np.floor(x)[..., None] + np.arange(-1, 3)
    weights = math.sqrt(3) * (math.sqrt(3) - 2) ** np.abs(knots)
    return np.asarray((weights * BSPLINE.function(x[..., None] - knots)).sum(axis=-1))


NEAREST = Kernel(_box, 0.5, antialias=False)
BOX = Kernel(_box, 0.5)
BILINEAR = piecewise((-1, 1))
HERMITE = piecewise((2, -3, 0, 1))
BELL = Kernel(_bell, 1.5)
BICUBIC = cubic(0, 0.5)
MITCHELL = cubic(1 / 3, 1 / 3)
BSPLINE = cubic(1, 0)
LANCZOS3 = lanczos(3)
# Keys' cubic of the fourth order: it reproduces cubics, where his usual one stops at parabolas.
CUBIC6 = piecewise((4 / 3, -7 / 3, 0, 1), (-7 / 12, 5 / 4, -2 / 3, 0), (1 / 12, -1 / 6, 1 / 12, 0))
# Its tail is below 1e-6 from 11 pixels out.
CUBIC_SPLINE = Kernel(_cardinal_spline, 11)
# Natural cubic splines through 4, 6 and 8 samples.
SPLINE16 = piecewise((1, -9 / 5, -1 / 5, 1), (-1 / 3, 4 / 5, -7 / 15, 0))
SPLINE36 = piecewise(
    (13 / 11, -453 / 209, -3 / 209, 1),
    (-6 / 11, 270 / 209, -156 / 209, 0),
    (1 / 11, -45 / 209, 26 / 209, 0),
)
SPLINE64 = piecewise(
    (49 / 41, -6387 / 2911, -3 / 2911, 1),
    (-24 / 41, 4032 / 2911, -2328 / 2911, 0),
    (6 / 41, -1008 / 2911, 582 / 2911, 0),
    (-1 / 41, 168 / 2911, -97 / 2911, 0),
)
