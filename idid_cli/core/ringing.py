"""Rings that swamp a picture: a sun, or a cliff, far beyond the values around it."""

import numpy as np

from idid_cli.core.samples import Array, holds_value

SAMPLED_ROWS = 256
"""Enough for the deciles of a picture, at a cost that hardly grows with it."""


def worst_ring(large: Array, small: Array, nodata: float | None) -> tuple[float, float] | None:
    """How far `small` goes, and where `large` stops, if that is more than most of it spans.

    A sharp filter overshoots any picture a little. Unsigned samples are clipped, and floats from 0
    to 1 are an ordinary picture.
    """
    if large.dtype.kind == "u":
        return None
    if nodata is not None:
        large, small = (image[~holds_value(image, nodata)] for image in (large, small))
    if not small.size:
        return None
    low, high = float(large.min()), float(large.max())
    if low >= 0 and high <= 1:
        return None
    some = large[:: max(1, len(large) // SAMPLED_ROWS)] if nodata is None else large
    usual_low, usual_high = np.quantile(some.astype(float), [0.1, 0.9])
    least, lowest, highest = 0.01 * (high - low), float(small.min()), float(small.max())
    if low < high and low - lowest > max(usual_high - low, least):
        return lowest, low
    if low < high and highest - high > max(high - usual_low, least):
        return highest, high
    return None
