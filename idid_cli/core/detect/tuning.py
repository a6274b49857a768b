"""Kernels that are on no list: a cubic's b and c, or a blur, fitted to the lines."""

from collections.abc import Sequence

import numpy as np

from idid_cli.core.detect.grid import Enlargement
from idid_cli.core.detect.naming import AxisFit, mean_error
from idid_cli.core.samples import Array

NUDGE, ROUNDS, LONGEST_MOVE = 0.01, 3, 0.15
"""The last printed digit; then enough steps to get from bicubic to Mitchell's b or Keys' -0.75."""
EVERY = 3
"""One line in this many is enough for two numbers."""
BLURRED = "bilinear", "bicubic", "lanczos3", "spline36"


def tuned_kernel(fits: Sequence[AxisFit]) -> str:
    names = [tuned(fits, "cubic:b={:g}:c={:g}", [0, 0.5])]
    names += [tuned(fits, f"{kernel}:blur={{:g}}", [1]) for kernel in BLURRED]
    return min(names, key=lambda name: mean_error(fits, name))


def tuned(fits: Sequence[AxisFit], pattern: str, start: list[float]) -> str:
    """Gauss-Newton steps on the numbers in a kernel's name."""

    def residual(values: Array) -> Array:
        name = pattern.format(*values)
        parts = (
            Enlargement(name, grid.open_axis(lines.length)).residual(lines.samples[:, ::EVERY])
            for lines, grid in fits
        )
        return np.concatenate([part.ravel() for part in parts])

    values = np.array(start, float)
    for _ in range(ROUNDS):
        here = residual(values)
        slopes = [(residual(values + nudge) - here) / NUDGE for nudge in NUDGE * np.eye(len(start))]
        move = np.linalg.lstsq(np.transpose(slopes), -here, rcond=1e-2)[0]
        longest = np.abs(move).max()
        values += move * LONGEST_MOVE / max(longest, LONGEST_MOVE)
        if longest < NUDGE:
            break
    return pattern.format(*values.round(2) + 0.0)
