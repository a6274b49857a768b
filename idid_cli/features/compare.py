"""What scoring needs besides the scores, for the commands and the API alike."""

import math

from idid_cli.core.geometry import Box, Size
from idid_cli.core.metrics import ImagePair
from idid_cli.core.planning import mod_cropped
from idid_cli.core.samples import WHITE, Array, peak
from idid_cli.errors import IdidError, Warn

USUAL_MULTIPLES = 2, 3, 4, 6, 8, 12, 16, 32, 64
SAMPLED_SIDE = 64


def mod_cropped_pair(reference: Array, test: Array, multiple: int | None) -> tuple[Array, Array]:
    """The test is cropped too if it has the reference's size."""
    whole, size = Box(0, 0, *Size.of(reference)), Size.of(test)
    kept = mod_cropped(whole, multiple)
    if size in (whole.size, kept.size):
        return reference[kept.region], test[kept.region]
    cause = f"the sizes differ: {kept.size} against {size}"
    for usual in USUAL_MULTIPLES:
        if usual <= min(whole.size) and mod_cropped(whole, usual).size == size:
            raise IdidError(f"{cause}; --mod-crop {usual} makes them agree")
    raise IdidError(cause)


def warn_of_scale(pair: ImagePair, warn: Warn) -> None:
    """Scores are relative to the white of each sample type, which the values may not suit."""
    images = (pair.reference, pair.reference_alpha), (pair.test, pair.test_alpha)
    colours = [image[..., : image.shape[2] - alpha] for image, alpha in images]
    steps = [max(1, side // SAMPLED_SIDE) for side in pair.test.shape[:2]]
    means = []
    for colour in colours:
        some, white = colour[:: steps[0], :: steps[1]], peak(colour.dtype)
        means.append(float(abs(some.astype(float)).mean()) / white)
        half_the_bits = 2 ** (4 * colour.itemsize)
        if white > WHITE and 0 < some.max() < half_the_bits and colour.max() < half_the_bits:
            warn(
                f"its {colour.dtype} samples reach only {colour.max()}, and are scored against a "
                f"white of {white:.0f}; for usual scores, convert them to a type that they fill"
            )
            return
    if min(means) > 0 and abs(math.log2(max(means) / min(means) / WHITE)) < 1:
        warn(
            f"one image is about {max(means) / min(means):.0f} times as bright as the other; "
            "floats have their white at 1, so divide those of 0..255 by 255"
        )
