"""Normal maps: X, Y and Z from -1 to 1, stored as red, green and blue from 0 to white."""

import numpy as np

from idid_cli.core.samples import Array, peak, quantise

ROUNDING = 0.008
"""More than 8 bits can change a unit vector's length or its Z by."""
LOOSE_LENGTH = 0.1
"""What JPEG or an earlier resize does to the length of most normals."""
SAMPLED_SIDE = 128


def vectors_of(pixels: Array) -> Array:
    return np.asarray(pixels[..., :3] * np.float32(2 / peak(pixels.dtype)) - 1)


def lengths_of(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...c,...c->...", vectors, vectors)))


def faces_outward(pixels: Array) -> bool:
    """Whether Z follows from X and Y, as in a tangent-space map. Stray texels do not count."""
    return bool(np.mean(pixels[..., 2] < (0.5 - LOOSE_LENGTH / 2) * peak(pixels.dtype)) < 0.01)


def with_z(pixels: Array) -> Array:
    """A map of X and Y alone, as BC5 stores it, has two channels or no blue."""
    if pixels.shape[2] > 2 and pixels[..., 2].any():
        return pixels
    z = np.sqrt(np.maximum(1 - np.square(vectors_of(pixels[..., :2])).sum(axis=2), 0))
    blue = quantise((z + 1) * (peak(pixels.dtype) / 2), pixels.dtype).astype(pixels.dtype)
    return np.dstack([pixels[..., :2], blue, pixels[..., 3:]])


def normalise(level: Array, outward: bool) -> None:
    """In place, for floats with white at 1. Vectors that cancel out point straight outward."""
    vectors = vectors_of(level)
    if outward:
        np.maximum(vectors[..., 2], 0, out=vectors[..., 2])
    vectors[lengths_of(vectors) < ROUNDING] = 0, 0, 1
    vectors /= 2 * lengths_of(vectors)[..., None]
    level[..., :3] = vectors + 0.5


def with_unit_length(pixels: Array, outward: bool) -> Array:
    """For stored samples. Those that are as right as rounding lets them be stay as they are."""
    result = pixels.copy()
    for row in result:
        vectors = vectors_of(row)
        wrong = (abs(lengths_of(vectors) - 1) > ROUNDING) | (outward & (vectors[:, 2] < -ROUNDING))
        if wrong.any():
            normalise(mended := (vectors[wrong] + 1) / 2, outward)
            row[wrong, :3] = quantise(mended * peak(pixels.dtype), pixels.dtype)
    return result


def some_vectors(pixels: Array) -> Array:
    down, across = (max(1, side // SAMPLED_SIDE) for side in pixels.shape[:2])
    return vectors_of(pixels[::down, ::across]).reshape(-1, 3)


def unit_share(pixels: Array) -> float:
    return float(np.mean(abs(lengths_of(some_vectors(pixels)) - 1) < LOOSE_LENGTH))


def looks_like_normals(pixels: Array) -> bool:
    """Unit vectors that point outward on the whole."""
    if pixels.shape[2] < 3:
        return False
    x, y, z = some_vectors(pixels).mean(axis=0)
    return bool(max(abs(x), abs(y)) < 0.15 and z > 0.4 and unit_share(pixels) > 0.7)
