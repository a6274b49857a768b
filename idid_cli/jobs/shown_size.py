"""An input that was itself stored smaller than it is shown."""

import io
from functools import cache

from idid_cli.core.compress.jpeg import markers
from idid_cli.core.options import Layout
from idid_cli.core.planning import EnlargeRequest
from idid_cli.core.recipe import Recipe
from idid_cli.errors import keep_quiet
from idid_cli.files import recipes
from idid_cli.files.codecs import jpeg_stream
from idid_cli.files.picture import Picture, Reading
from idid_cli.jobs.file_access import Input
from idid_cli.jobs.upsample import enlarged


def as_shown(
    picture: Picture, source: Input, reading: Reading, *, in_browsers: bool = False
) -> tuple[Picture, str | None]:
    """The picture at the size that it asks for, and the name of what enlarges it.

    A JPEG can ask browsers for a size, and a recipe from `compress` asks `decompress`. In a file
    from `downsample`, the small size is the one that the user wants.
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
    if not asked and (in_browsers or not is_from_compress(recipe, picture, source)):
        reading.warn(
            f"it is compressed at its stored size, {frame.size}; "
            f"to keep the {recipe.large} of its recipe, run decompress first"
        )
        return picture, None
    reading.admit(recipe.large.width * recipe.large.height, f"its shown size ({recipe.large})")
    return enlarged(picture, [recipe], None), recipe.interpolator.name


def is_from_compress(recipe: Recipe, picture: Picture, source: Input) -> bool:
    """A JPEG from before version 0.4 has no mark, and is known by our encoder's handiwork."""
    if recipe.by_compress or picture.format != "jpeg":
        return recipe.by_compress
    return has_our_layout(data := source.data()) and luma_table(data) not in standard_tables()


def has_our_layout(jpeg: bytes) -> bool:
    """One segment for each kind of table, and all bits of DC in the first scan. A file that
    libjpeg has saved again has a segment for each table, or holds back the last bit."""
    first = jpeg_stream.parse(jpeg).parts[:4]
    kinds = [part.marker for part in first if part.marker not in markers.SOF_MARKERS]
    return kinds == [markers.DQT, markers.DHT, markers.SOS] and first[-1].body[-1] == 0


def luma_table(jpeg: bytes) -> tuple[int, ...]:
    from PIL.JpegImagePlugin import JpegImageFile

    return tuple(JpegImageFile(io.BytesIO(jpeg)).quantization.get(0, ()))


@cache
def standard_tables() -> set[tuple[int, ...]]:
    """libjpeg's, which `downsample` writes and a lossless optimiser keeps."""
    from PIL import Image

    def at(quality: int) -> tuple[int, ...]:
        Image.new("L", (1, 1)).save(buffer := io.BytesIO(), "JPEG", quality=quality)
        return luma_table(buffer.getvalue())

    return set(map(at, range(1, 101)))
