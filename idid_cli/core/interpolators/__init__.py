"""The registry. Help, `idid methods`, the tests and the docs' checks all read it."""

from functools import lru_cache

from idid_cli.core import names
from idid_cli.core.interpolators import (
    all_phase,
    carrato,
    classic,
    edge_directed,
    inverse_gradient,
    learned,
    polynomial,
    superres,
    viewers,
    wavelet,
)
from idid_cli.core.interpolators.base import Interpolator, from_kernel
from idid_cli.core.kernels import Kernel
from idid_cli.core.options import wrong_type
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError

FAMILIES: dict[str, list[names.Method[Interpolator]]] = {
    "kernel": classic.METHODS,
    "viewer": viewers.METHODS,
    "all-phase": all_phase.METHODS,
    "polynomial": polynomial.METHODS,
    "wavelet": wavelet.METHODS,
    "edge-directed": edge_directed.METHODS,
    "inverse-gradient": inverse_gradient.METHODS,
    "replication": carrato.METHODS,
    "learned": [*superres.METHODS, *learned.METHODS],
}
METHODS = [method for family in FAMILIES.values() for method in family]
DEFAULT = "bicubic"

InterpolatorLike = str | Kernel | Interpolator


def _ask_for_the_kernel(_: Array) -> Array:
    raise IdidError("the recipe is for a custom kernel, which it cannot hold; name an interpolator")


UNKNOWN_KERNEL = from_kernel("custom", Kernel(_ask_for_the_kernel, 1))
"""What a recipe's text gives back for a `Kernel` of the caller's."""


def find_interpolator(wanted: InterpolatorLike) -> Interpolator:
    if not isinstance(wanted, InterpolatorLike):
        raise wrong_type("an interpolator", wanted, "a name or a Kernel")
    return _built(wanted)


# Matrices are cached by the interpolator's identity, so one name must give one object.
@lru_cache(maxsize=256)
def _built(wanted: InterpolatorLike) -> Interpolator:
    if isinstance(wanted, Interpolator):
        return wanted
    if isinstance(wanted, Kernel):
        return from_kernel(UNKNOWN_KERNEL.name, wanted)
    return names.build(wanted, METHODS, "interpolator")
