"""Shrinking one file, to one size or several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.geometry import Size
from idid_cli.core.planning import EnlargeRequest, ShrinkRequest, flags_for
from idid_cli.core.recipe import Recipe
from idid_cli.core.reduced import harmless_reduction
from idid_cli.core.samples import Array
from idid_cli.errors import Warn, keep_quiet
from idid_cli.features.downsample import shrunk
from idid_cli.features.hints import hint_at_options
from idid_cli.files.formats import Format
from idid_cli.files.picture import Picture
from idid_cli.jobs.file_access import Files, Input, target_format
from idid_cli.jobs.unchanged import kept_bytes


def read_mask(files: Files, item: Item, path: str | None, warn: Warn) -> Array | None:
    if path is None:
        return None
    from idid_cli.core.metrics import seen

    frame = replace(files, nodata=None).read_other(item, path, "the mask", warn).frames[0]
    weights: Array = seen(frame.pixels, frame.alpha, 0).mean(axis=0)
    return weights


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
        if self.mask or self.full_decode or self.files.nodata is not None:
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
        unbounded = None if request.solving.range else first.pixels
        is_resized = first.recipe.small != first.recipe.large
        if is_resized and hint_at_options(picture, request, unbounded, warn):
            small = replace(small, looks_like_mask=True)
        if request.solving.range == "local":
            # The nearest entry of a palette could lie outside a cell's range.
            small = replace(small, paletted=False)
        say_if_recipe_is_lost(target, first.pixels, first.recipe, warn)
        self.files.write(small, item, warn)
