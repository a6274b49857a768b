"""Shrinking and enlarging whole pictures."""

from dataclasses import dataclass, replace
from typing import Any

from idid_cli.batch.jobs import Item, Row
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.enlarge import enlarge
from idid_cli.core.interpolators import DEFAULT, find_interpolator
from idid_cli.core.layout import Layout
from idid_cli.core.metrics import seen
from idid_cli.core.recipe import Recipe
from idid_cli.core.restore import choose_recipe
from idid_cli.core.samples import Array
from idid_cli.core.shrink import Shrinking, SolverOptions
from idid_cli.errors import OptionError
from idid_cli.files import recipes
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame, Picture, Reading, Warn
from idid_cli.settings import from_options
from idid_cli.work.job_files import Files, resized, target_format


@dataclass(frozen=True)
class Request:
    """A `Shrinking` by name, checked when it is made."""

    method: str
    interpolator: str | None
    layout: Layout
    effort: SolverOptions
    mask: str | None = None

    def __post_init__(self) -> None:
        self.shrinking()

    @classmethod
    def of(cls, method: str, interpolator: str | None, options: dict[str, Any]) -> "Request":
        layout, effort = from_options(Layout, options), from_options(SolverOptions, options)
        return cls(method, interpolator, layout, effort, options["mask"])

    def shrinking(self) -> Shrinking:
        method = find_downsampler(self.method)
        interpolator = find_interpolator(self.interpolator or method.target or DEFAULT)
        return Shrinking(method, interpolator, self.layout, self.effort)

    def weights(self, files: Files, item: Item, warn: Warn) -> Array | None:
        if self.mask is None:
            return None
        frame = files.read_other(item, self.mask, "the mask", warn).frames[0]
        weights: Array = seen(frame.pixels, frame.alpha, 0).mean(axis=0)
        return weights

    def apply(
        self, picture: Picture, weights: Array | None, warn: Warn
    ) -> tuple[list[Frame], list[Recipe]]:
        shrinking, frames, made = self.shrinking(), [], []
        for frame in picture.frames:
            small, recipe = shrinking(frame.pixels, frame.alpha, weights)
            if recipe.interpolator is not shrinking.interpolator:
                warn(f"learned would lose here; it is shrunk for {recipe.interpolator.name}")
            frames.append(replace(frame, pixels=small))
            made.append(recipe)
        return frames, made


def enlarged(frames: list[Frame], plans: list[Recipe]) -> list[Frame]:
    pairs = zip(frames, plans, strict=True)
    return [
        replace(frame, pixels=enlarge(frame.pixels, plan, frame.alpha)) for frame, plan in pairs
    ]


def keeps_patterns(target: Format) -> bool:
    return not target.lossy and all(map(target.can_hold, ("recipe", "alpha", "16-bit")))


def check_keeps_patterns(target: Format) -> None:
    if not keeps_patterns(target):
        cause = (
            "lossy coding removes" if target.lossy else "must come back whole, with their recipe"
        )
        raise OptionError(
            f"learned keeps detail in faint patterns that {cause}; write PNG or TIFF, not {target}"
        )


@dataclass(frozen=True)
class Downsample:
    request: Request
    files: Files

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        picture = self.files.read(item, warn)
        frames, made = self.request.apply(
            picture, self.request.weights(self.files, item, warn), warn
        )
        target, first = target_format(picture, item), made[0]
        if not target.can_hold("recipe"):
            assumed = Layout().for_enlarging(first.small, find_interpolator(DEFAULT), None)
            if str(assumed) != str(first):
                warn(f"{target} cannot hold the recipe, so upsample will need flags ({first})")
        self.files.write(resized(picture, frames, recipes.to_text(made), warn), item, warn)
        return []


@dataclass(frozen=True)
class Upsample:
    interpolator: str | None
    layout: Layout
    files: Files
    only_by_recipe: bool = False

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        self.files.write(self.restored(self.files.read(item, warn), warn), item, warn)
        return []

    def restored(self, picture: Picture, warn: Warn) -> Picture:
        wanted = None if self.interpolator is None else find_interpolator(self.interpolator)
        plans = []
        for frame, stored in zip(
            picture.frames, recipes.stored_recipes(picture, warn), strict=True
        ):
            layout = self.layout
            if self.only_by_recipe and (stored is None or stored.small != frame.size):
                warn("it has no recipe that fits it, and keeps its size")
                stored, layout = None, Layout(factor=1)
            plans.append(choose_recipe(frame.pixels, stored, wanted, layout, warn))
        pixels = sum(plan.large.width * plan.large.height for plan in plans)
        Reading(self.files.max_pixels, warn).admit(pixels, f"the output ({plans[0].large})")
        return resized(picture, enlarged(picture.frames, plans), None, warn)
