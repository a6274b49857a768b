"""The registry. Help, `idid methods`, the tests and the docs' checks all read it."""

from functools import lru_cache
from importlib import import_module
from itertools import chain

from idid_cli.core import names
from idid_cli.core.interpolators.base import Interpolator, from_kernel
from idid_cli.core.kernels import Kernel
from idid_cli.core.options import wrong_type
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError


def in_files(*files: str) -> names.Listing[names.Method[Interpolator]]:
    return names.Listing(
        lambda: (m for f in files for m in import_module(f"{__name__}.{f}").METHODS)
    )


# A name is looked for in this order, and a file is imported only when the search reaches it.
FAMILIES = {
    "kernel": in_files("classic"),
    "viewer": in_files("viewers"),
    "all-phase": in_files("all_phase"),
    "polynomial": in_files("polynomial"),
    "wavelet": in_files("wavelet"),
    "edge-directed": in_files("edge_directed", "hong"),
    "inverse-gradient": in_files("inverse_gradient"),
    "replication": in_files("carrato"),
    "learned": in_files("superres", "learned"),
}
METHODS = names.Listing(lambda: chain(*FAMILIES.values()))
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
