"""An input that was itself stored smaller than it is shown."""

import io
from functools import cache

from idid_cli.core.options import Layout
from idid_cli.core.planning import EnlargeRequest
from idid_cli.errors import keep_quiet
from idid_cli.files import recipes
from idid_cli.files.picture import Picture, Reading
from idid_cli.jobs.file_access import Input
from idid_cli.jobs.upsample import enlarged


def as_shown(picture: Picture, source: Input, reading: Reading) -> tuple[Picture, str | None]:
    """The picture at the size that it asks for, and the name of what enlarges it.

    A recipe alone asks for nothing: in a file from `downsample`, the small size is the one that
    the user wants. Where the file could be from either command, its size stays, and that is said.
    """
    frame, asked = picture.frames[0], picture.metadata.shown
    (recipe,) = recipes.stored_recipes(picture, keep_quiet)
    if recipe and (recipe.small != frame.size or recipe.changes_nothing):
        recipe = None
    if asked and asked != frame.size and not (recipe and recipe.large == asked):
        if asked.width < frame.size.width or asked.height < frame.size.height:
            reading.warn(f"it asks browsers to show it at {asked}, and the result does not")
            return picture, None
        request = EnlargeRequest("browser", Layout(size=asked))
        recipe = request.plan(frame.pixels, frame.alpha, None, keep_quiet)
    if recipe is None or picture.lossless:
        return picture, None
    if not asked and not (picture.format == "jpeg" and has_own_tables(source.data())):
        reading.warn(
            f"it is compressed at its stored size, {frame.size}; "
            f"to keep the {recipe.large} of its recipe, run decompress first"
        )
        return picture, None
    reading.admit(recipe.large.width * recipe.large.height, f"its shown size ({recipe.large})")
    return enlarged(picture, [recipe], None), recipe.interpolator.name


def has_own_tables(jpeg: bytes) -> bool:
    """`downsample` writes libjpeg's standard quantisation tables, and `compress` fits its own."""
    return luma_table(jpeg) not in standard_tables()


def luma_table(jpeg: bytes) -> tuple[int, ...]:
    from PIL.JpegImagePlugin import JpegImageFile

    return tuple(JpegImageFile(io.BytesIO(jpeg)).quantization.get(0, ()))


@cache
def standard_tables() -> set[tuple[int, ...]]:
    from PIL import Image

    def at(quality: int) -> tuple[int, ...]:
        Image.new("L", (1, 1)).save(buffer := io.BytesIO(), "JPEG", quality=quality)
        return luma_table(buffer.getvalue())

    return set(map(at, range(1, 101)))
