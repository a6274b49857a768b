"""Convert pixels from an ICC profile to sRGB, at their own depth, through Little CMS."""

from functools import lru_cache
from itertools import product

import numpy as np
from imagecodecs import CmsError, cms_profile, cms_transform

from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, to_encoded, to_linear, with_depth
from idid_cli.files.metadata.colour import profile_space

FLOAT = np.dtype(np.float32)
STRIP_PIXELS = 1 << 20
"""Enough to repay setting up a transform, in copies of 12 MB."""
PROBE_LEVELS = 0, 8, 24, 64, 128, 192, 255
"""Closer in the dark, where the usual curves differ most."""


def transformed(colours: Array, profile: bytes) -> Array:
    """(height, width, 1 or 3) bytes or floats. Grey stays grey, and floats are not clipped."""
    is_grey, has_grey_profile = colours.shape[2] == 1, profile_space(profile) == "GRAY"
    if has_grey_profile:
        colours = colours[..., 0]
    elif is_grey:
        colours = colours.repeat(3, axis=2)
    rgb: Array = cms_transform(
        np.ascontiguousarray(colours),
        profile,
        cms_profile("srgb"),
        colorspace="gray" if has_grey_profile else "rgb",
        outcolorspace="rgb",
    )
    return rgb[..., 1:2] if is_grey else rgb


def in_srgb(colours: Array, profile: bytes) -> Array:
    """For a profile that `is_usable`."""
    dtype = colours.dtype
    if colours.shape[2] == 1 and colours.dtype.kind == "u":
        levels = np.arange(256**colours.itemsize, dtype=colours.dtype)[None, :, None]
        table = with_depth(transformed(with_depth(levels, FLOAT), profile), dtype)
        return np.asarray(table.ravel()[colours])
    result, rows = np.empty(colours.shape, dtype), max(1, STRIP_PIXELS // colours.shape[1])
    # Little CMS has a fast path for bytes. For words it has a coarse table, so they go as floats.
    work_type = dtype if dtype == np.uint8 else FLOAT

    def convert(top: int) -> None:
        strip = transformed(with_depth(colours[top : top + rows], work_type), profile)
        result[top : top + rows] = with_depth(strip, dtype)

    parallel_map(convert, range(0, len(colours), rows))
    return result


@lru_cache(maxsize=8)
def probed(profile: bytes | None, grey: bool) -> Array | None:
    """What a grid of stored colours is in sRGB. None if the profile is unusable."""
    grid = np.array([list(product(PROBE_LEVELS, repeat=1 if grey else 3))], FLOAT) / 255
    try:
        return transformed(grid, profile) if profile else grid
    except (CmsError, ValueError):
        return None


def is_usable(profile: bytes, grey: bool) -> bool:
    return (found := probed(profile, grey)) is not None and bool(np.isfinite(found).all())


def look_alike(a: bytes | None, b: bytes | None, grey: bool) -> bool:
    """Whether two profiles show every colour within about a level. None stands for sRGB."""
    first, second = probed(a, grey), probed(b, grey)
    if a == b or first is None or second is None:
        return a == b
    # Beside a bright channel a dark one is far less certain, and far less visible.
    first, second = to_linear(first), to_linear(second)
    brightest = np.maximum(first.max(axis=2, keepdims=True), 0)
    apart = to_encoded(brightest + np.abs(first - second)) - to_encoded(brightest)
    return bool(apart.max() < 1 / 255)
