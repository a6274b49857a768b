"""What a file itself tells of who wrote it, and from what."""

import math
import re
from contextlib import suppress

import numpy as np

from idid_cli.batch.looks import picture_at, pixel_count
from idid_cli.core.geometry import Size
from idid_cli.core.metrics import seen
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array
from idid_cli.errors import keep_quiet
from idid_cli.files import recipes
from idid_cli.files.picture import Frame, Picture

SIGNED_TEXTURE = re.compile(rb"DDS .{28}idid|\xabKTX 20.*KTXwriter\0idid ", re.DOTALL)
TEXTURE_HEADER_BYTES = 2048
CELLS, SAMPLES = 6, 40
"""Pictures are likened by the mean colours of so many cells a side, of so many samples a side."""
ALIKE_WITHIN = 0.03


def is_ours(path: str, picture: Picture | None) -> bool:
    """Whether the file, which holds `picture`, proves that idid wrote it."""
    return bool(picture and (picture.signed or recipe_of(picture))) or is_our_texture(path)


def may_replace(path: str, source: str | None) -> bool:
    """Whether it is ours, and not the shrunk copy of a larger picture than `source`, if given."""
    picture = picture_at(path)
    if source and picture and (recipe := recipe_of(picture)):
        return math.prod(recipe.large) <= pixel_count(source)
    return is_ours(path, picture)


def recipe_of(picture: Picture) -> Recipe | None:
    """An editor may keep the recipe of a picture that it resizes."""
    recipe = recipes.stored_recipes(picture, keep_quiet)[0]
    return recipe if recipe and recipe.small == picture.frames[0].size else None


def is_our_texture(path: str) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        return bool(SIGNED_TEXTURE.match(file.read(TEXTURE_HEADER_BYTES)))
    return False


def resembles(picture: Picture, source: Picture) -> bool:
    """Whether it shows the middle of `source`, at any size. That is a hint, and no proof."""
    frame = picture.frames[0]
    ours, theirs = (mean_colours(f, frame.size) for f in (frame, source.frames[0]))
    if len(ours) != len(theirs):
        ours, theirs = ours.mean(axis=0), theirs.mean(axis=0)
    return bool(np.abs(ours - theirs).mean() < ALIKE_WITHIN)


def mean_colours(frame: Frame, shape: Size) -> Array:
    """Over white, of the largest central part that has this shape."""
    scale = min(side / wanted for side, wanted in zip(frame.size, shape, strict=True))
    cells = max(1, min(CELLS, min(shape) // 4))
    steps = (np.arange(cells * SAMPLES) + 0.5) / (cells * SAMPLES) - 0.5
    columns, rows = (
        (side / 2 + steps * wanted * scale).astype(int)
        for side, wanted in zip(frame.size, shape, strict=True)
    )
    planes = seen(frame.pixels[np.ix_(rows, columns)], frame.alpha, 1)
    return np.asarray(planes.reshape(-1, cells, SAMPLES, cells, SAMPLES).mean(axis=(2, 4)))
