"""Stored samples and the floats that are resampled: range, premultiplied alpha, linear light."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idid_cli.errors import IdidError, Warn

Array = NDArray[Any]

WHITE = 255.0
"""White in the planes that iterative methods work on, whatever the depth of the image."""

BT601 = np.array([0.299, 0.587, 0.114], np.float32)

ENCODED_KNEE, LINEAR_KNEE = 0.04045, 0.0031308
"""Below these, the sRGB curve is a straight line."""

# Less coverage than this is rounding noise, and dividing by it would give any colour.
FAINTEST_ALPHA = 1e-6


def is_integer(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "ui"


def peak(dtype: np.dtype[Any]) -> float:
    """White: the largest integer, or 1."""
    return 2.0 ** (8 * dtype.itemsize - (dtype.kind == "i")) - 1 if is_integer(dtype) else 1.0


def limits(dtype: np.dtype[Any]) -> tuple[float, float]:
    if not is_integer(dtype):
        return -np.inf, np.inf
    return (-peak(dtype) - 1 if dtype.kind == "i" else 0), peak(dtype)


def as_channels(image: Array, *, labels: bool = False, nodata: float | None = None) -> Array:
    """Check an image and view it as (height, width, channels).

    Labels may also be booleans or 64-bit integers, and `nodata` may be NaN or infinite.
    """
    image = np.asarray(image)
    if image.ndim not in (2, 3) or image.size == 0:
        raise IdidError(f"shape {image.shape} is not (height, width) or (height, width, channels)")
    image = image.astype(image.dtype.newbyteorder("="), copy=False)
    kind, widest = image.dtype.kind, 4 if is_integer(image.dtype) and not labels else 8
    if kind not in ("buif" if labels else "uif") or image.dtype.itemsize > widest:
        other = ", or resize them as labels" if kind in "bui" else ""
        raise IdidError(f"samples are {image.dtype}; convert them to uint8, uint16 or float{other}")
    if kind == "f":
        known = image if nodata is None else image[~holds_value(image, nodata)]
        extremes = np.array([known.min(initial=0), known.max(initial=0)])
        if not np.isfinite(extremes).all():
            cause = "NaN" if np.isnan(extremes).any() else "infinity"
            value = extremes[~np.isfinite(extremes)][0]
            raise IdidError(
                f"the image holds {cause}, which would spread to its neighbours; "
                f"downsample, upsample, roundtrip and compare can take --nodata {value}"
            )
    return np.atleast_3d(image)


def holds_value(image: Array, value: float) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(np.isnan(image) if np.isnan(value) else image == value)


def without_data(image: Array, nodata: float, alpha: bool) -> Array:
    """Which samples hold `nodata`. Opacity is never missing, whatever its value."""
    missing = holds_value(image, nodata)
    missing[..., image.shape[2] - alpha :] = False
    return missing


def held_nodata(image: Array, nodata: float, warn: Warn) -> float | None:
    """The no-data value that a user gave, unless no sample of this type can have it."""
    low, high = limits(image.dtype)
    if not is_integer(image.dtype) or (low <= nodata <= high and nodata % 1 == 0):
        return nodata
    warn(f"--nodata does nothing, as no {image.dtype} sample can be {nodata:g}")
    return None


def has_alpha(image: Array, alpha: bool | None) -> bool:
    """Unless told, 2 or 4 channels of integers end in alpha, as Pillow reads them."""
    if alpha and image.shape[2] < 2:
        raise IdidError("an image with alpha needs at least two channels")
    is_picture = image.dtype in (np.uint8, np.uint16)
    return image.shape[2] in (2, 4) and is_picture if alpha is None else alpha


def quantise(values: Array, dtype: np.dtype[Any]) -> Array:
    """Clip and round floats in place to what `dtype` holds."""
    if is_integer(dtype):
        np.rint(values.clip(*limits(dtype), out=values), out=values)
    return values


def with_depth(image: Array, dtype: np.dtype[Any]) -> Array:
    """The same picture in another sample type."""
    if image.dtype == dtype:
        return image
    scaled = image.astype(np.result_type(dtype, np.float32)) * (peak(dtype) / peak(image.dtype))
    return quantise(scaled, dtype).astype(dtype, copy=False)


def power(base: Array, exponent: float) -> Array:
    """In place, for a positive base. NumPy vectorises log and exp on more processors than pow."""
    np.log(base, out=base)
    base *= exponent
    return np.exp(base, out=base)


def to_linear(encoded: Array) -> Array:
    """sRGB to linear light, both with white at 1 (IEC 61966-2-1)."""
    curve = power((np.maximum(encoded, ENCODED_KNEE) + 0.055) / 1.055, 2.4)
    np.divide(encoded, 12.92, out=curve, where=encoded <= ENCODED_KNEE)
    return curve


def to_encoded(linear: Array) -> Array:
    curve = 1.055 * power(np.maximum(linear, LINEAR_KNEE), 1 / 2.4) - 0.055
    np.multiply(linear, 12.92, out=curve, where=linear <= LINEAR_KNEE)
    return curve


@dataclass(frozen=True)
class Coding:
    """How an image's samples become the floats that get filtered, and back."""

    dtype: np.dtype[Any]
    alpha: bool = False
    premultiply: bool = True
    linear: bool = False
    ends_in_data: bool = False
    """Whether the last channel, like alpha, is no light, and yet is no opacity either."""

    @property
    def work_type(self) -> np.dtype[Any]:
        return np.promote_types(self.dtype, np.float32)

    def _colour(self, values: Array) -> Array:
        return values[..., :-1] if self.alpha or self.ends_in_data else values

    def load(self, pixels: Array) -> Array:
        return self.prepare(pixels.astype(self.work_type, order="C"))

    def prepare(self, values: Array) -> Array:
        """`load` in place, on samples that are floats already."""
        colour, white = self._colour(values), peak(self.dtype)
        if self.linear:
            colour[...] = to_linear(colour / white) * white
        if self.alpha and self.premultiply:
            coverage = values[..., -1] / white
            for channel in range(colour.shape[-1]):
                colour[..., channel] *= coverage
        return values

    def store(self, values: Array, out: Array) -> None:
        """The inverse of `load`. It overwrites `values`."""
        colour, white = self._colour(values), peak(self.dtype)
        if self.alpha and self.premultiply:
            # Alpha is clipped only afterwards: colour overshoots with it, and the ratio is clean.
            coverage = values[..., -1] / white
            gain = (coverage > FAINTEST_ALPHA) / np.maximum(coverage, FAINTEST_ALPHA)
            for channel in range(colour.shape[-1]):
                colour[..., channel] *= gain
        if self.linear:
            colour[...] = to_encoded(colour / white) * white
        np.copyto(out, quantise(values, self.dtype), casting="unsafe")

    def to_planes(self, pixels: Array) -> Array:
        """(channels, height, width) float32, with white at WHITE."""
        planes = np.moveaxis(self.load(pixels), 2, 0).astype(np.float32, order="C")
        planes *= WHITE / peak(self.dtype)
        return planes

    def from_planes(self, planes: Array) -> Array:
        values = np.moveaxis(planes, 0, 2) * self.work_type.type(peak(self.dtype) / WHITE)
        pixels = np.empty(values.shape, self.dtype)
        self.store(values, pixels)
        return pixels
