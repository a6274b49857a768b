"""`idid compare` for arrays."""

from typing import Any, Literal, overload

import numpy as np

from idid_cli.api.arguments import Given, ImageLike, looks_like_bytes
from idid_cli.api.messages import naming_keywords, warn
from idid_cli.core import labels as classes
from idid_cli.core import metrics
from idid_cli.core.options import AlphaUse, check_switch, checked_mod_crop, whole_number
from idid_cli.core.samples import Array
from idid_cli.errors import OptionError
from idid_cli.features.compare import mod_cropped_pair, warn_of_scale


@overload
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    mod_crop: int | None = None,
    nodata: float | None = None,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: Literal[False] = False,
) -> metrics.Scores: ...


@overload
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    crop: int = 0,
    mod_crop: int | None = None,
    nodata: float | None = None,
    channel_axis: int | None = None,
    labels: Literal[True],
) -> classes.LabelScores: ...


@naming_keywords
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    mod_crop: int | None = None,
    nodata: float | None = None,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: bool = False,
) -> metrics.Scores | classes.LabelScores:
    """Score `test` against `reference`. Depths may differ, and grey may meet RGB.

    Pixels that `nodata`, a masked array or a TIFF's no-data value marks in either are not scored.
    """
    a, b = (Given.of(image, alpha, channel_axis, labels, nodata) for image in (reference, test))
    kept = mod_cropped_pair(a.pixels, b.pixels, checked_mod_crop(mod_crop))
    pair, (height, width, _) = metrics.ImagePair(*kept, a.opacity, b.opacity), kept[0].shape
    gaps = [given.gaps[:height, :width] for given in (a, b) if given.gaps is not None]
    return scores_of(pair, gaps, luma, ssimulacra2, crop, labels)


def scores_of(
    pair: metrics.ImagePair,
    gaps: list[Array],
    luma: bool,
    ssimulacra2: bool,
    crop: Any,
    labels: bool,
) -> metrics.Scores | classes.LabelScores:
    check_switch("luma", luma)
    check_switch("ssimulacra2", ssimulacra2)
    if labels and ssimulacra2:
        raise OptionError("labels have no ssimulacra2")
    margin = whole_number("crop", crop)
    pair = pair.cropped(margin)
    images: Any = pair.reference, pair.test
    if gaps:
        missing = np.any(gaps, axis=0)[margin:, margin:][: len(pair.test), : pair.test.shape[1]]
        metrics.check_comparable([pair := pair.without(missing)])
        images = [image[~missing][:, None] for image in images] if labels else images
    if labels:
        return classes.score([images])
    # Floats that look like bytes were warned of as they came in.
    if not any(map(looks_like_bytes, images)):
        warn_of_scale(pair, warn)
    return metrics.score(pair, luma, ssimulacra2)
