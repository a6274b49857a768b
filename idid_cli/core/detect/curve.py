"""The round-trip error against the native length, for a plot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect.grid import Grid
from idid_cli.core.detect.lines import NOISE, Lines, spread_lines
from idid_cli.core.detect.periods import steps_sought
from idid_cli.core.detect.result import Detection
from idid_cli.core.detect.snapping import VIPS_ORIGIN
from idid_cli.core.samples import Array

COARSE_POINTS, FINE_REACH = 80, 10
"""Enough for the eye: points over the whole range, and sizes on each side of the one found."""


class Curve(NamedTuple):
    errors: dict[float, float]
    """By the number of small pixels that a line spans, in rising order."""
    native: float | None


def error_curve(frames: Sequence[Array], alpha: bool, found: Detection | None, axis: int) -> Curve:
    if found and found.region:
        x, y, width, height = found.region
        frames = [frame[y : y + height, x : x + width] for frame in frames]
    lines = Lines(spread_lines(frames, alpha, axis))
    low, high = (step * lines.length for step in steps_sought(lines.length))
    extents = set(np.linspace(low, high, COARSE_POINTS).round().tolist())
    native, start = None, 0.0
    if found and found.scale[axis] > 1:
        start, native = found.window[axis::2] if found.window else (0, found.size[axis])
        extents |= {native + change for change in range(-FINE_REACH, FINE_REACH + 1)}
    kernel, errors = found.kernel if found else "bicubic", {}
    for extent in sorted(
        extent for extent in extents if low - 1 <= extent <= high + 1 and low < high
    ):
        step = extent / lines.length
        grid = Grid(step, VIPS_ORIGIN if kernel == "vips" else start + (step - 1) / 2)
        errors[extent] = max(lines.error(kernel, grid), NOISE)
    return Curve(errors, native)
