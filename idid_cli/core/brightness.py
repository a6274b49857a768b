"""Give a small image the local mean of linear light that its original has.

Filters and least squares average encoded values, which darkens fine detail: a black and white
checker becomes 128, where the eye sees 188. Each round here measures the light that is missing
around every small pixel, and shares it out in proportion to the pixels' own light. On the sRGB
curve that is close to the share that adds the least squared error.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from idid_cli.core import patches
from idid_cli.core.geometry import Axis, Edge, Geometry
from idid_cli.core.kernels import Kernel
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample, resample_planes
from idid_cli.core.samples import WHITE, Array, Coding, is_integer

SIGMA = 2.5
"""What "local" means, in small pixels. At 1.5, busy Kodak crops lose 0.35 dB and not 0.25."""
ROUNDS = 3
"""In each pass."""
DAMPING = 1, 0.3, 0, 0, 0
"""For each pass. Undamped, the few pixels beside a blown-out sky make up for all of it, which cost
kodim20 0.7 dB and not 0.2. Photographs take a pass or two; stars on black take all."""
CLOSE_ENOUGH = 0.008
"""The share of the whole image's light that may be missing before a pass's last round."""
FULL_SHARE_FROM = 0.02
"""A pixel whose own light is this far off, about a level, gets a full share. One that is right gets
none, so a flat area beside fine detail gets no halo."""
OVERLAP = 3 * patches.PERIOD
"""Small pixels. What the rounds carry further is less than a level."""

Enlarge = Callable[[Array, Geometry], Array]
"""Enlarges stored pixels to stored pixels."""


def keep_brightness(
    small: Array,
    large: Array,
    geometry: Geometry,
    alpha: bool,
    viewer: Enlarge | None = None,
    cells: tuple[Array, Array] | None = None,
) -> Array:
    """`small` with the light of `large`. Both are sRGB, (height, width, channels), of one type.

    With a `viewer`, it is the picture that the viewer shows that gets this light. With `alpha`,
    colour counts by its coverage, and the last channel stays as it is. `cells` are the lowest and
    the highest that the result may be, but for rounding.
    """

    sums: list[Array] = []

    def work(damping: float, patch: patches.Patch) -> Array:
        pixels: Array = small[patch.small]
        if min(patch.geometry.large):
            ends = [end[patch.small] for end in cells or ()]
            pixels, found = relit(
                pixels, large[patch.large], patch.geometry, alpha, viewer, damping, ends
            )
            sums.append(found)
        return pixels

    parts = patches.cover(geometry, OVERLAP)
    # All patches take the same number of rounds, or seams would show between them.
    for damping in DAMPING:
        sums.clear()
        small = patches.assemble(partial(work, damping), parts, small, "brightness", large=False)
        missing, wanted = np.sum(sums, axis=0)
        if abs(missing) <= CLOSE_ENOUGH * wanted:
            break
    return small


def relit(
    small: Array,
    large: Array,
    geometry: Geometry,
    alpha: bool,
    viewer: Enlarge | None,
    damping: float,
    ends: list[Array],
) -> tuple[Array, Array]:
    """One pass over a patch. Also the light missing before its last round, and the light wanted."""
    axes = [a if a.edge == "wrap" else replace(a, edge="clamp") for a in reversed(geometry)]
    local_mean = partial(resample_planes, rows=blurring(axes[0]), columns=blurring(axes[1]))
    premultiplied = Coding(small.dtype, alpha, linear=True)
    straight = replace(premultiplied, premultiply=False)

    def cell_light(image: Array) -> Array:
        rows, columns = map(averaging, axes)
        means = resample(image, rows, columns, premultiplied, Coding(premultiplied.work_type))
        return Coding(small.dtype).to_planes(means)

    def colour(planes: Array) -> Array:
        return planes[:-1] * WHITE / np.maximum(planes[-1], 1e-3) if alpha else planes

    planes, wanted = straight.to_planes(small), cell_light(large)
    light, coverage = (planes[:-1], planes[-1] / WHITE) if alpha else (planes, 1)
    black, white = [straight.to_planes(end)[: len(light)] for end in ends] or (
        np.float32(0 if small.dtype.kind == "u" else -np.inf),
        np.float32(WHITE if is_integer(small.dtype) else np.inf),
    )
    nearby = local_mean(wanted)
    least = damping * abs(nearby[: len(light)]) + 1e-12
    for done in range(ROUNDS):
        shown = cell_light(viewer(small, geometry)) if viewer else premultiplied.to_planes(small)
        missing = local_mean(wanted - shown)
        if alpha:
            # Light that is missing because coverage is missing is no fault of the colour.
            missing = missing[:-1] - missing[-1] / WHITE * colour(nearby)
        if not done:
            # By the cell's light too, or a black sample of a bright cell would stay black.
            shares = np.maximum(abs(colour(wanted)), abs(light))
            np.minimum(shares, abs(colour(wanted) - colour(shown)) / FULL_SHARE_FROM, out=shares)
            if ends and damping:
                # A sample at an end of its cell would go further if it could, so moving it costs
                # the most. It takes a share only when the others have not sufficed.
                shares *= (light > black + 1e-3) & (light < white - 1e-3)
        free = shares * np.where(missing > 0, light < white - 1e-3, light > black)
        light += free * (missing / (local_mean(free * coverage) + least)).clip(-1, 1)
        light.clip(black, white, out=light)
        small = straight.from_planes(planes)
    return small, np.array([missing.sum(), abs(wanted[: len(light)]).sum()], float)


@lru_cache(maxsize=32)
def averaging(axis: Axis) -> Banded:
    """The mean over each small pixel's cell. A large pixel on its border counts in part."""
    step = float(axis.step)
    cell = Kernel(lambda x: ((0.5 - abs(x)) / step + 0.5).clip(0, 1), 0.5 + step / 2)
    return cell.shrinking(axis)


@lru_cache(maxsize=32)
def blurring(axis: Axis) -> Banded:
    offsets = np.arange(-round(3 * SIGMA), round(3 * SIGMA) + 1)
    weights = np.exp(-0.5 * (offsets / SIGMA) ** 2)
    rows = np.tile(weights / weights.sum(), (axis.small, 1))
    # Mirrored, every pixel weighs the same in the sum of the local means.
    edge: Edge = "wrap" if axis.edge == "wrap" else "mirror"
    return Banded.with_edges(np.arange(axis.small) + offsets[0], rows, axis.small, edge, "center")
