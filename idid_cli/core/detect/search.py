"""The steps of a detection.

An enlarged line lies in the range of H, so its round-trip error dips at the true grid, and only
there. The dip is one pixel wide. So: set the bars aside, find where to look (`periods`), test those
places (`scales`), refine the grid by the error, take back bars that fit it, and name the kernel.

Two kinds of input have a better test. Exact pixel art is read from its jumps (`pixel_art`). A video
codec all but fills the dip, so the frames of a film are also pooled (`whole_sizes`).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect import naming, pixel_art, snapping
from idid_cli.core.detect.confidence import SURE_SURPRISE, judged
from idid_cli.core.detect.detail import is_combed
from idid_cli.core.detect.framing import Framing
from idid_cli.core.detect.grid import UNCHANGED, Grid, Interval
from idid_cli.core.detect.lines import Lines, grey, is_flat, spread_lines
from idid_cli.core.detect.naming import AxisFit
from idid_cli.core.detect.result import Detection
from idid_cli.core.detect.scales import Survey, find_scales
from idid_cli.core.detect.whole_sizes import WholeSize, fields, find_whole_size
from idid_cli.core.geometry import Size
from idid_cli.core.parallel import single_threaded_blas
from idid_cli.core.samples import WHITE, Array
from idid_cli.errors import IdidError

AXES = 0, 1
DECIMALS = 4
"""Of a window. The last is a twentieth of what the descent settles to."""
DEEPER = 0.9
"""A measured grid beats a film's whole size if its dip is under this share of that size's. The gap
is what a tenth of a small pixel costs in a lightly coded film."""


class Placing(NamedTuple):
    """The enlarged axes, and the part of the frame that the picture takes on both."""

    fits: dict[int, AxisFit]
    spans: list[Interval]

    @property
    def dip(self) -> float:
        fits = list(self.fits.values())
        kernel = naming.closest_common(fits)
        return fmean(lines.dip(kernel, grid) for lines, grid in fits)

    @property
    def is_whole(self) -> bool:
        return all(fit.grid == snapping.whole_grid(fit) for fit in self.fits.values())


def detect(*frames: Array, alpha: bool, is_key: Sequence[bool] = ()) -> Detection | None:
    """One image, or frames of one film: (height, width, channels). None if not enlarged.

    `is_key` says of each frame whether a codec coded it on its own, where that is known.
    """
    if len({frame.shape for frame in frames}) != 1:
        raise IdidError("detect takes one image, or several frames of one shape")
    if not any(np.isfinite(frame).any() for frame in frames):
        raise IdidError("none of its cells holds data")
    useful = [not is_flat(frame, alpha) for frame in frames]
    pictures = list(compress(frames, useful))
    if not pictures:
        return None
    gain = gain_for(pictures, alpha)
    scaled = pictures
    if gain != 1:
        scaled = [grey(frame, alpha)[..., None] * (gain / WHITE) for frame in pictures]
    keys = list(compress(is_key or [True] * len(frames), useful))
    with single_threaded_blas():
        framing = Framing(scaled, alpha and gain == 1)
        if exact := as_pixel_art(framing, pictures):
            return exact
        found = by_fitting(framing, keys)
    # Where the jumps are exact, they have had the last word on `nearest`.
    if found and found.kernel == "nearest" and pixel_art.has_exact_jumps(pictures):
        return None
    return found and replace(found, error=found.error / gain)


def gain_for(frames: Sequence[Array], alpha: bool) -> float:
    """Limits are in 8-bit levels, which 12-bit counts or heights in metres are far from filling."""
    extent = float(np.ptp(spread_lines(frames, alpha, 0)))
    usual = frames[0].dtype == np.uint8 or WHITE / 4 <= extent <= 2 * WHITE
    return 1 if usual or not extent else WHITE / extent


def as_pixel_art(framing: Framing, frames: Sequence[Array]) -> Detection | None:
    found = pixel_art.find_cells(frames, [framing.choices(axis) for axis in AXES])
    if not found:
        return None
    across, down = found
    size, grids = Size(across.small, down.small), [cells.grid for cells in found]
    x, y, width, height = across.start, down.start, across.extent, down.extent
    is_sure = across.surprise + down.surprise >= SURE_SURPRISE
    return Detection(
        size,
        "nearest",
        0.0,
        "one-axis" if UNCHANGED in grids else "sure" if is_sure else "likely",
        factors(grids),
        None if (x, y, width, height) == (0, 0, *size) else (x, y, width, height),
        framing.region([cells.span for cells in found]),
    )


def by_fitting(framing: Framing, is_key: Sequence[bool]) -> Detection | None:
    pools = [framing.pool(axis) for axis in AXES]
    measured, size = by_dip(framing, pools), None
    if len(framing.frames) > 1:
        frames = [framing.between_bars(framing.frames, axis) for axis in AXES]
        size = find_whole_size(frames, list(map(framing.film_choices, AXES)), framing.alpha, is_key)
    if not size:
        return measured and verdict(framing, measured)
    whole = placed(framing, size, pools)
    if size.by_field:
        return replace(verdict(framing, whole), confidence="by-field")
    # The simplest answer stands unless another fits clearly better.
    as_complete = measured and measured.fits.keys() >= whole.fits.keys()
    is_better = measured and as_complete and measured.dip < DEEPER * whole.dip
    return verdict(framing, measured if measured and is_better else whole)


def placed(framing: Framing, size: WholeSize, pools: list[Array]) -> Placing:
    fits, spans = {}, size.spans.copy()
    for axis, grid in size.grids.items():
        pool, span, inside = pools[axis], spans[axis], framing.spans[axis]
        lines = pool[..., slice(*span)]
        fits[axis] = AxisFit(Lines(fields(lines) if axis and size.by_field else lines), grid)
        if len(framing.film_choices(axis)) == 1 or size.by_field:
            continue
        # A size often peaks both with and without the bars. Their edges tell which is right.
        inner = AxisFit(Lines(pool[..., slice(*inside)]), grid.moved(inside.start - span.start))
        other, fit = framing.widened(axis, pool, inner, naming.closest_common([inner]))
        if other not in framing.choices(axis):
            other, fit = framing.full[axis], AxisFit(Lines(pool), grid)
        whole = snapping.whole_grid(fit)
        distance = whole.distance(grid.moved(other.start - span.start), other.length)
        if distance < snapping.FARTHEST:
            spans[axis], fits[axis] = other, AxisFit(fit.lines, whole)
    return Placing(fits, spans)


def by_dip(framing: Framing, pools: list[Array]) -> Placing | None:
    """At any scale and offset."""
    surveys = [Survey(pools[axis][..., slice(*framing.spans[axis])]) for axis in AXES]
    scales = {axis: scale for axis, scale in enumerate(find_scales(surveys)) if scale}
    if len(framing.frames) > 1:
        # A faint dip on the macroblocks, or one across two fields, is for the pooled test.
        scales = {
            axis: scale
            for axis, scale in scales.items()
            if scale.is_clear or not surveys[axis].is_on_macroblocks(scale.grid)
        }
        if is_combed(pools[1][..., slice(*framing.spans[1])]):
            scales.pop(1, None)
    if not scales:
        return None
    fits = {}
    for axis, scale in scales.items():
        lines = surveys[axis].lines
        fits[axis] = AxisFit(lines, lines.refined(scale.scout, scale.grid))
    kernel = naming.closest_common(list(fits.values()))
    spans = framing.full.copy()
    for axis, (lines, grid) in fits.items():
        inner = AxisFit(lines, lines.refined(kernel, grid))
        spans[axis], fits[axis] = framing.widened(axis, pools[axis], inner, kernel)
    return Placing(fits, spans)


def verdict(framing: Framing, placing: Placing) -> Detection:
    by_axis, spans = placing
    fits = list(by_axis.values())
    grids = [by_axis[axis].grid if axis in by_axis else UNCHANGED for axis in AXES]
    (left, right), (top, bottom) = spans
    picture = np.nan_to_num(framing.fitted[len(framing.fitted) // 2][top:bottom, left:right])
    kernel, confidence = judged(fits, picture)
    error = naming.mean_error(fits, kernel)
    whole = placing.is_whole
    if whole:
        kernel = naming.with_edge_rule(kernel, fits)
    elif kernel == "bicubic" and len(fits) == 2 and (shifted := as_vips(fits)):
        kernel, whole, grids = "vips", True, [snapping.whole_grid(fit) for fit in shifted]
    (x, width), (y, height) = map(shown, grids, (span.length for span in spans))
    return Detection(
        Size(holding(x, width), holding(y, height)),
        kernel,
        error,
        confidence,
        factors(grids),
        None if whole else (x, y, width, height),
        framing.region(spans),
    )


def factors(grids: Sequence[Grid]) -> tuple[float, float]:
    return round(1 / grids[0].step, 6), round(1 / grids[1].step, 6)


def as_vips(fits: list[AxisFit]) -> list[AxisFit] | None:
    """libvips shifts a whole image. Its edges tell that from a crop which falls the same way."""
    if not all(snapping.fits_as_well(fit, snapping.vips_grid(fit), "bicubic") for fit in fits):
        return None
    shifted = [AxisFit(fit.lines, snapping.vips_grid(fit)) for fit in fits]
    return shifted if naming.ends_fit(shifted, "bicubic") else None


def shown(grid: Grid, length: int) -> tuple[float, float]:
    """Where the window starts on this axis, and its extent."""
    start = round(grid.at(-0.5) + 0.5, DECIMALS) % 1
    return round(start, DECIMALS), round(length * grid.step, DECIMALS)


def holding(start: float, extent: float) -> int:
    return math.ceil(round(start + extent, DECIMALS))
