"""GeoTIFF's tie between pixels and the ground."""

import re
from typing import Any

import numpy as np

from idid_cli.files.metadata.change import Change

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, KEYS, GDAL_METADATA = 33550, 33922, 34264, 34735, 42112
TYPES = {
    PIXEL_SCALE: "d",
    TIE_POINTS: "d",
    TRANSFORMATION: "d",
    KEYS: "H",
    34736: "d",
    34737: "s",
    GDAL_METADATA: "s",
}
RASTER_TYPE, PIXEL_IS_POINT = 1025, 2
STATISTICS = re.compile(rb'<Item name="STATISTICS_[^<]*</Item>')


def is_whole(geo: dict[int, Any]) -> bool:
    scale, ties, matrix = (
        len(geo.get(tag, ())) for tag in (PIXEL_SCALE, TIE_POINTS, TRANSFORMATION)
    )
    return scale in (0, 2, 3) and ties % 6 == 0 and matrix in (0, 16)


def follow(geo: dict[int, Any], change: Change) -> dict[int, Any]:
    """For a change without a turn."""
    geo, keys = dict(geo), list(geo.get(KEYS, ()))
    kind = dict(zip(keys[4::4], keys[7::4], strict=False)).get(RASTER_TYPE)
    # Raster (0, 0) is the first pixel's corner, or in such a file its centre.
    inset = 0.5 if kind == PIXEL_IS_POINT else 0
    step = 1 / np.array(change.lengths(1, 1))
    origin = np.array(change.crop[:2]) + inset * step - inset
    ties = np.reshape(geo.get(TIE_POINTS, ()), (-1, 6)).astype(float)
    with np.errstate(all="ignore"):
        if PIXEL_SCALE in geo:
            scale = np.array(geo[PIXEL_SCALE], float)
            # Many readers expect the tie at (0, 0), so the ground moves and the raster stays.
            ties[:, 3:5] += (origin + ties[:, :2] * (step - 1)) * scale[:2] * (1, -1)
            scale[:2] *= step
            geo[PIXEL_SCALE] = tuple(scale)
        else:
            ties[:, :2] = (ties[:, :2] - origin) / step
        if TRANSFORMATION in geo:
            to_old = np.diag([*step, 1, 1])
            to_old[:2, 3] = origin
            geo[TRANSFORMATION] = tuple((np.reshape(geo[TRANSFORMATION], (4, 4)) @ to_old).ravel())
    if len(ties):
        geo[TIE_POINTS] = tuple(ties.ravel())
    if GDAL_METADATA in geo:
        geo[GDAL_METADATA] = STATISTICS.sub(b"", geo[GDAL_METADATA])
    return geo
