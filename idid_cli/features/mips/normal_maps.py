"""Normal maps as bakers and engines leave them: with gutters, without Z, or packed otherwise."""

import numpy as np

from idid_cli.core.mips import normals
from idid_cli.core.samples import Array, peak
from idid_cli.errors import Warn

USUAL_SHARE = 0.9
"""Of a map's vectors that are near unit length, and of a gutter's alpha that is clear or opaque."""


def unpacked(pixels: Array, clear_is_empty: bool, warn: Warn) -> tuple[Array, Array | None]:
    """Unit vectors, and if some texels are empty, how much each counts."""
    white, empty = pixels.dtype.type(peak(pixels.dtype)), normals.is_black(pixels)
    counts = np.full(empty.shape, white)
    if clear_is_empty:
        counts = pixels[..., 3]
        hidden = pixels[(counts == 0) & ~empty]
        if hidden.size and np.ptp(hidden[:, :3], axis=0).any() and normals.is_unit(hidden).all():
            warn("the normals of its clear texels are replaced; --alpha data keeps them")
    counts = counts * ~empty
    if not counts.any():
        counts, empty = np.full(empty.shape, white), np.zeros_like(empty)
    pixels = with_missing_z(pixels, counts > 0, warn)
    if empty.any():
        counts = counts * ~normals.with_blended_rim(counts == 0, pixels)
    known = pixels[counts > 0] if counts.min() == 0 else pixels.reshape(-1, pixels.shape[2])
    if normals.is_unit(known[:: len(known) >> 14 | 1]).mean() < USUAL_SHARE:
        warn(
            "many of its vectors are far from unit length, and are corrected; "
            "if it is packed otherwise, give --kind data"
        )
    pixels = normals.with_unit_length(pixels, normals.faces_outward(known))
    return pixels, counts if counts.min() == 0 else None


def marks_gutter(alpha: Array) -> bool:
    """A height or another map in alpha has many values between clear and opaque."""
    clear, opaque = (np.mean(alpha == value) for value in (0, peak(alpha.dtype)))
    return bool(clear and opaque and clear + opaque > USUAL_SHARE)


def with_missing_z(pixels: Array, known: Array, warn: Warn) -> Array:
    """A map of X and Y alone, as BC5 stores it, has two channels or a blue that says nothing."""
    blue = pixels[..., 2:3][known]
    if not blue.any():
        return normals.with_z(pixels)
    if blue.min() < blue.max():
        return pixels
    whole = normals.with_z(pixels)
    error = abs(normals.vectors_of(whole[known]) - normals.vectors_of(pixels[known])).max()
    if error <= normals.ROUNDING * 2 or blue.max() < peak(pixels.dtype) / 2 - 1:
        return pixels
    warn("its blue is the same everywhere, so Z is made anew from X and Y")
    return whole
