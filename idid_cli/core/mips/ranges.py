"""Hold each texel to the range of its cell, the pixels of the original that it covers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from idid_cli.core.cells import cell_extreme
from idid_cli.core.geometry import Size
from idid_cli.core.hues import HUES, TOLERANCE, hold_hues
from idid_cli.core.mips.levels import WORD, texture_geometry
from idid_cli.core.samples import Array, limits, peak, with_depth

HUE_SLACK = TOLERANCE / 255
"""A mean that is taken in linear light strays a little from the differences of its parts."""


@dataclass(frozen=True)
class CellRanges:
    """Planes of (height, width, 1): the channels, and then the differences of `HUES`, if any.

    Where a cell has no visible pixel, its least colour is above its greatest.
    """

    least: list[Array]
    most: list[Array]
    channels: int
    white: float

    @classmethod
    def of(cls, image: Array, size: Size, alpha: bool, hues: bool) -> "CellRanges":
        """With `alpha`, the colour under clear pixels does not count."""
        geometry, channels = texture_geometry(Size.of(image), size, "clamp"), image.shape[2]
        least, most = list[Array](), list[Array]()
        for index, plane in enumerate(planes_of(image, hues)):
            lowest, highest = map(plane.dtype.type, limits(plane.dtype))
            for pick, neutral, found in (np.minimum, highest, least), (np.maximum, lowest, most):
                is_hidden = alpha and index != channels - 1
                counted = np.where(image[..., -1:], plane, neutral) if is_hidden else plane
                found.append(cell_extreme(pick, counted, geometry))
        return cls(least, most, channels, peak(image.dtype))

    @property
    def size(self) -> Size:
        return Size.of(self.least[0])

    def merged(self, size: Size) -> "CellRanges":
        """For larger cells, each made of whole ones of these."""
        geometry = texture_geometry(self.size, size, "clamp")
        least = [cell_extreme(np.minimum, plane, geometry) for plane in self.least]
        most = [cell_extreme(np.maximum, plane, geometry) for plane in self.most]
        return CellRanges(least, most, self.channels, self.white)

    def span(self, index: int) -> tuple[Array, Array]:
        """Of one plane, as (height, width) floats with white at 1. An empty cell allows all."""
        least, most = self.least[index][..., 0], self.most[index][..., 0]
        low, high = (
            pick(least, most) / np.float32(self.white) for pick in (np.minimum, np.maximum)
        )
        return low, high

    def hue_span(self, index: int) -> tuple[Array, Array]:
        """A cell of greys gets no slack, and stays exactly grey."""
        low, high = self.span(index)
        slack = np.minimum(high - low, HUE_SLACK)
        return low - slack, high + slack

    def ends(self, channels: int) -> tuple[Array, Array]:
        """The same of the first channels, as 16-bit images."""
        least, most = (
            with_depth(np.dstack(end[:channels]), WORD) for end in (self.least, self.most)
        )
        return np.minimum(least, most), np.maximum(least, most)

    def hold(self, level: Array) -> None:
        """In place, for floats with white at 1."""
        planes = np.moveaxis(level, 2, 0).copy()
        for channel, plane in enumerate(planes):
            low, high = self.span(channel)
            np.minimum(np.maximum(plane, low, out=plane), high, out=plane)
        hold_hues(planes, map(self.hue_span, range(self.channels, len(self.least))), 0)
        for channel, plane in enumerate(planes):
            level[..., channel] = plane


def planes_of(image: Array, hues: bool) -> Iterator[Array]:
    planes = [image[..., n : n + 1].copy() for n in range(image.shape[2])]
    yield from planes
    for first, second in HUES * hues:
        yield np.subtract(planes[first], planes[second], dtype=np.promote_types(image.dtype, "i1"))
