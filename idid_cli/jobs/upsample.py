"""Enlarging one file, for `upsample` and `decompress`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.enlarge import enlarge
from idid_cli.core.options import DEFAULT_FACTOR, Layout
from idid_cli.core.planning import EnlargeRequest
from idid_cli.core.recipe import Recipe
from idid_cli.errors import Warn, keep_quiet
from idid_cli.features.downsample import ends_in_alpha
from idid_cli.features.hints import hint_at_options
from idid_cli.features.placing import covered_by_large, resized
from idid_cli.files import recipes
from idid_cli.files.picture import Picture, Reading
from idid_cli.jobs.file_access import Files, Input, target_format
from idid_cli.jobs.unchanged import kept_bytes


def enlarged(picture: Picture, plans: list[Recipe], alpha_use: str | None) -> Picture:
    frames = [
        replace(
            frame,
            pixels=enlarge(frame.pixels, plan, ends_in_alpha(frame, alpha_use), frame.nodata),
            alpha_is_data=plan.alpha_is_data,
        )
        for frame, plan in zip(picture.frames, plans, strict=True)
    ]
    return resized(picture, frames, None, [*map(covered_by_large, plans)])


@dataclass(frozen=True)
class Upsample:
    requests: tuple[EnlargeRequest, ...]
    files: Files
    only_by_recipe: bool = False

    def __call__(self, item: Item, warn: Warn) -> Iterator[Row | Skipped]:
        source = self.files.open(item)
        picture = self.read(source, warn)
        plans = [self.plans(request, picture, warn) for request in self.requests]
        sizes = [plan[0].large for plan in plans]

        def make(index: int, output: Item) -> Row:
            if not self.files.dry_run:
                large = enlarged(picture, plans[index], self.requests[index].layout.alpha)
                target = target_format(picture, output)
                if kept := kept_bytes(source, picture, large, target, self.files.encoding, warn):
                    self.files.write_bytes(kept, output)
                else:
                    is_mask = not self.only_by_recipe and hint_at_options(
                        picture, plans[index][0], None, warn
                    )
                    self.files.write(replace(large, looks_like_mask=is_mask), output, warn)
            return source.row(picture, output, sizes[index], not self.files.dry_run)

        return self.files.each_size(item, sizes, make)

    def read(self, source: Input, warn: Warn) -> Picture:
        """Only the recipe can tell that a file holds labels, so such a file is read twice."""
        labels = self.requests[0].layout.labels
        picture = source.picture(warn, labels=labels)
        stored = recipes.stored_recipes(picture, keep_quiet)
        if not labels and any(recipe and recipe.labels for recipe in stored):
            return source.picture(warn, labels=True)
        return picture

    def plans(self, request: EnlargeRequest, picture: Picture, warn: Warn) -> list[Recipe]:
        plans = []
        for frame, stored in zip(
            picture.frames, recipes.stored_recipes(picture, warn), strict=True
        ):
            chosen, layout = request, request.layout
            if self.only_by_recipe and (stored is None or stored.small != frame.size):
                warn("it has no recipe that fits it, and keeps its size")
                stored, chosen = None, EnlargeRequest(None, Layout(factor=1))
            elif picture.recipe is None and request == EnlargeRequest():
                warn(f"it has no recipe, and is enlarged {DEFAULT_FACTOR}× by default")
            alpha = ends_in_alpha(frame, layout.alpha)
            plans.append(chosen.plan(frame.pixels, alpha, stored, warn))
        pixels = sum(plan.large.width * plan.large.height for plan in plans)
        Reading(self.files.max_pixels, warn).admit(pixels, f"the output ({plans[0].large})")
        return plans
