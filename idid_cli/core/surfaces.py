"""Tell maps of depth or height from grey photographs, and find the value that marks their holes."""

import numpy as np

from idid_cli.core.samples import Array, holds_value, limits

SAMPLED_ROWS = 64
CLIFF, SLOPE = 0.1, 0.01
"""The least steps between neighbours that count as either, as shares of the whole range."""
MOST_ROUGHNESS = 0.03
"""Nine steps of ten are smaller than this share."""
LEAST_GAP = 0.02
"""Between a hole's value and the nearest data, as a share of the data's range."""


def is_deep_channel(image: Array) -> bool:
    return image.shape[2] == 1 and image.itemsize > 1


def looks_like_surfaces(image: Array, nodata: float | None) -> bool:
    """One channel that is smooth but for cliffs. A lens spreads its edges over several pixels."""
    lines = image[:: max(1, len(image) // SAMPLED_ROWS)]
    values = lines.astype(float)
    if nodata is not None:
        values[holds_value(lines, nodata)] = np.nan
    steps = abs(np.diff(values, axis=1))
    steps = steps[steps >= 0]
    if not steps.any():
        return False
    steps /= np.nanmax(values) - np.nanmin(values)
    noise, roughness = np.quantile(steps, [0.5, 0.9])
    cliffs = steps[steps > CLIFF].sum()
    slopes = steps[steps > max(SLOPE, 5 * noise)].sum() - cliffs
    return bool(roughness < MOST_ROUGHNESS and slopes < cliffs / 2)


def hole_value(image: Array) -> float | None:
    """0, a negative number or the type's largest, where it stands apart from a map's values."""
    if not is_deep_channel(image):
        return None
    lines = image[:: max(1, len(image) // (4 * SAMPLED_ROWS))]
    low, high = float(lines.min()), float(lines.max())
    for value in [low] * (low <= 0) + [high] * (high == limits(image.dtype)[1]):
        rest = lines[lines != value].astype(float)
        if rest.size and abs(rest - value).min() > LEAST_GAP * np.ptp(rest) > 0:
            return value if looks_like_surfaces(image, None) else None
    return None
