"""`idid roundtrip` for arrays."""

from typing import Literal, Unpack, overload

from idid_cli.api.arguments import ImageLike
from idid_cli.api.compare import scores_of
from idid_cli.api.downsample import ShrinkOptions, shrink_given
from idid_cli.api.messages import naming_keywords
from idid_cli.core import labels as classes
from idid_cli.core import metrics
from idid_cli.core.enlarge import enlarge
from idid_cli.core.interpolators import InterpolatorLike
from idid_cli.core.options import Layout, check_switch
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.samples import without_data


@overload
def roundtrip(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    labels: Literal[False] = False,
    **options: Unpack[ShrinkOptions],
) -> metrics.Scores: ...


@overload
def roundtrip(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    crop: int = 0,
    labels: Literal[True],
    **options: Unpack[ShrinkOptions],
) -> classes.LabelScores: ...


@naming_keywords
def roundtrip(
    image: ImageLike,
    interpolator: InterpolatorLike | None = None,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    labels: bool = False,
    **options: Unpack[ShrinkOptions],
) -> metrics.Scores | classes.LabelScores:
    """Shrink, round to the image's sample type, enlarge again, and score the result."""
    check_switch("keep_brightness", options.get("keep_brightness"))
    if interpolator is None and options.get("keep_brightness"):
        # It is the enlargement that is scored, so that is what must keep its brightness.
        interpolator = ShrinkRequest(
            options.get("method", "idid"), layout=Layout(labels=labels)
        ).interpolator
    given, (small, recipe, kept) = shrink_given(image, interpolator, labels, options)
    restored = enlarge(small, recipe, given.alpha, given.nodata)
    pair = metrics.ImagePair(given.pixels[kept.region], restored, given.opacity, given.opacity)
    gaps = []
    if given.nodata is not None:
        for pixels in pair.reference, pair.test:
            gaps.append(without_data(pixels, given.nodata, given.opacity).any(axis=2))
    return scores_of(pair, gaps, luma, ssimulacra2, crop, labels)
