"""The one rule for a file whose pixels need no change. It has three outcomes.

The file is copied if it already is what processing would give. If only its metadata differs, a
JPEG, PNG or WebP keeps its coded pixels and gets new metadata. Any other file is processed.
"""

from dataclasses import replace

import numpy as np

from idid_cli.errors import Warn
from idid_cli.files.formats import Format
from idid_cli.files.picture import Picture
from idid_cli.files.writer import Encoding, fit
from idid_cli.jobs.file_access import Input


def kept_bytes(
    source: Input,
    picture: Picture,
    result: Picture,
    target: Format,
    encoding: Encoding,
    warn: Warn,
    *,
    needs_recipe: bool = True,
) -> bytes | None:
    """The file for `result`, made without coding any pixel; or None, and then nothing was said.

    `picture` is what was read from `source`, and `result` is what processing would write. Without
    `needs_recipe`, the result's recipe is no reason to rewrite a file, or to make it larger.
    """
    is_recoded = target.name != picture.format or (target.lossy and encoding.quality is not None)
    if is_recoded or picture.altered or not same_pixels(picture, result):
        return None
    notes: list[str] = []
    fitted = fit(result, target, encoding, notes.append)
    if not same_pixels(picture, fitted):
        return None
    same_recipe = picture.recipe == result.recipe or not (picture.recipe or needs_recipe)
    same_shown_size = picture.metadata.shown == result.metadata.shown
    if same_recipe and same_shown_size and not (encoding.strip or source.has_faults):
        return source.data()
    from idid_cli.files.rewriting import REWRITERS

    if target.name not in REWRITERS:
        return None
    for note in notes:
        warn(note)
    rewritten = REWRITERS[target.name](data := source.data(), fitted)
    if len(rewritten) >= len(data) and not needs_recipe:
        return REWRITERS[target.name](data, replace(fitted, recipe=None))
    return rewritten


def same_pixels(first: Picture, second: Picture) -> bool:
    return len(first.frames) == len(second.frames) and all(
        a.size == b.size and np.array_equal(a.pixels, b.pixels, equal_nan=a.nodata is not None)
        for a, b in zip(first.frames, second.frames, strict=True)
    )
