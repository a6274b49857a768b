"""Warnings that name the option which a picture seems to need."""

from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.ringing import worst_ring
from idid_cli.errors import Warn
from idid_cli.files.picture import Frame, Picture


def hint_at_labels(picture: Picture, request: ShrinkRequest, warn: Warn) -> bool:
    """Returns whether it did."""
    first = picture.frames[0]
    if request.layout.labels or not picture.lossless or first.alpha or first.milliseconds:
        return False
    from idid_cli.core.labels import looks_like_classes

    if is_mask := looks_like_classes(first.pixels, picture.paletted):
        warn("it looks like a mask of class ids, which filtering mixes; --labels keeps them")
    return is_mask


def hint_at_range(large: Frame, small: Frame, warn: Warn) -> None:
    if ring := worst_ring(large.pixels, small.pixels, large.nodata):
        reached, limit = ring
        warn(
            f"rings reach {reached:.4g} where the input stops at {limit:.4g}; "
            "--range input solves within its range"
        )
