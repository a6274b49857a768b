"""Kernel functions with their support, and their matrices for enlarging and shrinking."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from idid_cli.core.geometry import Axis, positions
from idid_cli.core.linear.banded import Banded
from idid_cli.core.samples import Array
from idid_cli.errors import OptionError, Warn

PROBES = (np.arange(64) + math.sqrt(0.5)) / 64
"""Shares of the support. They miss round numbers, at which a box is open on one side only."""


@dataclass(frozen=True, eq=False)
class Kernel:
    """`function` maps an array of signed distances to weights; it ends at `support`.

    A distance is the place of a result less that of a sample, in small pixels.
    """

    function: Callable[[Array], Array]
    support: float
    antialias: bool = True
    """Whether conventional shrinking widens the kernel by the factor."""
    asymmetric: bool = False
    """Whether `function` is meant to tell x from -x."""

    def checked(self, warn: Warn) -> "Kernel":
        """A caller's kernel, for one call. No cache knows the copy, so `function` may change."""
        if self.asymmetric:
            return replace(self)
        distances = np.array([[-1], [1]]) * np.append(0, PROBES * self.support)
        with np.errstate(all="ignore"):
            left, right = np.broadcast_to(self.function(distances), distances.shape).astype(float)
        peak, function = np.abs(right).max(), self.function
        if not np.isfinite(peak) or np.abs(left - right).max() <= 1e-5 * peak:
            return replace(self)
        # A kernel dies away on both sides. A formula for x ≥ 0 alone goes on growing to the left.
        if peak and not abs(left[-1]) <= peak:
            warn(
                "the kernel does not fall off for negative x, so it is given abs(x); "
                "write abs(x) in it, or pass asymmetric=True to keep the sign"
            )
            return replace(self, function=lambda x: function(np.abs(x)))
        warn(
            "the kernel differs between x and -x, which moves the picture; "
            "write abs(x) in it, or pass asymmetric=True if that is meant"
        )
        return replace(self, asymmetric=True)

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
        phases = fraction[: step.denominator]
        reach = math.ceil(self.support * width)
        # A row for each tap: NumPy is slow on short rows.
        distances = (phases - np.arange(1.0 - reach, reach + 1)[:, None]) / width
        weights = np.where(np.abs(distances) <= self.support, self.function(distances), 0.0)
        totals = weights.sum(axis=0)
        if not 1e-6 < totals.min() <= totals.max() < math.inf:
            raise OptionError("a kernel's weights must be finite and have a positive sum")
        weights = (weights / totals).T
        if len(phases) < count:
            weights = weights.take(np.arange(count) % len(phases), axis=0)
        return whole + (1 - reach), np.ascontiguousarray(weights)


def piecewise(*pieces: tuple[float, ...]) -> Kernel:
    """An even kernel: for each unit interval, a polynomial in the distance past its start."""
    # A row for each power, and a column for each piece and for the zeros beyond.
    table = np.array([*pieces, [0] * len(pieces[0])], float).T

    def function(x: Array) -> Array:
        distance = np.minimum(np.abs(x), len(pieces))
        interval = distance.astype(np.intp)
        rest, values = distance - interval, table[0].take(interval)
        for coefficients in table[1:]:
            values = values * rest + coefficients.take(interval)
        return np.asarray(values)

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


def _cardinal_spline(support: int) -> Kernel:
    """B-splines weighted by the impulse response of their inverse filter, √3 (√3 - 2)^|k|."""
    knots = np.arange(support)[:, None] + np.arange(-1, 3)
    weights = math.sqrt(3) * (math.sqrt(3) - 2) ** np.abs(knots)
    # The four B-splines that cover an interval, as polynomials.
    basis = np.array([[-1, 3, -3, 1], [3, -6, 0, 4], [-3, 3, 3, 1], [1, 0, 0, 0]]) / 6
    return piecewise(*(weights[..., None] * basis).sum(axis=1).tolist())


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
CUBIC_SPLINE = _cardinal_spline(11)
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
