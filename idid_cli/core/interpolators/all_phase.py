"""The all-phase DCT kernel and its directional extension (Ding and Li)."""

from functools import cache

import numpy as np

from idid_cli.core.interpolators.base import Interpolator, from_doubling, from_kernel
from idid_cli.core.kernels import BILINEAR, Kernel
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.operators import PHASES, Operator, interleave, separable, split_phases
from idid_cli.core.names import Method, Parameter
from idid_cli.core.samples import Array

BAND_ORDER = 6
"""N of the band filters, which have 2N - 1 taps each way."""


def apdct_kernel(n: int) -> Kernel:
    """Equation 5: the mean of the DCT interpolations in all n-sample windows around a point."""
    frequencies = np.arange(n) * np.pi / n
    scales = np.where(frequencies == 0, 1, 2) / n

    def function(x: Array) -> Array:
        total = np.zeros_like(x)
        for sample in range(n):
            place = sample + x
            basis = np.cos((place[..., None] + 0.5) * frequencies)
            value = basis @ (scales * np.cos((sample + 0.5) * frequencies))
            total += value * ((place >= 0) & (place < n - 1))
        return total / (n - 1)

    return Kernel(function, n - 1)


def all_phase_filter(response: Array) -> Array:
    """Equations 6 to 8: the symmetric filter with a given sequency response."""
    n = len(response)
    i, angle = np.arange(n)[:, None], np.arange(1, n) * np.pi / n
    waves = (n - i) * np.cos(i * angle) - np.sin(i * angle) / np.sin(angle)
    transform = np.hstack([n - i, waves]) / n**2
    return np.pad(transform @ response @ transform.T, (n - 1, 0), "reflect")


def convolved(a: Array, b: Array) -> Array:
    shape = tuple(np.add(a.shape, b.shape) - 1)
    spectrum = np.fft.rfft2(a, shape) * np.fft.rfft2(b, shape)
    return np.fft.irfft2(spectrum, shape)


def centred(kernel: Array, side: int) -> Array:
    return np.pad(kernel, (side - len(kernel)) // 2)


def complement(kernel: Array) -> Array:
    return centred(np.ones((1, 1)), len(kernel)) - kernel


def turned(kernel: Array) -> Array:
    """Rotate by 45° onto the lattice of diagonal neighbours."""
    reach = len(kernel) // 2
    row, column = np.indices(kernel.shape) - reach
    rotated = np.zeros((4 * reach + 1,) * 2)
    rotated[2 * reach + row + column, 2 * reach + column - row] = kernel
    return rotated


@cache
def band_filters() -> dict[str, Array]:
    """The low band and four directional bands, named for the edges that they hold."""
    v, u = np.indices((BAND_ORDER, BAND_ORDER))
    low = all_phase_filter(1.0 * (np.maximum(u, v) < BAND_ORDER / 2))
    # The four leaves lie along the axes and reach 22.5° to either side.
    clover = all_phase_filter(1.0 * (np.minimum(u, v) <= np.tan(np.pi / 8) * np.maximum(u, v)))
    fan = all_phase_filter((np.sign(v - u) + 1) / 2)
    axial, oblique = (convolved(complement(low), part) for part in (clover, complement(clover)))
    filters = {
        "low": low,
        "horizontal": convolved(axial, fan),
        "vertical": convolved(axial, complement(fan)),
        "falling": convolved(oblique, turned(fan)),
        "rising": convolved(oblique, complement(turned(fan))),
    }
    side = max(map(len, filters.values()))
    return {name: centred(kernel, side) for name, kernel in filters.items()}


def directional_kernels(n: int) -> dict[str, Array]:
    """2× kernels on the large grid: APDCT along a band's edges, and linear across them."""
    places = np.arange(3 - 2 * n, 2 * n - 2) / 2
    long, short = apdct_kernel(n).function(places), BILINEAR.function(places)
    # Diagonal pixels come first; each of the rest is the mean of its four neighbours.
    falling = convolved(np.diag(long), np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4)
    return {
        "low": np.outer(long, long),
        "horizontal": np.outer(short, long),
        "vertical": np.outer(long, short),
        "rising": falling[::-1],
        "falling": falling,
    }


@cache
def phase_filters(n: int) -> Array:
    """Splitting, enlarging and summing are all linear, so they fold into one filter a phase."""
    side = 4 * n + 1
    kernels, parts = directional_kernels(n), []
    for name, band in band_filters().items():
        spread = np.zeros((2 * len(band) - 1,) * 2)
        spread[::2, ::2] = band
        parts.append(convolved(spread, centred(kernels[name], side)))
    return np.concatenate(split_phases(np.pad(np.sum(parts, axis=0), (0, 1))[None]))


def directional_doubling(n: int, small: Array) -> Operator:
    filters = phase_filters(n)
    reach = filters.shape[1] // 2
    # Multiples of 32 keep the transforms fast.
    shape = [-(-(extent + 2 * reach) // 32) * 32 for extent in small.shape[1:]]
    rows, columns = (
        Banded.selection(np.arange(padded) - reach, extent)
        for padded, extent in zip(shape, small.shape[1:], strict=True)
    )
    spectra = np.fft.rfft2(filters, shape).astype(np.complex64)
    valid = (slice(None), *(slice(2 * reach, 2 * reach + extent) for extent in small.shape[1:]))

    def apply(padded: Array) -> Array:
        spectrum = np.fft.rfft2(padded)
        phases = [np.fft.irfft2(spectrum * phase, shape)[valid] for phase in spectra]
        return interleave(phases).astype(padded.dtype, copy=False)

    def adjoint(large: Array) -> Array:
        padded = np.zeros((len(PHASES), len(large), *shape), large.dtype)
        padded[:, *valid] = split_phases(large)
        spectrum = (np.fft.rfft2(padded) * spectra.conj()[:, None]).sum(axis=0)
        return np.fft.irfft2(spectrum, shape).astype(large.dtype, copy=False)

    return Operator(apply, adjoint) @ separable(rows, columns)


def apnsct(name: str, n: int) -> Interpolator:
    return from_doubling(name, lambda small: directional_doubling(n, small), adaptive=False)


WINDOW = {"n": Parameter(6, 2, 16)}
METHODS: list[Method[Interpolator]] = [
    Method(
        "apdct", "All-phase DCT kernel", lambda name, n: from_kernel(name, apdct_kernel(n)), WINDOW
    ),
    Method("apnsct", "APDCT along the edges of four directional bands", apnsct, WINDOW),
]
