"""Normal maps: X, Y and Z from -1 to 1, stored as red, green and blue from 0 to white."""

from functools import reduce

import numpy as np

from idid_cli.core.samples import Array, peak, quantise

ROUNDING = 0.008
"""More than 8 bits can change a unit vector's length or its Z by."""
LOOSE_LENGTH = 0.1
"""What JPEG or an earlier resize does to the length of most normals."""
BLACK = 0.06
"""Below this in every channel, with room for JPEG's noise."""
RIM_Z = 0.2
"""Half blended with black, a normal can have unit length again, but then lies this low."""
SAMPLED_SIDE = 128


def vectors_of(pixels: Array) -> Array:
    return np.asarray(pixels[..., :3] * np.float32(2 / peak(pixels.dtype)) - 1)


def lengths_of(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...c,...c->...", vectors, vectors)))


def faces_outward(pixels: Array) -> bool:
    """Whether Z follows from X and Y, as in a tangent-space map. Stray texels do not count."""
    return bool(np.mean(pixels[..., 2] < (0.5 - LOOSE_LENGTH / 2) * peak(pixels.dtype)) < 0.01)


def is_unit(pixels: Array) -> Array:
    return np.asarray(abs(lengths_of(vectors_of(pixels)) - 1) < LOOSE_LENGTH)


def is_black(pixels: Array) -> Array:
    """No unit vector comes near black, even as X and Y alone."""
    return np.asarray(
        reduce(np.maximum, np.moveaxis(pixels[..., :3], 2, 0)) < BLACK * peak(pixels.dtype)
    )


def with_blended_rim(empty: Array, pixels: Array) -> Array:
    """Also the texels beside the empty ones that a baker has blended with black."""
    beside = np.pad(empty, 1)
    beside = beside[:-2] | beside[1:-1] | beside[2:]
    beside = beside[:, :-2] | beside[:, 1:-1] | beside[:, 2:]
    rim, found = beside & ~empty, empty.copy()
    is_tangent = beside.all() or faces_outward(pixels[~beside])
    found[rim] = ~is_unit(pixels[rim]) | (is_tangent & (vectors_of(pixels[rim])[:, 2] < RIM_Z))
    return empty if found.all() else found


def with_z(pixels: Array) -> Array:
    """Blue is made anew from X and Y."""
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


def hold_tilt(level: Array, *spans: tuple[Array, Array]) -> None:
    """In place, for outward unit vectors as `normalise` leaves them. A mean of vectors is short,
    and making it longer tilts it. So X and Y return to their spans, and Z makes up the length.
    """
    for axis, span in enumerate(spans):
        level[..., axis] = level[..., axis].clip(*span)
    level[..., 2] = 0.5 + np.sqrt(np.maximum(0.25 - np.square(level[..., :2] - 0.5).sum(axis=2), 0))
    normalise(level, outward=True)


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


def some_texels(pixels: Array) -> Array:
    """An even sample, as (count, channels). Black ones are left out, unless all are."""
    down, across = (max(1, side // SAMPLED_SIDE) for side in pixels.shape[:2])
    some = pixels[::down, ::across]
    black = is_black(some)
    return np.asarray(some[~black | black.all()])


def looks_like_normals(pixels: Array) -> bool:
    """Unit vectors that point outward on the whole."""
    if pixels.shape[2] < 3:
        return False
    some = some_texels(pixels)
    x, y, z = vectors_of(some).mean(axis=0)
    return bool(max(abs(x), abs(y)) < 0.15 and z > 0.4 and is_unit(some).mean() > 0.7)


def has_x_in_alpha(pixels: Array) -> bool:
    """As in DXT5nm, where green is Y and red holds nothing, or a copy of it."""
    if pixels.shape[2] < 4:
        return False
    some = some_texels(pixels)
    x, y = vectors_of(some[:, [3, 1]]).T
    is_centred = max(abs(x.mean()), abs(y.mean())) < 0.3 and np.mean(np.hypot(x, y) < 1.05) > 0.95
    red = some[:, 0] / peak(some.dtype)
    is_other = some[:, 2].any() and is_unit(some).mean() < 0.5
    return bool(is_centred and (red.min() > 1 - BLACK or red.max() < BLACK or is_other))
