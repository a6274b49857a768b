"""The coarse pass: which grids of samples could lie behind a set of lines.

Enlarging with `step` small pixels to a large one mirrors the spectrum about the frequency step / 2.
The part of a line near that frequency is then a real signal times exp(iπ (origin + step · i)).
Its square turns at a steady rate whatever the picture, so the square's spectrum has a peak at
`step`, with the phase 2π · origin, wherever a crop began.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect.grid import Grid
from idid_cli.core.samples import Array

SMALLEST_FACTOR, LARGEST_FACTOR = 1.05, 32
"""The range sought. Nearer to 1, the mirror leaves no room for a band."""
FEWEST_PIXELS, SHORTEST_LINE = 12, 24
"""Of the small image and the large one. A shorter line is mostly its two ends."""
REACH, FEWEST_BINS = 0.25, 12
"""How far a band extends from the mirror: as a share of the step, and at least. This share is
half of the way to zero frequency, past which the usual kernels leave no mirror image."""
OVERSAMPLING = 8
"""Places a peak within 1/16 of a small pixel, which is inside the dip."""
FAINTEST = 2.5
"""Times the median. One place in 75 of pure noise is higher."""
SIDE_LOBES = 3
"""Bins within which a weaker peak is taken for a stronger one's."""


class Peak(NamedTuple):
    strength: float
    """Its height over the median of the spectrum around it."""
    grid: Grid


def steps_sought(length: int) -> tuple[float, float]:
    return max(1 / LARGEST_FACTOR, FEWEST_PIXELS / length), 1 / SMALLEST_FACTOR


def find_peaks(lines: Array) -> list[Peak]:
    """Every peak for these (frames, count, length) lines, the strongest first."""
    length = lines.shape[-1]
    low, high = steps_sought(length)
    if length < SHORTEST_LINE:
        return []
    # The margins keep a peak that lies on either limit.
    step, last, peaks = low - 0.5 / length, high + 0.5 / length, []
    spectra = whitened_spectra(lines).reshape(-1, length // 2 + 1)
    while step < last:
        reach = min(max(REACH * step, FEWEST_BINS / length), (1 - step) / 2)
        following = min(step + max(reach, 1 / length), last)
        peaks += peaks_between(spectra, length, step, following, reach)
        step = following
    peaks.sort(reverse=True)
    places = np.array([peak.grid.step for peak in peaks]) * length
    clear = (not (abs(places[:rank] - at) < SIDE_LOBES).any() for rank, at in enumerate(places))
    return list(compress(peaks, clear))


def spectra_of(lines: Array) -> Array:
    from scipy import fft

    # Without the ramp between its two ends, a line has no jump where the FFT joins them.
    first, last = lines[..., :1], lines[..., -1:]
    ramp = np.linspace(0, 1, lines.shape[2], dtype=np.float32) * (last - first)
    return np.asarray(fft.rfft(lines - first - ramp))


def whitened_spectra(lines: Array) -> Array:
    from scipy import ndimage

    spectra = spectra_of(lines)
    # Each frame has a strength of its own, so that all get the same vote.
    strength = ndimage.uniform_filter1d(np.abs(spectra).mean(axis=1, keepdims=True), 9)
    return np.asarray(spectra / (np.abs(strength) + 1e-3))


def band_around(spectra: Array, length: int, step: float, reach: float) -> tuple[Array, int]:
    """The complex signal near that step's mirror, moved down to zero from the bin returned."""
    from scipy import fft

    middle, half = round(step / 2 * length), max(2, round(reach * length))
    first, stop = max(middle - half, 0), min(middle + half + 1, spectra.shape[-1])
    taper = np.cos(np.pi / 2 * (np.arange(first, stop) - middle) / (half + 1)) ** 2
    count = fft.next_fast_len(3 * (stop - first) // 2)
    return fft.ifft(spectra[..., first:stop] * taper.astype(np.float32), count), first


def peaks_between(spectra: Array, length: int, low: float, high: float, reach: float) -> list[Peak]:
    from scipy import fft

    band, first_bin = band_around(spectra, length, (low + high) / 2, reach)
    size = np.abs(band)
    # Dividing by the size keeps a few strong edges from outvoting the rest.
    squares = (band * band / (size + size.mean() + 1e-9) ** 1.5).sum(axis=0)
    spectrum = fft.fft(squares, len(squares) * OVERSAMPLING)
    first, stop = (math.ceil(step * length * OVERSAMPLING) for step in (low, high))
    around = max(0, (24 * OVERSAMPLING - (stop - first)) // 2) + 1
    places = np.arange(first - around, stop + around)
    values = spectrum.take(places - 2 * first_bin * OVERSAMPLING, mode="wrap")
    heights = np.abs(values) / (np.median(np.abs(values)) + 1e-9)
    inner = np.arange(around, len(places) - around)
    beside = np.maximum(heights[inner - 1], heights[inner + 1])
    tops = inner[heights[inner] >= np.maximum(beside, FAINTEST)]
    steps, phases = places[tops] / (length * OVERSAMPLING), np.angle(values[tops]) / (2 * np.pi)
    return [
        Peak(float(height), Grid(float(step), float(phase)))
        for height, step, phase in zip(heights[tops], steps, phases, strict=True)
    ]
