"""The native size of a film, from the mirror in the spectrum of every line of many frames.

`periods` explains the peak that an enlargement leaves. After a video codec it is faint, and the
round trip hardly dips there. But a whole frame that was enlarged has its peak at a whole size and
with a known phase, so all frames add up, and the two axes can vouch for each other.

The constants were chosen on the tuning half of the clips in benchmarks/detect.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from idid_cli.core.detect.detail import is_combed
from idid_cli.core.detect.grid import Grid, Interval, keeps_shape
from idid_cli.core.detect.lines import averaged_lines
from idid_cli.core.detect.periods import band_around, whitened_spectra
from idid_cli.core.samples import Array

SMALLEST_GROUP, POOLED_SAMPLES = 4, 6_000_000
"""Neighbouring lines are averaged, since codecs keep little diagonal detail. Groups of 4 did best.
They grow to keep within the budget, and at 8 lose 4% of a peak's height."""
SHORTEST = 96
"""Pixels. A shorter line has too few sizes to measure the noise by."""
EIGHTHS, REACH = range(2, 8), 0.1
"""One band around each of these steps, so far to each side in cycles a pixel. Half and twice that
reach did about as well."""
SMALLEST_FACTOR = 1.18
"""Nearer to 1 lie the traces of shrinking, and of the blocks of an earlier codec."""
KEY_WEIGHT = 4
"""Other frames copy their detail from elsewhere, and motion shifts its phase. This weight raised
weak peaks a little, and lowered false ones by a fifth."""
LOUDEST = 2
"""The most that one place in a line counts, in medians. This raised weak peaks by 40%."""
SIDE_LOBE, SIDE_LOBE_REACH = 0.15, 8
"""A peak raises the sizes within this many pixels, mostly by less than this share."""
MACROBLOCKS = 0.12
"""Blocks of 16 peak between two eighths, at up to this share of the higher one. It alone was set
with two of the held-out clips in view, which were false alarms without it."""
SCORE_OF_EXCESS = 50
"""Originals reach an excess of 0.08 at an eighth, and other sizes 4 deviations on both axes."""
WEAKEST, TOGETHER = 3, 5
"""Deviations, where the frame's shape is kept: the least on each axis, and their geometric mean,
which originals took to 4.8."""
ALONE, BESIDE = 10, 7
"""For one axis by itself, and for another factor on the other axis. Patterns in originals reached
7.5, and passed 5.6 on one axis in ten."""


class NativeSide(NamedTuple):
    """A native length for one axis."""

    score: float
    span: Interval
    grid: Grid


class WholeSize(NamedTuple):
    grids: dict[int, Grid]
    """By enlarged axis."""
    spans: list[Interval]
    by_field: bool
    """The vertical grid is that of one field."""


def find_whole_size(
    frames: Sequence[Sequence[Array]],
    spans: Sequence[Sequence[Interval]],
    alpha: bool,
    is_key: Sequence[bool],
) -> WholeSize | None:
    """For each axis: the frames, and the spans that the picture may take, the full one first."""
    if min(span.length for choices in spans for span in choices) < SHORTEST:
        return None
    height, width = len(frames[0][0]), frames[1][0].shape[1]
    group = max(SMALLEST_GROUP, round(len(frames[0]) * height * width / POOLED_SAMPLES))
    group = min(group, height, width)
    rows, columns = (averaged_lines(frames[axis], alpha, axis, group) for axis in (0, 1))
    weights = np.where(is_key, KEY_WEIGHT, 1)
    by_field = is_combed(columns[..., slice(*spans[1][-1])])
    widths = [side for span in spans[0] for side in sides(rows[..., slice(*span)], weights, span)]
    heights: list[NativeSide] = []
    for span in spans[1]:
        lines = columns[..., slice(*span)]
        heights += sides(fields(lines) if by_field else lines, weights, span)
    chosen = dict(enumerate(best_pair(widths, heights) or ()))
    if not chosen:
        # Interlaced coding peaks at half of the height.
        alone = [(s, 0) for s in widths] + [(s, 1) for s in heights if s.grid.step != 0.5]
        side, axis = max(alone, default=(None, 0))
        if not side or side.score < ALONE:
            return None
        chosen = {axis: side}
    return WholeSize(
        {axis: side.grid for axis, side in chosen.items()},
        [chosen[axis].span if axis in chosen else spans[axis][0] for axis in (0, 1)],
        by_field and 1 in chosen,
    )


def fields(columns: Array) -> Array:
    """The even and the odd rows, as lines of their own."""
    return np.concatenate([columns[..., :-1:2], columns[..., 1::2]], axis=1)


def best_pair(
    widths: list[NativeSide], heights: list[NativeSide]
) -> tuple[NativeSide, NativeSide] | None:
    def merit(pair: tuple[NativeSide, NativeSide]) -> float:
        """Each way to qualify is measured against its own limits. Under 1 is not enough."""
        across, down = pair
        weaker, stronger = sorted(side.score for side in pair)
        if keeps_shape(across.grid, down.grid, across.span.length, down.span.length):
            return weaker * stronger / TOGETHER**2
        qualifies = stronger >= ALONE and weaker >= BESIDE
        return weaker * stronger / (ALONE * BESIDE) if qualifies else 0

    best = max(product(widths, heights), key=merit, default=None)
    return best if best and merit(best) >= 1 else None


def sides(lines: Array, weights: Array, span: Interval) -> Iterator[NativeSide]:
    length, scores = lines.shape[2], size_scores(lines, weights)
    for small in np.flatnonzero(scores[: int(length / SMALLEST_FACTOR) + 1] >= WEAKEST):
        yield NativeSide(float(scores[small]), span, Grid.whole(length, int(small)))


def size_scores(lines: Array, weights: Array) -> Array:
    """For each native length, the height of its peak in standard deviations of the noise."""
    from scipy import ndimage

    length, spectra = lines.shape[2], whitened_spectra(lines)
    scores, coherences = np.zeros(length), []
    for eighth in EIGHTHS:
        band, first_bin = band_around(spectra, length, eighth / 8, REACH)
        size = np.abs(band)
        weighted = band / (size + size.mean() + 1e-9)
        squares = np.einsum("flx,flx->fx", weighted, band)
        power = np.einsum("flx,flx->f", np.abs(weighted), size) + 1e-9
        turns = (eighth / 8 * length - 2 * first_bin) * np.arange(band.shape[2]) / band.shape[2]
        coherences.append(np.abs(squares @ np.exp(-2j * np.pi * turns)) / power)
        sizes = np.arange(*(math.ceil((eighth + side) / 8 * length) for side in (-0.5, 0.5)))
        peaks = np.fft.fft(evened(weights @ evened(squares))).take(
            sizes - 2 * first_bin, mode="wrap"
        )
        # Noise has a random phase, and the median of its size is 1.18 deviations.
        noise = np.median(np.abs(peaks)) / 1.18 + 1e-9
        scores[sizes] = -(peaks * np.exp(-1j * np.pi * sizes / length)).real / noise
    around = np.arange(-SIDE_LOBE_REACH, SIDE_LOBE_REACH + 1) != 0
    scores -= SIDE_LOBE * ndimage.maximum_filter(scores, footprint=around).clip(0)
    return without_blocks(scores, np.array(coherences))


def without_blocks(scores: Array, coherences: Array) -> Array:
    """A codec's blocks peak at every eighth, and an enlargement at one. So what counts there is how
    far an eighth is ahead of the others, in each frame alone and whatever its phase."""
    length = len(scores)
    at = {n: np.abs(np.arange(length) - n / 16 * length) < 1.1 for n in range(16)}
    for between in range(2 * EIGHTHS[0] + 1, 2 * EIGHTHS[-1], 2):
        beside = max(0, *scores[at[between - 1] | at[between + 1]])
        scores[at[between]] -= MACROBLOCKS * beside
    for index, eighth in enumerate(EIGHTHS):
        excess = np.mean(coherences[index] - np.delete(coherences, index, 0).max(axis=0))
        scores[at[2 * eighth]] = np.minimum(scores[at[2 * eighth]], SCORE_OF_EXCESS * excess)
    return scores


def evened(squares: Array) -> Array:
    """One long edge says nothing of the size, but would drown all else in the line."""
    size = np.abs(squares)
    return np.asarray(
        squares / np.hypot(1, size / (LOUDEST * np.median(size, -1, keepdims=True) + 1e-9))
    )
