"""The registry. Help, `idid methods`, the tests and the docs' checks all read it."""

from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from itertools import chain
from typing import Any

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

Resize = Callable[[Array, tuple[int, int]], Any]
"""A user's function of an image and a (width, height)."""
InterpolatorLike = str | Kernel | Interpolator | Resize


def _ask_for_the_kernel(_: Array) -> Array:
    raise IdidError("the recipe is for a custom kernel, which it cannot hold; name an interpolator")


UNKNOWN_KERNEL = from_kernel("custom", Kernel(_ask_for_the_kernel, 1))
"""What a recipe's text gives back for a `Kernel` of the caller's."""


def find_interpolator(wanted: InterpolatorLike) -> Interpolator:
    if isinstance(wanted, str | Kernel | Interpolator):
        return _built(wanted)
    if not callable(wanted):
        raise wrong_type("an interpolator", wanted, "a name, a Kernel or a function")
    from idid_cli.core.interpolators.function import from_function

    return from_function(wanted)


def stored_interpolator(name: str) -> Interpolator:
    """From a recipe. What it cannot hold comes back as a stand-in that refuses to enlarge."""
    family, _, function = name.partition(":")
    if family != UNKNOWN_KERNEL.name:
        return find_interpolator(name)
    from idid_cli.core.interpolators.function import named_in_recipe

    return named_in_recipe(function) if function else UNKNOWN_KERNEL


# Matrices are cached by the interpolator's identity, so one name must give one object.
@lru_cache(maxsize=256)
def _built(wanted: str | Kernel | Interpolator) -> Interpolator:
    if isinstance(wanted, Interpolator):
        return wanted
    if isinstance(wanted, Kernel):
        return from_kernel(UNKNOWN_KERNEL.name, wanted)
    return names.build(wanted, METHODS, "interpolator")
