"""`idid compare` for arrays."""

from typing import Any, Literal, overload

import numpy as np

from idid_cli.api.arguments import Given, ImageLike
from idid_cli.core import labels as classes
from idid_cli.core import metrics
from idid_cli.core.options import (
    AlphaUse,
    check_switch,
    whole_number,
)
from idid_cli.core.samples import Array
from idid_cli.errors import OptionError


@overload
def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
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
    channel_axis: int | None = None,
    labels: Literal[True],
) -> classes.LabelScores: ...


def compare(
    reference: ImageLike,
    test: ImageLike,
    *,
    luma: bool = False,
    ssimulacra2: bool = False,
    crop: int = 0,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
    labels: bool = False,
) -> metrics.Scores | classes.LabelScores:
    """Score `test` against `reference`. Depths may differ, and grey may meet RGB.

    Pixels that a masked array, or a TIFF's no-data value, marks in either image are not scored.
    """
    a, b = (Given.of(image, alpha, channel_axis, labels) for image in (reference, test))
    pair = metrics.ImagePair(a.pixels, b.pixels, a.opacity, b.opacity)
    gaps = [given.gaps for given in (a, b) if given.gaps is not None]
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
    if not gaps:
        return classes.score([images]) if labels else metrics.score(pair, luma, ssimulacra2)
    missing = np.any(gaps, axis=0)[margin:, margin:][: len(pair.test), : pair.test.shape[1]]
    metrics.check_comparable([pair := pair.without(missing)])
    if labels:
        return classes.score([(pair.reference[~missing][:, None], pair.test[~missing][:, None])])
    return metrics.score(pair, luma, ssimulacra2)
