"""The ordinary resampling kernels."""

from collections.abc import Callable

from idid_cli.core import kernels
from idid_cli.core.interpolators.base import Interpolator, from_kernel
from idid_cli.core.kernels import Kernel
from idid_cli.core.names import Method, Parameter

BLUR = Parameter(1.0, 0.5, 4, implied=True)
TAPS = Parameter(3, 1, 64, ends_name=True)


def family(
    name: str, summary: str, make: Callable[..., Kernel], *aliases: str, **parameters: Parameter
) -> Method[Interpolator]:
    def build(name: str, blur: float, **values: float) -> Interpolator:
        return from_kernel(name, kernels.blurred(make(**values), blur))

    return Method(name, summary, build, {**parameters, "blur": BLUR}, aliases)


def entry(name: str, summary: str, kernel: Kernel, *aliases: str) -> Method[Interpolator]:
    return family(name, summary, lambda: kernel, *aliases)


METHODS: list[Method[Interpolator]] = [
    entry("nearest", "The nearest pixel", kernels.NEAREST),
    entry("box", "The nearest pixel; shrinking averages", kernels.BOX),
    entry("bilinear", "Straight lines between pixels", kernels.BILINEAR, "triangle"),
    entry("bicubic", "Keys' cubic, a = -0.5", kernels.BICUBIC, "catmull-rom"),
    family(
        "cubic",
        "Mitchell and Netravali's two-parameter cubics",
        kernels.cubic,
        b=Parameter(0.0, -1, 2),
        c=Parameter(0.5, -1, 2),
    ),
    entry("cubic6", "Keys' cubic through 6 samples", kernels.CUBIC6),
    entry("bell", "Quadratic B-spline; smooths", kernels.BELL),
    entry("hermite", "Cubic with b = 0, c = 0", kernels.HERMITE),
    entry("mitchell", "Cubic with b = c = 1/3", kernels.MITCHELL),
    entry("bspline", "Cubic B-spline; smooths", kernels.BSPLINE, "b-spline"),
    entry("cubic-spline", "Interpolating cubic spline", kernels.CUBIC_SPLINE),
    entry("lanczos2", "Windowed sinc, 2 lobes", kernels.lanczos(2)),
    family(
        "lanczos3",
        "Windowed sinc, 3 lobes; lanczosN has N",
        lambda taps: kernels.lanczos(taps),
        "lanczos",
        taps=TAPS,
    ),
    entry("lanczos4", "Windowed sinc, 4 lobes", kernels.lanczos(4)),
    entry("spline16", "Cubic spline through 4 samples", kernels.SPLINE16),
    entry("spline36", "Cubic spline through 6 samples", kernels.SPLINE36),
    entry("spline64", "Cubic spline through 8 samples", kernels.SPLINE64),
]
