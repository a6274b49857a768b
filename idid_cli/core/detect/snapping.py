"""From a measured grid to the plainest one that fits as well."""

from fractions import Fraction

from idid_cli.core.detect.grid import Grid
from idid_cli.core.detect.naming import COMMON, AxisFit

NEGLIGIBLE, FARTHEST = 0.015, 0.25
"""Small pixels between two grids. Under the first they are one, since rounding to 8 bits moves a
measured grid that far. The second is halfway to the opposite phase."""
SLACK = 0.02
"""The share by which the error may rise at a shallow dip, where noise moves the measured grid."""
LARGEST_DENOMINATOR = 9
"""Of a simple step. It admits the factors that people type, up to 2.25 and 4.5."""
VIPS_ORIGIN = -0.5


def whole_grid(fit: AxisFit) -> Grid:
    return Grid.whole(fit.lines.length, max(1, round(fit.grid.step * fit.lines.length)))


def vips_grid(fit: AxisFit) -> Grid:
    return Grid(whole_grid(fit).step, VIPS_ORIGIN)


def simple_grid(fit: AxisFit) -> Grid:
    """A crop of an enlargement by a ratio such as 3/2, on the center or the corner grid."""
    ratio = Fraction(fit.grid.step).limit_denominator(LARGEST_DENOMINATOR)
    step, origin = fit.grid.turned(float(ratio), fit.lines.length)
    return Grid(step, round(origin * 2 * ratio.denominator) / (2 * ratio.denominator))


def fits_as_well(fit: AxisFit, plain: Grid, kernel: str) -> bool:
    lines, grid = fit
    distance = grid.distance(plain, lines.length)
    # ffmpeg rounds its step to 16 binary places, so it drifts from the grid that it means.
    if kernel != "nearest" and distance < NEGLIGIBLE + lines.length / 2**17:
        return True
    if distance > FARTHEST:
        return False
    allowed = (1 + SLACK * lines.dip(kernel, grid) ** 2) * lines.error(kernel, grid) + 5e-4
    # Where the pixels fall on few phases, another kernel on another grid can pass for the true one.
    return any(lines.error(other, plain) <= allowed for other in (kernel, *COMMON))


def is_whole(fit: AxisFit, kernel: str) -> bool:
    return fits_as_well(fit, whole_grid(fit), kernel)


def snapped(fit: AxisFit, kernel: str) -> AxisFit:
    plain = (
        grid for grid in (whole_grid(fit), simple_grid(fit)) if fits_as_well(fit, grid, kernel)
    )
    return AxisFit(fit.lines, next(plain, fit.grid))
