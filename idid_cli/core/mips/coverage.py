"""Keep what an alpha test lets through. Averaged alpha falls below the threshold, and thin leaves
vanish with distance.

Each level's alpha is remapped so that the same share of its texels passes. The GPU tests filtered
alpha, though, where a lone texel that barely passes covers next to nothing. So the contrast about
the threshold is also raised, until the same share of the surface passes too.
"""

import math
from dataclasses import dataclass

import numpy as np

from idid_cli.core.geometry import Edge
from idid_cli.core.kernels import BILINEAR
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.mips.levels import FLOATS, texture_axis
from idid_cli.core.samples import Array, peak

AlphaSpan = tuple[Array, Array] | tuple[float, float]
"""The lowest and the highest that each texel may be."""
BISECTIONS = 6
PROBED_TEXELS = 1 << 16
"""Of a larger level, only so many are filtered to measure what the GPU would draw."""
PROBES = 4
"""Samples along the side of a texel."""
TIE = 1 / 255
"""Texels whose alpha is closer than this take turns to pass, so an even grille stays even."""
PLASTIC_NUMBER = 1.324717957244746
"""Its powers spread thresholds evenly over a grid (Roberts' R2 sequence)."""


def lowest_passing(threshold: float, white: float) -> int:
    """A sample passes when it is at least the threshold, as in glTF and HLSL's clip."""
    return max(1, math.ceil(threshold * white - 1e-6))


def filtered_share(alpha: Array, threshold: float, edge: Edge) -> float:
    """The share of the surface that passes after bilinear filtering."""
    height, width = alpha.shape
    columns = BILINEAR.enlarging(texture_axis(PROBES * width, width, edge))
    rows = BILINEAR.enlarging(texture_axis(PROBES * height, height, edge))
    # An odd step meets every phase within a texel.
    step = alpha.size // PROBED_TEXELS | 1
    some = Banded(rows.starts[::step], rows.weights[::step], height)
    return float(np.mean(resample(alpha[..., None], some, columns, FLOATS) >= threshold))


@dataclass(frozen=True)
class Coverage:
    threshold: float
    edge: Edge
    texels: float
    """The share of the original's texels that pass."""
    surface: float
    """The share of its surface that does."""

    @classmethod
    def of(cls, alpha: Array, threshold: float, edge: Edge) -> "Coverage":
        white = peak(alpha.dtype)
        texels = float(np.mean(alpha >= lowest_passing(threshold, white)))
        return cls(threshold, edge, texels, filtered_share(alpha, threshold * white, edge))

    def restored(self, alpha: Array, span: AlphaSpan) -> Array:
        """A level's stored alpha, remapped. It stays within `span`, where opaque is 1."""
        white, values = peak(alpha.dtype), alpha / np.float32(peak(alpha.dtype))
        passes = self.chosen(values, span)
        if passes.any() and not passes.all():
            values = self.spread(values, passes, span)
        cut, values = lowest_passing(self.threshold, white), np.rint(values * white)
        return np.where(passes, values.clip(cut, white), values.clip(0, cut - 1)).astype(
            alpha.dtype
        )

    def chosen(self, alpha: Array, span: AlphaSpan) -> Array:
        """The texels that are to pass: the most opaque, of those that can."""
        rows, columns = np.ogrid[: len(alpha), : alpha.shape[1]]
        ranked = (alpha + TIE * ((rows / PLASTIC_NUMBER + columns / PLASTIC_NUMBER**2) % 1)).ravel()
        ranked += np.ravel(sum(np.greater_equal(side, self.threshold) for side in span))
        passes = np.zeros(alpha.size, bool)
        if count := round(self.texels * alpha.size):
            passes[np.argpartition(ranked, -count)[-count:]] = True
        return passes.reshape(alpha.shape)

    def spread(self, alpha: Array, passes: Array, span: AlphaSpan) -> Array:
        """Move the border between the two kinds of texel to the threshold, and then push one kind
        away from it: those that pass if the surface is too small, and else the others.
        """
        threshold, border = self.threshold, (alpha[passes].min() + alpha[~passes].max()) / 2
        # From 0 at the border to 1 at clear or opaque. Ties lie a little to their own side.
        distance = np.where(
            passes, (alpha - border) / max(1 - border, TIE), (border - alpha) / max(border, TIE)
        ).clip(TIE, 1)
        reach = np.where(passes, np.float32(1 - threshold), np.float32(-threshold))

        def pushed(push: float) -> Array:
            gain = np.float32(TIE ** -abs(push))
            further = np.where(passes == (push > 0), np.minimum(distance * gain, 1), distance)
            return np.asarray(threshold + reach * further, np.float32).clip(*span)

        low, high = -1.0, 1.0
        for _ in range(BISECTIONS):
            push = (low + high) / 2
            too_small = filtered_share(pushed(push), threshold, self.edge) < self.surface
            low, high = (push, high) if too_small else (low, push)
        return pushed((low + high) / 2)
