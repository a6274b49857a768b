"""The keys by which a row of scores says how it was made."""

from idid_cli.batch.jobs import Row
from idid_cli.core.geometry import Percent
from idid_cli.core.options import SIZE_OPTIONS, Bounds, Layout
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.features.spelling import options_in_words, spelling
from idid_cli.jobs.compare import Scoring

ROUNDTRIP_SETTINGS = (
    *("sizing", "align", "edge", "shift", "window", "linear", "region", "alpha", "labels"),
    *("strength", "refine", "keep_brightness", "range", "mask"),
    *("solver", "block_size", "iterations", "tolerance", "luma", "crop"),
)
LATER_SETTINGS = "mod_crop", "nodata"
"""They come last in a row, so that the released keys keep their columns."""


def sizing(layout: Layout) -> str:
    """The size as it was asked for, such as `factor 1.5` or `fit 800`. Unlike the factor that
    follows from it, it is the same for every image."""
    name = next((name for name in SIZE_OPTIONS if getattr(layout, name)), None)
    if name is None and layout.window:
        return "window"
    value = layout.factors if name in (None, "factor") else getattr(layout, str(name))
    if isinstance(value, Percent):
        return f"size {spelling(value.value)}%"
    if name != "size" and isinstance(value, tuple) and len(set(value)) == 1:
        value = value[0]
    return options_in_words({name or "factor": value})


def range_in_words(bounds: Bounds | None) -> str | None:
    if not isinstance(bounds, tuple):
        return bounds
    ends = zip(("from", "to"), bounds, strict=True)
    return " ".join(f"{word} {spelling(float(end))}" for word, end in ends if end is not None)


def scoring_settings(scoring: Scoring) -> Row:
    keys = "luma", "crop", "alpha", "labels", "mod_crop"
    # As text, since JSON has no NaN.
    nodata = None if scoring.nodata is None else spelling(scoring.nodata, digits=10)
    return {key: getattr(scoring, key) for key in keys} | {"nodata": nodata}


def roundtrip_settings(
    request: ShrinkRequest, recipe: Recipe, scoring: Scoring, mask: str | None
) -> Row:
    """Options as they were given, but the grid as the methods settled it."""
    given = vars(request.layout) | vars(request.solving) | scoring_settings(scoring)
    settled = {
        "sizing": sizing(request.layout),
        "align": recipe.align,
        "edge": recipe.edge,
        "linear": recipe.linear or recipe.interpolator.linear_light,
        "range": range_in_words(request.solving.range),
        "mask": mask,
    }
    return {key: (given | settled)[key] for key in ROUNDTRIP_SETTINGS + LATER_SETTINGS}
