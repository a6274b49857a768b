"""Decide how to enlarge an image, given the options and the recipe that came with it."""

from collections.abc import Callable

from idid_cli.core.geometry import Size
from idid_cli.core.interpolators import DEFAULT, find_interpolator
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.interpolators.learned import Learned
from idid_cli.core.layout import Layout
from idid_cli.core.recipe import Recipe, pixel_checksum
from idid_cli.core.samples import Array
from idid_cli.core.shrink import conventional_recipe


def choose_recipe(
    small: Array,
    stored: Recipe | None,
    wanted: Interpolator | None,
    layout: Layout,
    warn: Callable[[str], None],
) -> Recipe:
    size = Size.of(small)
    if stored and stored.small != size:
        warn(f"its recipe is for a {stored.small} image, not {size}, and is ignored")
        stored = None
    made_for_pair = stored is not None and isinstance(stored.interpolator, Learned)
    intact = made_for_pair and stored is not None and stored.checksum == pixel_checksum(small)
    if stored and made_for_pair and not intact and wanted is None:
        warn("it was re-encoded or edited after it was shrunk for learned; using lanczos3")
        stored = conventional_recipe(stored)
    if isinstance(wanted, Learned) and not intact:
        warn("it is not an untouched result of `downsample --for learned`; expect artefacts")
    interpolator = wanted or (stored.interpolator if stored else find_interpolator(DEFAULT))
    return layout.for_enlarging(size, interpolator, stored)
