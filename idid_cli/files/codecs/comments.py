"""Comments, among which several formats keep the recipe."""

from collections.abc import Iterable

from idid_cli.files import recipes
from idid_cli.files.picture import Picture


def read(comments: Iterable[bytes], picture: Picture) -> None:
    for comment in comments:
        if recipe := recipes.unmarked(comment):
            picture.recipe = recipe
        elif comment.strip(b"\0 \n"):
            picture.metadata.comments.append(comment)


def written(picture: Picture) -> list[bytes]:
    """The recipe goes first, because readers that show one comment show the last."""
    recipe = [recipes.marked(picture.recipe)] if picture.recipe else []
    return recipe + picture.metadata.comments


def as_header_lines(picture: Picture) -> bytes:
    lines = (line for text in written(picture) for line in text.replace(b"\0", b"").splitlines())
    return b"".join(b"# " + line + b"\n" for line in lines)
