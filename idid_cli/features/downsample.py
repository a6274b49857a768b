"""Shrinking every frame of a picture, and which formats can keep the result."""

from dataclasses import replace

from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.planning import ShrinkRequest, short_name
from idid_cli.core.samples import Array
from idid_cli.core.shrink import Shrunk, shrink, shrink_reduced
from idid_cli.errors import OptionError, Warn
from idid_cli.features.placing import covered_by_small, resized
from idid_cli.files import recipes
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame, Picture


def ends_in_alpha(frame: Frame, use: str | None) -> bool:
    """Floats in a .npy have alpha only if the user says so, and grey or RGB never has."""
    is_claimed = use == "opacity" or (use == "data" and frame.spare == 1)
    return frame.alpha or (is_claimed and frame.pixels.shape[2] in (2, 4))


def shrunk(
    picture: Picture, request: ShrinkRequest, warn: Warn, mask: Array | None = None
) -> tuple[Picture, list[Shrunk]]:
    results, frames = [], []
    for frame in picture.frames:
        alpha = ends_in_alpha(frame, request.layout.alpha)
        if frame.reduction > 1:
            result = shrink_reduced(frame.pixels, frame.reduction, request, warn)
        else:
            result = shrink(frame.pixels, request, alpha, warn, mask=mask, nodata=frame.nodata)
        is_data = result.recipe.alpha_is_data
        results.append(result)
        frames.append(replace(frame, pixels=result.pixels, alpha_is_data=is_data, reduction=1))
    text = recipes.to_text([result.recipe for result in results])
    crops = [covered_by_small(result.recipe, result.kept) for result in results]
    return resized(picture, frames, text, [*crops]), results


def keeps_exact_pixels(target: Format) -> bool:
    return not target.lossy and all(map(target.can_hold, ("recipe", "alpha", "16-bit")))


def check_keeps_exact_pixels(interpolator: Interpolator, target: Format) -> None:
    if interpolator.needs_exact_pixels and not keeps_exact_pixels(target):
        cause = (
            "lossy coding removes" if target.lossy else "must come back whole, with their recipe"
        )
        raise OptionError(
            f"{short_name(interpolator)} keeps detail in faint patterns that {cause}; "
            f"write PNG or TIFF, not {target}"
        )
