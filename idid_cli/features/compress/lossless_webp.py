"""WebP's lossless file, with no more work than its chance of winning deserves."""

from dataclasses import replace
from typing import NamedTuple

from idid_cli.features.compress.candidates import Candidate, described
from idid_cli.features.compress.original import Original
from idid_cli.files.picture import Picture

QUICK, USUAL, LAST = ((0, 80), (1, 80)), (5, 90), (6, 100)
"""libwebp's method and quality. Method 0 knows no palette, but can find repeats that the others
miss. Up to a quality of 75 it would look back only some rows for them."""
USUAL_SAVING, LAST_SAVING = 2, 1.25
"""About the most by which each divides the bytes so far."""
PARTS = 64, 16, 4, 1
"""A photograph is ruled out by the bytes of its first rows alone."""
RECIPE_BYTES = 100
"""At most, with the header that it brings."""


class Try(NamedTuple):
    size: int
    effort: tuple[int, int]
    data: bytes


def lossless_webp(original: Original, within: float) -> Candidate | None:
    """None where it has no chance to come within these bytes."""
    recipe, pixels = original.recipe(1), original.frame.pixels

    def coded(picture: Picture, effort: tuple[int, int]) -> Try:
        options = {"lossless": True, "exact": False, "method": effort[0], "quality": effort[1]}
        return Try(len(data := original.encoded(picture, options)), effort, data)

    for part in PARTS:
        picture = original.stored(recipe, pixels[: -(-len(pixels) // part)])
        best = min(coded(picture, effort) for effort in QUICK)
        if best.size > USUAL_SAVING * within + RECIPE_BYTES:
            return None
    best = min(best, coded(picture, USUAL))
    if within < best.size <= LAST_SAVING * within + RECIPE_BYTES:
        best = min(best, coded(picture, LAST))
    if within < best.size <= within + RECIPE_BYTES:
        best = coded(replace(picture, recipe=None), best.effort)
    words = described({"lossless": True})
    return Candidate(1, original.size, words, None, best.data, original.scorer(recipe))
