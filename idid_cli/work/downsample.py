"""Shrinking one file, to one size or several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.geometry import Size
from idid_cli.core.interpolators.base import Interpolator
from idid_cli.core.planning import EnlargeRequest, ShrinkRequest, flags_for, short_name
from idid_cli.core.recipe import Recipe
from idid_cli.core.reduced import harmless_reduction
from idid_cli.core.ringing import worst_ring
from idid_cli.core.samples import Array
from idid_cli.core.shrink import Shrunk, shrink, shrink_reduced
from idid_cli.errors import OptionError, Warn, keep_quiet
from idid_cli.files import recipes
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame, Picture
from idid_cli.work.job_files import Files, Input, covered_by_small, resized, target_format
from idid_cli.work.unchanged import kept_bytes


def read_mask(files: Files, item: Item, path: str | None, warn: Warn) -> Array | None:
    if path is None:
        return None
    from idid_cli.core.metrics import seen

    frame = files.read_other(item, path, "the mask", warn).frames[0]
    weights: Array = seen(frame.pixels, frame.alpha, 0).mean(axis=0)
    return weights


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


def say_if_recipe_is_lost(target: Format, pixels: Array, recipe: Recipe, warn: Warn) -> None:
    if target.can_hold("recipe"):
        return
    if str(EnlargeRequest().plan(pixels, False, None, keep_quiet)) != str(recipe):
        warn(f"{target} cannot hold the recipe, so upsample will need {flags_for(recipe)}")


@dataclass(frozen=True)
class Downsample:
    requests: tuple[ShrinkRequest, ...]
    """One for each size. Each is made from the original, or the sharpening would compound."""
    files: Files
    mask: str | None = None
    full_decode: bool = False

    def reduction(self, size: Size) -> int:
        if self.mask or self.full_decode:
            return 1
        return min(harmless_reduction(request, size) for request in self.requests)

    def __call__(self, item: Item, warn: Warn) -> Iterator[Row | Skipped]:
        source, labels = self.files.open(item), self.requests[0].layout.labels
        picture = source.picture(warn, labels=labels, reduction=self.reduction)
        mask, size = read_mask(self.files, item, self.mask, warn), picture.frames[0].size
        sizes = [request.plan(size, False, keep_quiet)[1].small for request in self.requests]

        def make(index: int, output: Item) -> Row:
            if not self.files.dry_run:
                self.write(source, picture, self.requests[index], mask, output, warn)
            return source.row(picture, output, sizes[index], not self.files.dry_run)

        return self.files.each_size(item, sizes, make)

    def write(
        self,
        source: Input,
        picture: Picture,
        request: ShrinkRequest,
        mask: Array | None,
        item: Item,
        warn: Warn,
    ) -> None:
        small, (first, *_) = shrunk(picture, request, warn, mask)
        target, encoding = target_format(picture, item), self.files.encoding
        # For an image that meets a limit as it is, a recipe can tell only what its pixels mean.
        needed = not request.layout.is_limit or first.recipe.labels or first.recipe.alpha_is_data
        if kept := kept_bytes(source, picture, small, target, encoding, warn, needs_recipe=needed):
            self.files.write_bytes(kept, item)
            return
        small = replace(small, looks_like_mask=hint_at_labels(picture, request, warn))
        if request.solving.range is None:
            hint_at_range(picture.frames[0], small.frames[0], warn)
        say_if_recipe_is_lost(target, first.pixels, first.recipe, warn)
        self.files.write(small, item, warn)
