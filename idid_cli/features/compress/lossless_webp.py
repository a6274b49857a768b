"""WebP's lossless file, with no more work than its chance of winning deserves."""

import math
from dataclasses import replace

from idid_cli.features.compress.candidates import Candidate, described
from idid_cli.features.compress.original import Original
from idid_cli.files.picture import Picture

PALETTE_SAVING, FLAT_BPP = 10, 1
"""Method 0 knows no palette. One divides its bytes by at most this, unless they are very few."""
USUAL_SAVING, LAST_SAVING = 2, 1.25
"""The most by which method 5 divides the bytes of the quick ones, and method 6 its own."""
RECIPE_BYTES = 100
"""At most, with the header that it brings."""


def lossless_webp(original: Original, within: float) -> Candidate:
    """A file that has no chance to get within these bytes is left larger than it need be."""
    recipe = original.recipe(1)
    picture = original.stored(recipe, original.frame.pixels)

    def coded(picture: Picture, method: int, quality: int) -> tuple[int, bytes, int, int]:
        options = {"lossless": True, "exact": False, "method": method, "quality": quality}
        return len(data := original.encoded(picture, options)), data, method, quality

    # Up to a quality of 75 libwebp looks back only some rows for repeats.
    best = coded(picture, 0, 80)
    if best[0] <= PALETTE_SAVING * within + FLAT_BPP * math.prod(original.size) / 8:
        best = min(best, coded(picture, 1, 80))
    if best[0] <= USUAL_SAVING * within:
        best = min(best, coded(picture, 5, 90))
    if within < best[0] <= LAST_SAVING * within:
        best = min(best, coded(picture, 6, 100))
    if within < best[0] <= within + RECIPE_BYTES:
        best = coded(replace(picture, recipe=None), *best[2:])
    words = described({"lossless": True})
    return Candidate(1, original.size, words, None, best[1], original.scorer(recipe))
