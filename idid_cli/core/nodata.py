"""Cells that hold a no-data value, as in maps of heights. They must not reach their neighbours."""

from dataclasses import dataclass

import numpy as np

from idid_cli.core.fill import filled_pixels
from idid_cli.core.samples import Array, holds_value, is_integer, limits


@dataclass(frozen=True)
class Gaps:
    value: float
    missing: Array
    """For each sample: a band can lack what another has."""

    @classmethod
    def find(cls, image: Array, value: float | None) -> "Gaps | None":
        if value is None:
            return None
        missing = holds_value(image, value)
        return cls(value, missing) if missing.any() else None

    @property
    def known(self) -> Array:
        """The pixels that have data in some band."""
        return np.asarray(~self.missing.all(axis=2))

    def filled(self, image: Array) -> Array:
        bands = zip(np.moveaxis(image, 2, 0), np.moveaxis(self.missing, 2, 0), strict=True)
        filled = [filled_pixels(np.where(gone, 0, band)[..., None], ~gone) for band, gone in bands]
        return np.where(self.missing, np.dstack(filled), image)

    def restored(self, result: Array, missing: Array) -> Array:
        if is_integer(result.dtype):
            # Data that lands on the value by chance must stay data.
            beside = self.value + (1 if self.value < limits(result.dtype)[1] else -1)
            result[result == self.value] = beside
        result[missing] = self.value
        return result
