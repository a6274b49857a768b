"""Find the size and the kernel that an image was enlarged from.

An enlarged line lies in the range of H, so its round-trip error dips at its native length, and only
there. The dip is one pixel wide. A coarse pass finds where to look: enlarging from m samples
mirrors the spectrum about frequency m/2, which a few FFTs test for every m. The fine pass solves
the least squares at those lengths with each kernel.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.geometry import Axis, Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.interpolators.base import Separable
from idid_cli.core.layout import Layout
from idid_cli.core.metrics import error_map, seen
from idid_cli.core.samples import BT601, LEVELS, Array
from idid_cli.core.shrink import Shrinking, SolverOptions
from idid_cli.core.solvers.task import Task

# Among kernels that fit alike, the earlier one is named.
KERNELS = (
    *("bilinear", "bicubic", "lanczos3", "nearest", "vips", "pillow-bicubic", "pillow-lanczos"),
    *("opencv-cubic", "opencv-lanczos", "ffmpeg-bicubic", "imagemagick", "mitchell"),
    *("lanczos2", "spline16", "spline36", "hermite", "bspline"),
)
SCOUTS = KERNELS[:5]
LINES, POOL = 96, 384
SHORTEST, LARGEST_FACTOR, SMALLEST_FACTOR = 12, 10, 1.05
SUSPECTS, MIRROR_REACH = 5, 64
NOISE = 0.02
"""Levels. It keeps a flat image, which every size fits, from showing a dip."""
PERFECT = 0.25
DEEP, SHALLOW = 0.82, 0.92
"""A dip as a share of the error beside it: enough alone; enough if the other axis agrees."""


@dataclass(frozen=True)
class Detection:
    size: Size
    kernel: str
    error: float
    """The mean absolute round-trip error on the sampled lines, in 8-bit levels."""


class Lines:
    """A sample of an image's lines along one axis: (length, count), in 8-bit levels."""

    def __init__(self, samples: Array) -> None:
        self.samples, self.length = samples, len(samples)
        shortest = max(SHORTEST, self.length // LARGEST_FACTOR)
        self.sizes = range(shortest, int(self.length / SMALLEST_FACTOR) + 1)
        self.errors: dict[tuple[str, int], float] = {}

    def error(self, kernel: str, size: int) -> float:
        """The mean absolute error forgives the few pixels that the enlarger clipped."""
        if (kernel, size) not in self.errors:
            self.errors[kernel, size] = float(np.abs(self.residual(kernel, size)).mean())
        return self.errors[kernel, size]

    def residual(self, kernel: str, size: int) -> Array:
        # Each size is tried once, so one banded factorisation beats building the block inverse.
        from scipy import linalg, sparse

        interpolator = find_interpolator(kernel)
        assert isinstance(interpolator, Separable)
        axis = Axis.on_grid(
            self.length, size, Fraction(self.length, size), "center", interpolator.edge or "clamp"
        )
        band = interpolator.matrix(interpolator.placed(axis))
        rows = np.arange(self.length + 1) * band.taps
        entries = band.weights.ravel(), band.columns.ravel() % size, rows
        enlarging = sparse.csr_array(entries, shape=(self.length, size))
        gram = enlarging.T @ enlarging
        diagonals = np.array(
            [np.pad(gram.diagonal(k), (0, k)) for k in range(min(band.taps, size))]
        )
        diagonals[0] += 1e-7
        small = linalg.solveh_banded(diagonals, enlarging.T @ self.samples, lower=True)
        return np.asarray(enlarging @ small - self.samples)

    def dip(self, kernel: str, size: int) -> float:
        beside = (self.error(kernel, min(size + step, self.length)) + NOISE for step in (-2, 2))
        return (self.error(kernel, size) + NOISE) / min(beside)

    @cached_property
    def blocky(self) -> bool:
        """JPEG's blocks make dips at eighths of the length. One at 7/8 gives them away."""
        size = round(self.length * 7 / 8)
        return size in self.sizes and PERFECT < self.dip("lanczos3", size) < SHALLOW

    def is_jpeg_echo(self, size: int) -> bool:
        return self.blocky and any(abs(size - self.length * j / 8) < 2 for j in (5, 6, 7))

    def suspects(self) -> list[int]:
        if not self.sizes:
            return []
        # Differences take out the jump between a line's two ends.
        spectra = np.fft.fft(np.diff(self.samples, axis=0, append=self.samples[-1:]), axis=0)
        phases = (spectra / (np.abs(spectra) + 1e-6)).astype(np.complex64)
        sizes = np.array(self.sizes)
        reach = np.clip(np.minimum(sizes // 6, (self.length - sizes) // 2), 1, MIRROR_REACH)
        agreement = np.zeros(len(sizes), complex)
        for distance in range(1, int(reach.max()) + 1):
            below = sizes // 2 - distance
            mirrored = np.einsum("ij,ij->i", phases[below], phases[(sizes - below) % self.length])
            agreement += mirrored * (distance <= reach)
        strongest = np.argsort(-np.abs(agreement) / np.sqrt(reach), kind="stable")
        ranked = (int(size) for size in sizes[strongest] if not self.is_jpeg_echo(size))
        return list(islice(ranked, SUSPECTS))

    def deepest(self, sizes: list[int]) -> tuple[float, int]:
        """The deepest dip among these sizes, and its place."""
        found = [(1.0, self.length)]
        for size in sizes:
            if size in self.sizes and not self.is_jpeg_echo(size):
                scout = min(SCOUTS, key=lambda kernel: self.error(kernel, size))
                found.append((self.dip(scout, size), size))
        depth, size = min(found)
        if size < self.length:
            depth = self.dip(min(KERNELS, key=lambda kernel: self.error(kernel, size)), size)
        return depth, size

    def curve(self, kernel: str, around: int) -> tuple[list[int], list[float]]:
        coarse = self.sizes[:: max(1, len(self.sizes) // 80)]
        sizes = sorted(
            {*coarse, *(size for size in range(around - 10, around + 11) if size in self.sizes)}
        )
        return sizes, [max(self.error(kernel, size), NOISE) for size in sizes]


def sample_lines(image: Array, alpha: bool) -> list[Lines]:
    """The busiest of evenly spread rows, then the same of columns."""
    axes = []
    for lines in (image, image.swapaxes(0, 1)):
        planes = seen(lines[:: -(-len(lines) // POOL)], alpha, background=0)
        grey = np.tensordot(BT601, planes, 1) if len(planes) == 3 else planes.mean(axis=0)
        busiest = np.argsort(-np.abs(np.diff(grey, axis=1)).sum(axis=1))[:LINES]
        axes.append(Lines(np.ascontiguousarray(grey[busiest].T, float) * LEVELS))
    return axes


def round_trip_error(image: Array, alpha: bool, kernel: str, size: Size) -> float:
    shrinking = Shrinking(
        find_downsampler("idid"), find_interpolator(kernel), Layout(size=size), SolverOptions()
    )
    small, recipe = shrinking(image, alpha)
    return float(error_map(Task(image, recipe, alpha).round_trip(small)).mean())


def detect(image: Array, alpha: bool) -> Detection | None:
    axes = sample_lines(image, alpha)
    dips = [lines.deepest(lines.suspects()) for lines in axes]
    clearer = dips.index(min(dips))
    (depth, size), lead, other = dips[clearer], axes[clearer], axes[1 - clearer]
    if depth > SHALLOW:
        return None
    # Most enlargements keep the shape, which tells where to look on the other axis.
    expected = round(size * other.length / lead.length)
    second = other.deepest([expected - 1, expected, expected + 1])
    if dips[1 - clearer][0] < min(DEEP, second[0] / 2 if second[0] < SHALLOW else 1):
        second = dips[1 - clearer]
    if second[0] > SHALLOW:
        if depth > DEEP:
            return None
        second = 1.0, other.length
    dips[1 - clearer] = second
    enlarged = [
        (lines, size) for lines, (_, size) in zip(axes, dips, strict=True) if size < lines.length
    ]
    errors = {
        k: float(np.mean([lines.error(k, size) for lines, size in enlarged])) for k in KERNELS
    }
    native = Size(dips[0][1], dips[1][1])
    # At exactly 2× several kernels span the same lines. Only the true one has a small image of
    # whole levels, which a real round trip shows.
    fitting = [k for k in KERNELS if errors[k] <= 1.05 * min(errors.values()) + 1e-3]
    kernel = fitting[0]
    if len(fitting) > 1:
        kernel = min(fitting, key=lambda k: round_trip_error(image, alpha, k, native))
    return Detection(native, kernel, errors[kernel])
