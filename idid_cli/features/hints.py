"""Warnings that name the option which a picture seems to need."""

from typing import TYPE_CHECKING

from idid_cli.core.kernels import BOX, NEAREST
from idid_cli.core.masks import looks_like_classes
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.ringing import worst_ring
from idid_cli.core.samples import Array, peak
from idid_cli.core.surfaces import hole_value
from idid_cli.errors import Warn

if TYPE_CHECKING:
    from idid_cli.files.picture import Picture


def blends(step: ShrinkRequest | Recipe) -> bool:
    """Whether shrinking by this request, or enlarging by this recipe, mixes pixels."""
    if isinstance(step, ShrinkRequest):
        return not step.layout.labels and step.downsampler.matrix != NEAREST.shrinking
    copies = step.labels or step.interpolator.kernel in (NEAREST, BOX)
    return not copies and step.small != step.large


def hint_at_options(
    picture: "Picture", step: ShrinkRequest | Recipe, shrunk: Array | None, warn: Warn
) -> bool:
    """Returns whether it looks like a mask. `shrunk` is the result, if it may have rings."""
    is_mask, first = hint_at_labels(picture, step, warn), picture.frames[0]
    if blends(step) and not is_mask:
        hint_at_data(first.pixels, shrunk, first.nodata, warn)
    return is_mask


def hint_at_labels(picture: "Picture", step: ShrinkRequest | Recipe, warn: Warn) -> bool:
    """Returns whether it did."""
    first = picture.frames[0]
    if not blends(step) or not picture.lossless or first.milliseconds:
        return False
    return say_if_mask(first.pixels, first.alpha, picture.paletted, warn)


def say_if_mask(pixels: Array, alpha: bool, paletted: bool, warn: Warn) -> bool:
    is_mask = looks_like_classes(pixels[..., : pixels.shape[2] - alpha], paletted)
    if not is_mask or (alpha and pixels[..., -1].min() < peak(pixels.dtype)):
        return False
    warn("it looks like a mask of class ids, which filtering mixes; --labels keeps them")
    return True


def hint_at_data(given: Array, shrunk: Array | None, nodata: float | None, warn: Warn) -> None:
    """One line for a map's holes and, if it was `shrunk` without a range, for its rings."""
    hints = []
    if shrunk is not None and (ring := worst_ring(given, shrunk, nodata)):
        hints.append(
            "rings reach {:.5g} where the input stops at {:.5g}; --range local removes them, and "
            "--range input holds them to its range".format(*ring)
        )
    if nodata is None and (value := hole_value(given)) is not None:
        # Enough digits to name the same sample again.
        text = str(given.dtype.type(value)).removesuffix(".0")
        hints.append(f"if {text} marks holes, --nodata {text} keeps them out of its data")
    if hints:
        warn("; ".join(hints))
