"""Which kernel made an enlargement, once its grids are known."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect.grid import Enlargement, Grid
from idid_cli.core.detect.lines import Lines
from idid_cli.core.samples import WHITE, Array

COMMON = (
    *("bicubic", "bilinear", "lanczos3", "nearest"),
    *("ffmpeg-bicubic", "opencv-cubic", "opencv-lanczos"),
)
RARE = (
    *("mitchell", "spline36", "spline16", "spline64", "lanczos2", "lanczos5", "lanczos6"),
    *("cubic:b=0:c=1", "hermite", "bspline"),
)
KERNELS = COMMON + RARE
RENORMALISING = {
    "bicubic": "pillow-bicubic",
    "lanczos3": "pillow-lanczos",
    "mitchell": "imagemagick",
}
"""Programs that differ from a kernel at the image's edges alone."""
ALIKE, TIED = 1.04, 1.002
"""Errors within these ratios are too close to be sure of, and the same. Rounding noise moves the
error on the sampled lines by about the second, and clipping by about the first."""
PATCH, PATCH_MARGIN = 512, 6
"""The side that is undone in both directions, and the small pixels that its edges disturb."""
BUSY, DISAGREEMENT = 3, 0.6
"""Levels. Only small pixels that differ so from a neighbour count, and only where the kernels lead
to different whole levels, which takes over half of one."""
BEYOND_CHANCE, APART = 2.5, 3
"""Deviations by which whole levels stand out from random ones, and one kernel from the next."""
ENDS_SLACK, CLEARLY_LESS = 2, 0.95
"""The few pixels at the ends are noisy: they fit at up to this many times a line's error, and
another edge rule must cut their error to this share."""


class AxisFit(NamedTuple):
    """One enlarged axis."""

    lines: Lines
    grid: Grid


def mean_error(fits: Sequence[AxisFit], kernel: str) -> float:
    return float(np.mean([lines.error(kernel, grid) for lines, grid in fits]))


def closest_common(fits: Sequence[AxisFit]) -> str:
    return min(COMMON, key=lambda kernel: mean_error(fits, kernel))


def fitting_kernels(fits: Sequence[AxisFit]) -> list[str]:
    """Those that fit about as well as the best, the likeliest first."""
    errors = {kernel: mean_error(fits, kernel) + 1e-3 for kernel in KERNELS}
    least = min(errors.values())
    alike = [kernel for kernel in KERNELS if errors[kernel] <= ALIKE * least]
    return sorted(alike, key=lambda kernel: (kernel in RARE, max(errors[kernel], TIED * least)))


def by_whole_levels(kernels: list[str], image: Array, grids: Sequence[Grid]) -> list[str]:
    """The kernels that lead back to a small image of whole levels, or else all of them.

    At exactly 2×, bilinear and bicubic span the same lines, and only this tells them apart.
    """
    top, left = busiest_patch(image)
    patch = image[top : top + PATCH, left : left + PATCH, :3].astype(float)
    patch *= WHITE if image.dtype.kind == "f" else 1
    moved = grids[1].moved(top), grids[0].moved(left)
    smalls = np.array([undone(patch, kernel, moved) for kernel in kernels])
    # Where the picture is flat, the sharpest kernel finds whole levels, true or not.
    busy = np.abs(np.diff(smalls[0], axis=0, append=smalls[0, -1:])) > BUSY
    smalls = smalls[:, busy & (np.ptp(smalls, axis=0) > DISAGREEMENT)]
    if not smalls.size:
        return kernels
    scores = np.abs(np.exp(2j * np.pi * smalls).mean(axis=1))
    chance, best = 1 / np.sqrt(smalls.shape[1]), scores.max()
    if best < BEYOND_CHANCE * chance:
        return kernels
    close = scores > min(best / 2, best - APART * chance)
    return [kernels[index] for index in np.argsort(-scores, kind="stable") if close[index]]


def undone(patch: Array, kernel: str, grids: Sequence[Grid]) -> Array:
    """Its small image, without the edges. The grids are for the first two axes in order."""
    for grid in grids:
        small = Enlargement(kernel, grid.open_axis(len(patch))).undo(patch.reshape(len(patch), -1))
        patch = small.reshape(len(small), *patch.shape[1:]).swapaxes(0, 1)
    return patch[PATCH_MARGIN:-PATCH_MARGIN, PATCH_MARGIN:-PATCH_MARGIN]


def busiest_patch(image: Array) -> tuple[int, int]:
    tops, lefts = (np.linspace(0, max(side - PATCH, 0), 4).astype(int) for side in image.shape[:2])

    def detail(corner: tuple[int, int]) -> float:
        patch = image[corner[0] :, corner[1] :][:PATCH:4, :PATCH, 0].astype(np.float32)
        return float(np.sqrt(np.abs(np.diff(patch))).sum())

    return max(((int(top), int(left)) for top in tops for left in lefts), key=detail)


def error_at_ends(fits: Sequence[AxisFit], kernel: str, renormalising: bool = False) -> float:
    errors = []
    for lines, grid in fits:
        axis = grid.axis(lines.length, round(grid.step * lines.length))
        errors.append(
            lines.error_at_ends(kernel, replace(axis, edge="renorm") if renormalising else axis)
        )
    return float(np.mean(errors))


def ends_fit(fits: Sequence[AxisFit], kernel: str, renormalising: bool = False) -> bool:
    return error_at_ends(fits, kernel, renormalising) < ENDS_SLACK * mean_error(fits, kernel) + 0.05


def with_edge_rule(kernel: str, fits: Sequence[AxisFit]) -> str:
    """For whole sizes, whose edges are the enlarger's own."""
    if kernel not in RENORMALISING or not ends_fit(fits, kernel, renormalising=True):
        return kernel
    clamped, renormalised = (error_at_ends(fits, kernel, rule) for rule in (False, True))
    return RENORMALISING[kernel] if renormalised < CLEARLY_LESS * clamped else kernel
