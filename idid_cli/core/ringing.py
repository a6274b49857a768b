"""Rings that matter: those around a sun, which swamp a picture, and those beside a map's cliffs."""

import numpy as np

from idid_cli.core.samples import Array, holds_value
from idid_cli.core.surfaces import is_deep_channel, looks_like_surfaces

SAMPLED_ROWS = 256
"""Enough for the deciles of a picture, at a cost that hardly grows with it."""
MUCH = 0.05
"""The share of its range by which a map may be left."""


def worst_ring(large: Array, small: Array, nodata: float | None) -> tuple[float, float] | None:
    """How far `small` goes, and where `large` stops, if that is too far.

    A sharp filter overshoots any picture a little. For a picture, too far is more than most of it
    spans; but unsigned samples are clipped, and floats from 0 to 1 are an ordinary picture.
    """
    if large.dtype.kind == "u" and not is_deep_channel(large):
        return None
    data, result = (i if nodata is None else i[~holds_value(i, nodata)] for i in (large, small))
    if not (result.size and data.size):
        return None
    low, high, lowest, highest = map(float, (data.min(), data.max(), result.min(), result.max()))
    below, above, span = low - lowest, highest - high, high - low
    if not 0 < 0.01 * span < max(below, above):
        return None
    is_far = max(below, above) > MUCH * span
    if is_far and is_deep_channel(large) and looks_like_surfaces(large, nodata):
        return (lowest, low) if below > above else (highest, high)
    if large.dtype.kind == "u" or (low >= 0 and high <= 1):
        return None
    some = data[:: max(1, len(data) // SAMPLED_ROWS)] if nodata is None else data
    usual_low, usual_high = np.quantile(some.astype(float), [0.1, 0.9])
    if below > max(usual_high - low, 0.01 * span):
        return lowest, low
    return (highest, high) if above > max(high - usual_low, 0.01 * span) else None
