"""XYB, the colour space of JPEG XL (ISO/IEC 18181-1), scaled as SSIMULACRA2 scales it.

Planes are (1 or 3, height, width) float32. Grey counts as three equal channels.
"""

import numpy as np

from idid_cli.core.samples import Array, power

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
