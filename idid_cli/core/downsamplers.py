"""The ways to shrink: IDID, the papers' fixed filters, and any kernel with antialiasing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from idid_cli.core import names
from idid_cli.core.geometry import Axis, Size
from idid_cli.core.interpolators import FAMILIES, Resize, find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.kernels import NEAREST, Kernel
from idid_cli.core.linear.banded import Banded
from idid_cli.core.needs import DOUBLINGS, GridNeeds
from idid_cli.core.options import wrong_type
from idid_cli.core.pinv_cache import AxisMatrix
from idid_cli.core.samples import Array

# The 13-tap low-pass filter that the IDID paper compares with.
MPEG_B = np.array([2, 0, -4, -3, 5, 19, 26, 19, 5, -3, -4, 0, 2]) / 64
FIXED_PREFIX = "idid-for-"
CONVENTIONAL = "lanczos3"


@dataclass(frozen=True, eq=False, kw_only=True)
class Downsampler(GridNeeds):
    matrix: AxisMatrix | None = None
    function: Callable[[Array, Size], Array] | None = None
    """A user's own way to shrink."""
    target: Interpolator | None = None
    """The interpolator that `idid-for-NAME` fixes."""

    @property
    def is_idid(self) -> bool:
        return self.matrix is None and self.function is None


@dataclass(frozen=True)
class IdidFor:
    """`idid-for-NAME` for a function, which has no name to be found by."""

    function: Resize

    def __str__(self) -> str:
        return f"{FIXED_PREFIX}{self.function}"


DownsamplerLike = str | Kernel | IdidFor | Resize


def mpeg_b_halving(size: int) -> Banded:
    starts = np.arange(0, size, 2) - len(MPEG_B) // 2
    return Banded.with_edges(starts, np.tile(MPEG_B, (len(starts), 1)), size, "mirror")


def by_halving(halve: Callable[[int], Banded], name: str) -> Downsampler:
    def matrix(axis: Axis) -> Banded:
        whole = halve(axis.large)
        for _ in range(round(-math.log2(axis.step)) - 1):
            whole = halve(len(whole)) @ whole
        return whole

    return Downsampler(name=name, matrix=matrix, factors=DOUBLINGS, align="corner")


def low_band(name: str) -> Downsampler:
    from idid_cli.core.interpolators.wavelet import CDF97, LEGALL53

    return by_halving(partial({"dwt97": CDF97, "dwt53": LEGALL53}[name].analysis, 0), name)


OWN_METHODS: list[names.Method[Downsampler]] = [
    names.Method("idid", "Least squares for the interpolator", lambda name: Downsampler(name=name)),
    names.Method(
        "direct",
        "Keep every F-th pixel",
        lambda name: Downsampler(name=name, matrix=NEAREST.shrinking, align="corner"),
    ),
    names.Method("mpeg-b", "MPEG's 13-tap low-pass", partial(by_halving, mpeg_b_halving)),
    names.Method("dwt97", "The 9/7 LL band", low_band),
    names.Method("dwt53", "The 5/3 LL band", low_band),
]


def conventional(name: str, **_: float) -> Downsampler:
    interpolator = find_interpolator(name)
    assert interpolator.kernel
    return Downsampler(name=name, matrix=interpolator.kernel.shrinking)


def kernels() -> Iterator[names.Method[Downsampler]]:
    for method in chain(
        FAMILIES["kernel"], (m for m in FAMILIES["all-phase"] if m.name == "apdct")
    ):
        yield names.Method(
            method.name, method.summary, conventional, method.parameters, method.aliases
        )


METHODS = names.Listing(lambda: chain(OWN_METHODS, kernels()))


def find_downsampler(wanted: DownsamplerLike) -> Downsampler:
    if isinstance(wanted, str | Kernel):
        return _built(wanted)
    if isinstance(wanted, IdidFor):
        return fixed_for(find_interpolator(wanted.function))
    if not callable(wanted):
        raise wrong_type("a method", wanted, "a name, a Kernel or a function")
    from idid_cli.core.interpolators.function import name_of, resized_by

    return Downsampler(
        name=name_of(wanted), function=partial(resized_by, wanted), takes_window=False
    )


def fixed_for(target: Interpolator) -> Downsampler:
    return Downsampler(name=FIXED_PREFIX + target.name, target=target)


@lru_cache(maxsize=256)
def _built(wanted: str | Kernel) -> Downsampler:
    if isinstance(wanted, Kernel):
        return Downsampler(name="custom", matrix=wanted.shrinking)
    if wanted.strip().lower().startswith(FIXED_PREFIX):
        return fixed_for(find_interpolator(wanted.strip()[len(FIXED_PREFIX) :]))
    return names.build(wanted, METHODS, "downsampler")
