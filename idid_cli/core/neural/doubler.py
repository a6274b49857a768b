"""The network of `superres`, which doubles ordinary pictures, and the kernel that does the rest."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from idid_cli.core.geometry import HALF, Axis, Geometry
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.operators import IDENTITY, Operator, separable
from idid_cli.core.neural.enlarger import Enlarger
from idid_cli.core.neural.network import Network
from idid_cli.core.neural.weights import shipped_weights
from idid_cli.core.pinv_cache import axis_matrix
from idid_cli.core.samples import WHITE, Array

FURTHER_DOUBLINGS = 3.5, 7
"""The factors from which there is a second and a third. Each costs four times the one before."""
FLAT_REACH = 4
"""Any pixel of a flat JPEG block sees the next block, and can be blended into it."""


@dataclass(frozen=True)
class Doubler(Enlarger):
    """The network knows samples from black to white, in whole levels. The rest is bicubic."""

    def detail(self, small: Array, gates: list[Array] | None) -> Array:
        known = small.clip(0, WHITE)
        share = np.minimum(contrast(known), 1)
        if gates is None and not share.any():
            return np.zeros((4 * len(small), *share.shape), small.dtype)
        detail = share * super().detail(known, gates)
        if gates is not None:
            gates += [share, known == small]
        return np.asarray(detail)

    def detail_back(self, slope: Array, gates: list[Array]) -> Array:
        # The share counts as a constant: it varies only where there is next to no detail.
        *inner, share, in_range = gates
        return np.asarray(in_range * super().detail_back(share * slope, inner))


def contrast(planes: Array) -> Array:
    """Around each pixel, the highest level less the lowest, in the plane where that is most."""
    around = (0, 0), (FLAT_REACH, FLAT_REACH), (FLAT_REACH, FLAT_REACH)
    highest = np.pad(np.concatenate([planes, -planes]), around, "edge")
    for _ in range(FLAT_REACH * 2):
        highest = np.maximum(highest[:, 1:], highest[:, :-1])
        highest = np.maximum(highest[..., 1:], highest[..., :-1])
    return np.asarray((highest[: len(planes)] + highest[len(planes) :]).max(axis=0))


@cache
def load_doubler(version: int, channels: int) -> Doubler:
    """For RGB, or for one plane: as if it were all three, with the three results averaged."""
    arrays = shipped_weights(version, "superres")
    if channels == 1:
        head, tail = arrays["enlarger_head"], arrays["enlarger_tail"]
        arrays["enlarger_head"] = head.reshape(len(head), -1, 3).sum(axis=2)
        arrays["enlarger_tail"] = tail.reshape(3, -1, tail.shape[1]).mean(axis=0)
    return Doubler(Network(arrays, "enlarger"))


def channel_groups(channels: int, alpha: bool) -> list[slice]:
    """RGB goes through the network together, also before a fourth channel. Others go alone."""
    together = 3 if channels == 4 or channels - alpha == 3 else 1
    return [slice(0, together), *(slice(at, at + 1) for at in range(together, channels))]


def doublings(geometry: Geometry) -> int:
    if geometry.small == geometry.large and all(a.step == 1 and not a.origin for a in geometry):
        return 0
    factor = min(1 / axis.step for axis in geometry)
    return 1 + sum(factor >= least for least in FURTHER_DOUBLINGS)


def after_doubling(geometry: Geometry, times: int = 1) -> Geometry:
    """The same large pixels, placed in the doubled image."""
    scale = 2**times

    def placed(axis: Axis) -> Axis:
        return replace(
            axis,
            small=axis.small * scale,
            step=axis.step * scale,
            origin=(axis.origin + HALF) * scale - HALF,
            window_start=axis.window_start and axis.window_start * scale,
        )

    return Geometry(*map(placed, geometry))


def rest_matrix(axis: Axis) -> Banded:
    if axis.step <= 1:
        return LANCZOS3.enlarging(axis)
    step, origin = 1 / axis.step, -axis.origin / axis.step
    return LANCZOS3.shrinking(Axis(axis.small, axis.large, step, origin, axis.align, axis.edge))


def rest(geometry: Geometry) -> Operator:
    """Lanczos-3, up or down, from the doubled image to the large one."""
    columns, rows = (axis_matrix(rest_matrix, axis) for axis in geometry)
    return IDENTITY if rows.is_identity() and columns.is_identity() else separable(rows, columns)
