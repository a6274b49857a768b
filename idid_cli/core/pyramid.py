"""SSIMULACRA2's scales: halving a plane, and the Gaussian window that gives its local means."""

from functools import lru_cache

import numpy as np

from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.samples import Array, Coding

WINDOW = np.array([0.009414, 0.036011, 0.109335, 0.212929, 0.264622])
"""From the rim to the centre: Charalampidis' three-cosine Gaussian of sigma 1.5, as in libjxl."""
WINDOW_RADIUS = len(WINDOW) - 1


def halved(planes: Array) -> Array:
    """The means of 2×2 pixels. An odd side repeats its last line."""
    height, width = planes.shape[-2:]
    if height % 2 or width % 2:
        padding = [(0, 0)] * (planes.ndim - 2) + [(0, height % 2), (0, width % 2)]
        planes = np.pad(planes, padding, "edge")
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    sums: Array = rows[..., ::2] + rows[..., 1::2]
    sums *= 0.25
    return sums


@lru_cache(maxsize=64)
def window_matrix(size: int, zero_outside: bool) -> Banded:
    weights = np.tile(np.append(WINDOW, WINDOW[-2::-1]), (size, 1))
    starts = np.arange(size) - WINDOW_RADIUS
    return Banded.with_edges(starts, weights, size, "zero" if zero_outside else "mirror", "center")


def local_mean(plane: Array, *, zero_outside: bool = False) -> Array:
    rows, columns = (window_matrix(size, zero_outside) for size in plane.shape)
    return resample(plane[..., None], rows, columns, Coding(plane.dtype))[..., 0]
