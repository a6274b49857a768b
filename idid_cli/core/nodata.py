"""Cells that hold a no-data value, as in maps of heights. They must not reach their neighbours."""

from dataclasses import dataclass

import numpy as np

from idid_cli.core.fill import filled_pixels
from idid_cli.core.geometry import Geometry
from idid_cli.core.labels import majority
from idid_cli.core.samples import Array, holds_value, is_integer, limits, without_data


@dataclass(frozen=True)
class Gaps:
    value: float
    missing: Array
    """For each sample: a band can lack what another has."""
    colours: int
    """The channels that can lack data: all but opacity."""

    @classmethod
    def find(cls, image: Array, value: float | None, alpha: bool = False) -> "Gaps | None":
        if value is None:
            return None
        missing = without_data(image, value, alpha)
        return cls(value, missing, image.shape[2] - alpha) if missing.any() else None

    def left_out_of(self, weights: Array | None) -> Array | None:
        """Pixel weights that ignore the pixels with no data in any band."""
        known = np.asarray(~self.missing[..., : self.colours].all(axis=2))
        return known * (np.float32(1) if weights is None else weights) if known.any() else weights

    def filled(self, image: Array) -> Array:
        bands = zip(np.moveaxis(image, 2, 0), np.moveaxis(self.missing, 2, 0), strict=True)
        filled = [filled_pixels(np.where(gone, 0, band)[..., None], ~gone) for band, gone in bands]
        return np.where(self.missing, np.dstack(filled), image)

    def restored_in_small(self, small: Array, geometry: Geometry) -> Array:
        return self.restored(small, majority(self.missing, geometry))

    def restored(self, result: Array, missing: Array) -> Array:
        # Data that lands on the value by chance must stay data.
        colour = result[..., : self.colours]
        by_chance = holds_value(colour, self.value)
        if is_integer(result.dtype):
            colour[by_chance] = self.value + (1 if self.value < limits(result.dtype)[1] else -1)
        else:
            colour[by_chance] = np.nextafter(colour[by_chance], -1 if self.value > 0 else 1)
        result[missing] = self.value
        return result
