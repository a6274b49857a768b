"""Telling an earlier run's results from the inputs among which they lie.

A file that has the name of another input's result, and may be that result, is not read as an
input. That loses nothing. To be replaced it needs proof, which the job asks `provenance` for.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from idid_cli.batch.existing import Existing
from idid_cli.batch.jobs import Item
from idid_cli.batch.looks import picture_at
from idid_cli.batch.paths import place
from idid_cli.batch.provenance import is_ours, recipe_of, resembles
from idid_cli.batch.templates import Template
from idid_cli.core.geometry import LONGEST_SIDE, Size
from idid_cli.files.formats import READ_FORMATS
from idid_cli.files.picture import Picture

Reason = Literal["name", "likeness", "proof"]


def least_reason(template: Template | None, existing: Existing) -> Reason:
    """For passing a file over. One that lacks it stays an input, and so refuses its namesake."""
    if template.has_size if template else existing.overwrite:
        return "likeness"
    return "name" if existing.may_be_left else "proof"


def earlier_results(
    namesakes: Mapping[str, Sequence[Item]], enough: Reason
) -> tuple[set[str], set[str]]:
    """The inputs that are results, and those that may be.

    `namesakes` has, for an input, the other items whose output could have its name.
    """
    results, unproven, source_at = set(), set(), lru_cache(1)(picture_at)
    for path, items in namesakes.items():
        picture = picture_at(path)
        sources = [item.path for item in items if names(item, path, picture)]
        if not sources:
            continue
        if is_ours(path, picture):
            results.add(path)
        elif enough == "proof":
            continue
        elif picture and any(is_copy(picture, source_at(source)) for source in sources):
            results.add(path)
        elif enough == "name" or (
            picture and any(may_come_from(picture, source_at(source)) for source in sources)
        ):
            unproven.add(path)
    return results, unproven


def is_copy(picture: Picture, source: Picture | None) -> bool:
    """An input that needs no change is copied as it is, without a mark."""
    return source is not None and np.array_equal(picture.frames[0].pixels, source.frames[0].pixels)


def may_come_from(picture: Picture, source: Picture | None) -> bool:
    """Some formats have no place for a mark, and the plain codec's file gets none."""
    if not READ_FORMATS[picture.format].can_hold("recipe"):
        return True
    return source is not None and resembles(picture, source)


def names(item: Item, path: str, picture: Picture | None) -> bool:
    """A size tells `party-200.jpg`, made of `party.jpg`, from the photograph `party-2.jpg`."""
    if not item.template:
        return True
    sizes = sizes_of(picture) if picture else ()
    return any(gives(item.template, size, place(path)) for size in sizes)


def gives(template: Template, size: Size, wanted: str) -> bool:
    """A level's number says nothing of its size, so the chain must end where this size implies."""
    if "level" not in template.fields:
        return place(template.filled(size)) == wanted
    halvings = max(size).bit_length() - 1
    return any(
        place(template.filled(size, level)) == wanted
        and os.path.isfile(template.filled(Size(1, 1), level + halvings))
        for level in range(LONGEST_SIDE.bit_length())
    )


def sizes_of(picture: Picture) -> Iterator[Size]:
    """As it is stored, and as it is shown, which is the size that `compress` puts in a name."""
    yield picture.frames[0].size
    if recipe := recipe_of(picture):
        yield recipe.large
