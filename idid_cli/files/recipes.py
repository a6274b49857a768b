"""A picture's recipe text: one recipe for all frames, or one for each, with semicolons between."""

from idid_cli.core.recipe import Recipe
from idid_cli.errors import IdidError, Warn
from idid_cli.files.picture import Picture

MARK = b"idid "
"""Starts a recipe in the formats that keep it in a comment."""
SIGNATURE = "v1 result"
"""Takes the recipe's place in a result that has none, where a rerun must know it as ours."""


def to_text(recipes: list[Recipe]) -> str:
    texts = list(map(str, recipes))
    return texts[0] if len(set(texts)) == 1 else ";".join(texts)


def stored_recipes(picture: Picture, warn: Warn) -> list[Recipe | None]:
    count = len(picture.frames)
    if picture.recipe is None:
        return [None] * count
    texts = picture.recipe.split(";")
    try:
        if len(texts) not in (1, count):
            raise IdidError(f"the recipe is for {len(texts)} frames, not {count}")
        return [Recipe.parse(text) for text in texts * (count // len(texts))]
    except IdidError as error:
        warn(f"{error}; it is ignored")
        return [None] * count


def marked(recipe: str) -> bytes:
    return MARK + recipe.encode()


def unmarked(comment: bytes) -> str | None:
    is_recipe = comment.startswith(MARK + b"v")
    return comment.removeprefix(MARK).decode("latin-1") if is_recipe else None
