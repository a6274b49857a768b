"""SSIMULACRA 2.1, the perceptual score of Jon Sneyers (Cloudinary), from its published definition.

At six scales and in the three channels of XYB it makes three maps of error: dissimilarity of
structure, edges that were added, and detail that was lost. The score falls from 100 with a weighted
sum of the maps' 1-norms and 4-norms. Its author calls 50 medium quality, 70 high, 80 very high and
90 visually lossless.
"""

import math
from functools import cache
from itertools import product

import numpy as np

from idid_cli.core import pyramid, xyb
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, to_linear, with_depth
from idid_cli.errors import IdidError

SCALES, SMALLEST_SIDE = 6, 8
STABILISER = 0.0009
"""SSIM's C₂."""
BACKGROUNDS = 0.1, 0.9
"""An image with alpha is scored over these greys, and the worse score counts."""
WEIGHTS = {
    (xyb.X, 1): (0, 0, 0, 1.104173, 0, 0),
    (xyb.X, 2): (0, 0, 0, 1.842246, 11.441173, 0),
    (xyb.X, 3): (0, 0, 0, 1.878759, 10.949070, 0),
    (xyb.X, 4): (0, 0.967794, 0, 0, 0.998177, 0),
    (xyb.Y, 0): (0, 0, 0, 7.466890, 0, 17.445834),
    (xyb.Y, 1): (0, 0, 0, 6.683678, 0, 1.027890),
    (xyb.Y, 2): (225.205153, 0, 0, 19.213238, 0, 0),
    (xyb.Y, 3): (176.393176, 0, 0, 24.433010, 0.285208, 0),
    (xyb.Y, 4): (0, 0, 0, 34.779063, 44.835625, 0),
    (xyb.B, 3): (0, 0, 0, 8.826983, 23.192433, 0),
    (xyb.B, 4): (95.108050, 0.986398, 0.983438, 0, 171.266726, 0.980786),
}
"""By channel and scale: the three maps' 1-norms, then their 4-norms. The published weights below
0.003 are left out. They move a score by about a hundredth, and their maps are most of the work."""
SUM_SCALE, CURVE, EXPONENT = 0.95623826, (6.2484966e-5, -0.020884521, 2.3267656, 0), 0.62763365
"""The published mapping from the weighted sum to the score."""
REGION_HEIGHT, REGION_WIDTH = 224, 496
SCALES_AT_ONCE = 2
"""So that no whole image of floats is held at more than a quarter of the side."""
OVERLAP = pyramid.WINDOW_RADIUS << (SCALES_AT_ONCE - 1)

Terms = dict[tuple[int, int], tuple[float, ...]]


def ssimulacra2(
    reference: Array, test: Array, reference_alpha: bool = False, test_alpha: bool = False
) -> float:
    """For two (height, width, channels) images of grey or sRGB, which may end in alpha."""
    if reason := why_unscorable(reference, reference_alpha):
        raise IdidError(reason)
    images = (reference, reference_alpha), (test, test_alpha)
    backgrounds = BACKGROUNDS if reference_alpha or test_alpha else BACKGROUNDS[:1]
    return score_of(max(weighted_sum(images, background) for background in backgrounds))


def why_unscorable(pixels: Array, alpha: bool) -> str | None:
    height, width, channels = pixels.shape
    if channels - alpha not in (1, 3):
        return f"SSIMULACRA2 needs a grey or RGB image, not {channels - alpha} channels"
    if min(height, width) < SMALLEST_SIDE:
        return f"SSIMULACRA2 needs {SMALLEST_SIDE} pixels a side, not {width}x{height}"
    return None


def score_of(total: float) -> float:
    return float(100 - 10 * np.polyval(CURVE, SUM_SCALE * total) ** EXPONENT)


def terms_for(height: int, width: int) -> Terms:
    """A small image has fewer scales, and the published program deals the weights out in turn."""
    side = min(height, width)
    count = 1 + sum(math.ceil(side / 2**scale) >= SMALLEST_SIDE for scale in range(SCALES - 1))
    dealt = {divmod(SCALES * c + scale, count): own for (c, scale), own in WEIGHTS.items()}
    return {key: own for key, own in dealt.items() if key[0] <= xyb.B}


@cache
def linear_table() -> Array:
    return to_linear(np.arange(256, dtype=np.float32) / 255)


def linear_planes(pixels: Array, alpha: bool, background: float) -> Array:
    planes = np.moveaxis(pixels, 2, 0)
    if pixels.dtype == np.uint8 and not alpha:
        return np.asarray(linear_table().take(planes))
    planes = with_depth(np.ascontiguousarray(planes), np.dtype(np.float32))
    return to_linear(planes[:-1] * planes[-1] + background * (1 - planes[-1]) if alpha else planes)


def weighted_sum(images: tuple[tuple[Array, bool], ...], background: float) -> float:
    height, width = images[0][0].shape[:2]
    terms, total = terms_for(height, width), 0.0
    coarser: list[Array] = []

    def planes_in(rows: slice, columns: slice) -> list[Array]:
        if coarser:
            return [planes[:, rows, columns] for planes in coarser]
        return [linear_planes(pixels[rows, columns], alpha, background) for pixels, alpha in images]

    for first in range(0, SCALES, SCALES_AT_ONCE):
        rows, columns = coarser[0].shape[1:] if coarser else (height, width)
        tops, lefts = range(0, rows, REGION_HEIGHT), range(0, columns, REGION_WIDTH)

        def region(corner: tuple[int, int], first: int = first) -> tuple[Array, list[Array]]:
            top, left = corner
            above, before = min(top, OVERLAP), min(left, OVERLAP)
            pair = planes_in(
                slice(top - above, top + REGION_HEIGHT + OVERLAP),
                slice(left - before, left + REGION_WIDTH + OVERLAP),
            )
            return region_sums(pair, above, before, first, terms)

        sums, pairs = zip(*parallel_map(region, list(product(tops, lefts))), strict=True)
        summed = np.sum(sums, axis=0)
        for (channel, scale), weights in terms.items():
            if 0 <= scale - first < SCALES_AT_ONCE:
                count = math.ceil(height / 2**scale) * math.ceil(width / 2**scale)
                means = summed[scale - first, channel] / count
                total += float(np.append(means[:3], means[3:] ** 0.25) @ weights)
        coarser = [
            np.block([list(parts[at : at + len(lefts)]) for at in range(0, len(parts), len(lefts))])
            for parts in zip(*pairs, strict=True)
        ]
    return total


def region_sums(
    pair: list[Array], above: int, before: int, first: int, terms: Terms
) -> tuple[Array, list[Array]]:
    """By scale and channel, the sums of the maps and of their fourth powers; and the next scale."""

    def own(halvings: int) -> tuple[slice, slice]:
        rows = slice(above >> halvings, (above + REGION_HEIGHT) >> halvings)
        return rows, slice(before >> halvings, (before + REGION_WIDTH) >> halvings)

    sums = np.zeros((SCALES_AT_ONCE, 3, 6))
    for halvings in range(SCALES_AT_ONCE):
        if channels := [channel for channel, scale in terms if scale == first + halvings]:
            reference, test = (xyb.to_xyb(planes, channels) for planes in pair)
            for channel, a, b in zip(channels, reference, test, strict=True):
                for index, errors in enumerate(error_maps(a, b)):
                    inner = errors[own(halvings)]
                    squares = np.square(inner).ravel()
                    sums[halvings, channel, index::3] = inner.sum(), squares @ squares
        pair = [pyramid.halved(planes) for planes in pair]
    return sums, [planes[:, *own(SCALES_AT_ONCE)] for planes in pair]


def error_maps(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Dissimilarity, added edges and lost detail. Outside the image both count as zero."""
    mean_a, mean_b, power, error_power = (
        pyramid.local_mean(plane, zero_outside=True)
        for plane in (a, b, a * a + b * b, (a - b) ** 2)
    )
    drift = np.square(mean_a - mean_b)
    # 1 − SSIM, from the variance of the difference, so that float32 keeps the digits that matter.
    structure = (error_power - drift) / (power - mean_a**2 - mean_b**2 + STABILISER)
    dissimilarity = np.maximum(structure + drift * (1 - structure), 0)
    edges_a = np.abs(a - mean_a)
    change = (np.abs(b - mean_b) - edges_a) / (1 + edges_a)
    added = np.maximum(change, 0)
    return dissimilarity, added, added - change
