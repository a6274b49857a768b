"""Telling an earlier run's results from the inputs among which they lie."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from idid_cli.batch.jobs import Item
from idid_cli.batch.templates import Template, without_numbers
from idid_cli.core.geometry import LONGEST_SIDE, Size
from idid_cli.errors import IdidError, keep_quiet
from idid_cli.files import recipes
from idid_cli.files.picture import DEFAULT_MAX_PIXELS, Picture, Reading
from idid_cli.files.reader import read_picture


def named_as_outputs(items: Sequence[Item]) -> set[str]:
    """The inputs that are another input's output."""
    pairs = [(os.path.abspath(item.path), os.path.abspath(str(item.output))) for item in items]
    made = {output for path, output in pairs if output != path}
    return {item.path for item in items if os.path.abspath(item.path) in made}


def named_by_size(items: Sequence[Item]) -> set[str]:
    """The inputs that have the name of another input's result, and the size that it states.

    The size tells `party-200.jpg`, which we made of `party.jpg`, from the photograph `party-2.jpg`.
    """
    by_ends: dict[tuple[str, str], list[tuple[str, Template]]] = {}
    for item in items:
        assert item.template
        template = item.template.resolved()
        by_ends.setdefault((template.parts[0], template.parts[-1]), []).append(
            (item.path, template)
        )
    shapes = {without_numbers(t.filled(Size(1, 1))) for group in by_ends.values() for _, t in group}

    def is_result(path: str) -> bool:
        if without_numbers(path) not in shapes:
            return False
        real = os.path.realpath(path)
        digits = [found.start() for found in re.finditer(r"\d", real)]
        ends = ((real[:first], real[last + 1 :]) for first in digits for last in digits)
        templates = [t for key in ends for maker, t in by_ends.get(key, ()) if maker != path]
        return bool(templates) and any(
            gives(template, size, real) for size in sizes_of(path) for template in templates
        )

    return {item.path for item in items if is_result(item.path)}


def gives(template: Template, size: Size, path: str) -> bool:
    """A level's number says nothing of its size, so the chain must end where this size implies."""
    if "level" not in template.fields:
        return template.filled(size) == path
    halvings = max(size).bit_length() - 1
    return any(
        template.filled(size, level) == path
        and os.path.isfile(template.filled(Size(1, 1), level + halvings))
        for level in range(LONGEST_SIDE.bit_length())
    )


def sizes_of(path: str) -> Iterator[Size]:
    """As it is stored, and as it is shown, which is the size that `compress` puts in a name."""
    if picture := picture_at(path):
        yield picture.frames[0].size
        if recipe := recipes.stored_recipes(picture, keep_quiet)[0]:
            yield recipe.large


def has_recipe(path: str) -> bool:
    picture = picture_at(path)
    return bool(picture and picture.recipe)


def picture_at(path: str) -> Picture | None:
    """None for a pipe or a bad file, which are left to their own jobs."""
    if os.path.isfile(path):
        with suppress(IdidError):
            return read_picture(path, Reading(DEFAULT_MAX_PIXELS, keep_quiet))
    return None
