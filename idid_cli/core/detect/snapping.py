"""From a measured grid to the plainest one that fits as well."""

from fractions import Fraction

from idid_cli.core.detect.grid import Grid
from idid_cli.core.detect.naming import COMMON, Fit

FARTHEST = 0.25
"""Small pixels."""
AS_WELL = 1.02
LARGEST_DENOMINATOR = 9
VIPS_ORIGIN = -0.5


def whole_grid(fit: Fit) -> Grid:
    return Grid.whole(fit.lines.length, max(1, round(fit.grid.step * fit.lines.length)))


def vips_grid(fit: Fit) -> Grid:
    return Grid(whole_grid(fit).step, VIPS_ORIGIN)


def simple_grid(fit: Fit) -> Grid:
    """A crop of an enlargement by a ratio such as 3/2, on the center or the corner grid."""
    ratio = Fraction(fit.grid.step).limit_denominator(LARGEST_DENOMINATOR)
    step, origin = fit.grid.turned(float(ratio), fit.lines.length)
    return Grid(step, round(origin * 2 * ratio.denominator) / (2 * ratio.denominator))


def fits_as_well(fit: Fit, plain: Grid, kernel: str) -> bool:
    lines, grid = fit
    distance = grid.distance(plain, lines.length)
    # ffmpeg rounds its step to 16 binary places, so it drifts from the grid that it means.
    if kernel != "nearest" and distance < 0.005 + lines.length / 2**17:
        return True
    # Where the pixels fall on few phases, another kernel on another grid can pass for the true one.
    allowed = AS_WELL * lines.error(kernel, grid) + 0.003
    return distance < FARTHEST and any(lines.error(k, plain) <= allowed for k in (kernel, *COMMON))


def is_whole(fit: Fit, kernel: str) -> bool:
    return fits_as_well(fit, whole_grid(fit), kernel)


def snapped(fit: Fit, kernel: str) -> Fit:
    plain = (
        grid for grid in (whole_grid(fit), simple_grid(fit)) if fits_as_well(fit, grid, kernel)
    )
    return Fit(fit.lines, next(plain, fit.grid))
