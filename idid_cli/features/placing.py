"""A resized picture, and where it lies on its input, so that positions in metadata can follow."""

from dataclasses import replace

from idid_cli.core.geometry import Box
from idid_cli.core.recipe import Recipe
from idid_cli.files.metadata import Crop, with_frames
from idid_cli.files.picture import Frame, Picture


def resized(
    picture: Picture,
    frames: list[Frame],
    recipe: str | None,
    crops: list[Crop | None] | None = None,
) -> Picture:
    return replace(with_frames(picture, frames, crops), recipe=recipe)


def covered_by_small(recipe: Recipe, kept: Box) -> Crop:
    """The part of the input that a small image spans, edge to edge."""
    (left, width), (top, height) = (
        (float((a.step - 1) / 2 - a.origin) / float(a.step), float(a.small / a.step))
        for a in recipe.geometry
    )
    return Crop(kept.left + left, kept.top + top, width, height)


def covered_by_large(recipe: Recipe) -> Crop:
    (left, width), (top, height) = (
        (float(a.origin - (a.step - 1) / 2), float(a.large * a.step)) for a in recipe.geometry
    )
    return Crop(left, top, width, height)
