"""The ordinary resampling kernels."""

from functools import partial

from idid_cli.core import kernels
from idid_cli.core.interpolators.base import Interpolator, from_kernel
from idid_cli.core.names import Method, Parameter


def entry(name: str, summary: str, kernel: kernels.Kernel, *aliases: str) -> Method[Interpolator]:
    return Method(name, summary, partial(from_kernel, kernel=kernel), aliases=aliases)


METHODS: list[Method[Interpolator]] = [
    entry("nearest", "The nearest pixel", kernels.NEAREST),
    entry("box", "The nearest pixel; shrinking averages", kernels.BOX),
    entry("bilinear", "Straight lines between pixels", kernels.BILINEAR, "triangle"),
    entry("bicubic", "Keys' cubic, a = -0.5", kernels.BICUBIC, "catmull-rom"),
    Method(
        "cubic",
        "Mitchell and Netravali's two-parameter cubics",
        lambda name, b, c: from_kernel(name, kernels.cubic(b, c)),
        {"b": Parameter(0.0, -1, 2), "c": Parameter(0.5, -1, 2)},
    ),
    entry("bell", "Quadratic B-spline; smooths", kernels.BELL),
    entry("hermite", "Cubic with b = 0, c = 0", kernels.HERMITE),
    entry("mitchell", "Cubic with b = c = 1/3", kernels.MITCHELL),
    entry("bspline", "Cubic B-spline; smooths", kernels.BSPLINE, "b-spline"),
    entry("cubic-spline", "Interpolating cubic spline", kernels.CUBIC_SPLINE),
    entry("lanczos2", "Windowed sinc, 2 lobes", kernels.lanczos(2)),
    entry("lanczos3", "Windowed sinc, 3 lobes", kernels.LANCZOS3, "lanczos"),
    entry("lanczos4", "Windowed sinc, 4 lobes", kernels.lanczos(4)),
    entry("spline16", "Cubic spline through 4 samples", kernels.SPLINE16),
    entry("spline36", "Cubic spline through 6 samples", kernels.SPLINE36),
    entry("spline64", "Cubic spline through 8 samples", kernels.SPLINE64),
]
