"""XYB, the colour space of JPEG XL (ISO/IEC 18181-1), scaled as SSIMULACRA2 scales it.

Planes are (1 or 3, height, width) float32. Grey counts as three equal channels.
"""

from functools import lru_cache

import numpy as np

from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.samples import Array, Coding, power

ABSORBANCE = np.array(
    [[0.30, 0.622, 0.078], [0.23, 0.692, 0.078], [0.24342269, 0.20476744, 0.55180987]], np.float32
)
"""From linear sRGB to the responses of the long, medium and short cones."""
BIAS = 0.0037930733
CONES_TO_XYB = np.array([[7, -7, 0], [0.5, 0.5, 0], [-0.5, -0.5, 1]], np.float32)
"""From the responses' cube roots to 14·X, Y and B − Y."""
X, Y, B = range(3)
OFFSETS = np.array([0.42, 0.01 - BIAS ** (1 / 3), 0.55], np.float32)
"""They bring each channel between 0 and 1."""
WINDOW = np.array([0.009414, 0.036011, 0.109335, 0.212929, 0.264622])
"""From the rim to the centre: Charalampidis' three-cosine Gaussian of sigma 1.5, as in libjxl."""
WINDOW_RADIUS = len(WINDOW) - 1


def mixed(matrix: Array, planes: Array) -> Array:
    return np.asarray(matrix @ planes.reshape(len(planes), -1)).reshape(-1, *planes.shape[1:])


def absorbance(channels: int) -> Array:
    return ABSORBANCE if channels == 3 else ABSORBANCE.sum(axis=1, keepdims=True)


def cone_roots(linear: Array, count: int = 3) -> Array:
    """The cube roots of the first `count` responses. X and Y need only two."""
    responses = mixed(absorbance(len(linear))[:count], linear)
    np.maximum(responses, 0, out=responses)
    responses += BIAS
    return power(responses, 1 / 3)


def to_xyb(linear: Array, channels: list[int]) -> Array:
    roots = cone_roots(linear, 3 if B in channels else 2)
    planes = mixed(CONES_TO_XYB[channels, : len(roots)], roots)
    planes += OFFSETS[channels, None, None]
    return planes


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
