"""What callers of the API hand over as an image, turned into what the core takes."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from idid_cli.api.messages import warn
from idid_cli.core.kernels import Kernel
from idid_cli.core.options import (
    ALPHA_USES,
    AlphaUse,
    check_switch,
    number,
    whole_number,
    wrong_type,
)
from idid_cli.core.samples import (
    Array,
    as_channels,
    has_alpha,
    held_nodata,
    holds_value,
    without_data,
)
from idid_cli.core.surfaces import is_deep_channel
from idid_cli.errors import OptionError
from idid_cli.features.hints import hint_at_data, say_if_mask

if TYPE_CHECKING:
    from PIL.Image import Image

ImageLike: TypeAlias = "Array | Image"

MOST_CHANNELS = 4
OVERSHOOT = 96
GDAL_NODATA = 42113
PILLOW_PLAIN = "L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16B", "I;16L", "I;16N"


@dataclass(frozen=True)
class Given:
    pixels: Array
    """(height, width, channels)."""
    alpha: bool
    """Whether the last channel is, or could be taken for, alpha."""
    alpha_use: AlphaUse | None
    channel_axis: int | None
    """None for an image without one."""
    gaps: Array | None
    """Which pixels `nodata`, a masked array or a TIFF's no-data value marks, if any."""
    nodata: float | None

    @classmethod
    def of(
        cls, image: Any, alpha: Any, channel_axis: int | None, labels: bool, nodata: Any = None
    ) -> "Given":
        check_switch("labels", labels)
        nodata = None if nodata is None else number("nodata", nodata)
        if not (isinstance(alpha, str) and alpha in ALPHA_USES):
            if not isinstance(alpha, bool | np.bool_ | int | None):
                raise wrong_type("alpha", alpha, 'True, False, "opacity" or "data"')
            alpha = None if alpha is None else "opacity" if alpha else "data"
        from_pillow = is_pillow_image(image)
        array = pillow_samples(image, labels) if from_pillow else numeric_array(image)
        axis, missing = -1, missing_samples(image, array)
        if channel_axis is not None:
            axis = checked_axis(channel_axis, array, from_pillow)
            array = np.moveaxis(array, axis, -1) if array.ndim == 3 else array
        pixels = as_channels(array, labels=labels, nodata=nodata)
        if channel_axis is None and len(pixels) <= MOST_CHANNELS < pixels.shape[2]:
            warn(
                f"shape {array.shape} is read as (height, width, channels); "
                "if channels come first, pass channel_axis=0"
            )
        if not labels and looks_like_bytes(pixels):
            warn(f"floats reach {pixels.max():g} and white is 1; if they are 0..255, divide by 255")
        present = has_alpha(pixels, True if alpha == "opacity" else None) and not labels
        gaps = missing if missing is None or missing.ndim == 2 else np.asarray(missing.any(axis))
        if nodata is not None and (nodata := held_nodata(pixels, nodata, warn)) is not None:
            marked = without_data(pixels, nodata, present and alpha != "data").any(axis=2)
            gaps = (marked if gaps is None else gaps | marked) if marked.any() else gaps
        return cls(pixels, present, alpha, axis if array.ndim == 3 else None, gaps, nodata)

    @property
    def opacity(self) -> bool:
        return self.alpha and self.alpha_use != "data"

    def warn_of_gaps(self) -> None:
        if self.gaps is None:
            return
        blended = self.gaps
        if self.nodata is not None:
            blended = blended & ~holds_value(self.pixels, self.nodata).any(axis=2)
        if count := blended.sum():
            warn(
                f"{count:,} pixels have no data, and their stored values are resized; "
                "give them one value, and name it as --nodata"
            )

    def hint(self, shrunk: Array | None = None) -> None:
        """For pixels that were blended. `shrunk` is the result, if it may have rings."""
        if not say_if_mask(self.pixels, self.alpha, False, warn) and is_deep_channel(self.pixels):
            hint_at_data(self.pixels, shrunk, self.nodata, warn)

    def shaped(self, result: Array) -> Array:
        if self.channel_axis is None:
            return result[..., 0]
        return np.ascontiguousarray(np.moveaxis(result, -1, self.channel_axis))


def missing_samples(image: Any, array: Array) -> Array | None:
    missing = getattr(image, "mask", None) if isinstance(image, np.ndarray) else None
    if is_pillow_image(image):
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            missing = holds_value(array, float(image.tag_v2[GDAL_NODATA]))
    return missing if missing is not None and missing.any() else None


def checked_method(method: Any) -> Any:
    return method.checked(warn) if isinstance(method, Kernel) else method


def check_keywords(options: Mapping[str, object], known: frozenset[str]) -> None:
    if unknown := options.keys() - known:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def checked_axis(channel_axis: int, array: Array, from_pillow: bool) -> int:
    axis = whole_number("channel_axis", channel_axis)
    if not -3 <= axis <= 2:
        raise OptionError(f"channel_axis is from -3 to 2, not {axis}")
    if from_pillow and axis % 3 != 2:
        raise OptionError("a Pillow image has its channels last; leave out channel_axis")
    if array.ndim == 2 and axis % 3 != 2:
        raise OptionError(f"shape {array.shape} has no channels; leave out channel_axis")
    return axis


def looks_like_bytes(pixels: Array) -> bool:
    """Whole numbers up to 255, or a bright picture that ends near it. HDR does neither."""
    if pixels.dtype.kind != "f":
        return False
    some = pixels[:: max(1, len(pixels) // 32), :: max(1, pixels.shape[1] // 32)]
    # A network or a sharp kernel overshoots at edges, in a few pixels and not by much.
    if not (some.min() >= -OVERSHOOT and 2 < some.max() <= 255 + OVERSHOOT):
        return False
    if pixels.max() > 255 + OVERSHOOT or abs(some - some.clip(0, 255)).mean() > OVERSHOOT / 32:
        return False
    is_whole = (some % 1 == 0).all() and some.min() >= 0 and some.max() <= 255
    return bool(is_whole or (some.max() > 128 and np.median(some) > 16))


def numeric_array(image: Any, name: str = "an image") -> Array:
    try:
        array = np.asarray(image)
    except (TypeError, ValueError, RuntimeError):
        raise wrong_type(name, image, "an array or a Pillow image") from None
    if array.dtype.kind in "OSU" or not array.ndim:
        raise wrong_type(name, image, "an array or a Pillow image")
    return array


def checked_weights(mask: Any) -> Array | None:
    if is_pillow_image(mask):
        pixels = np.atleast_3d(pillow_samples(mask, labels=False))
        alpha = has_alpha(pixels, None)
        weights: Array = pixels[..., : pixels.shape[2] - alpha].mean(axis=2, dtype=np.float32)
        return weights * pixels[..., -1] if alpha else weights
    return None if mask is None else numeric_array(mask, "a mask")


def is_pillow_image(image: object) -> bool:
    # Whoever has one has imported Pillow already.
    module = sys.modules.get("PIL.Image")
    return module is not None and isinstance(image, module.Image)


def pillow_samples(image: "Image", labels: bool) -> Array:
    """The picture that the mode stands for; with `labels`, the stored values."""
    keyed = "transparency" in image.info and image.mode in ("L", "RGB")
    if labels or (image.mode in PILLOW_PLAIN and not keyed):
        samples = np.asarray(image)
        # Pillow's true is the byte 255, which is no proper NumPy boolean.
        return samples.view(np.uint8) > 0 if image.mode == "1" else samples
    if image.mode == "CMYK":
        from idid_cli.files.picture import DEFAULT_MAX_PIXELS, Reading
        from idid_cli.files.pillow_bridge import cmyk_to_rgb

        reading = Reading(DEFAULT_MAX_PIXELS, warn)
        return cmyk_to_rgb(np.asarray(image), image.info.get("icc_profile"), reading)
    mode = "L" if image.mode in ("1", "L", "La") else "RGB"
    return np.asarray(image.convert(mode + "A" * image.has_transparency_data))
