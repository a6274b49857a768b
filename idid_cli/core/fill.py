"""Fill the pixels that carry no information from those around them."""

import numpy as np

from idid_cli.core.geometry import Axis, rational
from idid_cli.core.kernels import BILINEAR
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.samples import Array, Coding, peak


def filled(planes: Array, trust: Array) -> Array:
    """Keep `planes` where `trust` is 1 and blend toward a coarser scale where it is less."""
    if trust.min() >= 1 or trust.size == 1:
        return planes
    axes = [Axis.on_grid(n, (n + 1) // 2, rational(2), "center", "clamp") for n in trust.shape]
    stack = np.concatenate([planes * trust, trust[None]])
    coarse = resample_planes(stack, *map(BILINEAR.shrinking, axes))
    cover = coarse[-1]
    smooth = filled(coarse[:-1] / np.maximum(cover, 1e-12), np.minimum(4 * cover, 1))
    estimate = resample_planes(smooth, *map(BILINEAR.enlarging, axes))
    return np.where(trust >= 1, planes, stack[:-1] + (1 - trust) * estimate)


def filled_pixels(image: Array, known: Array) -> Array:
    """Channel by channel, which takes a third of the memory."""
    coding, trust = Coding(image.dtype), known.astype(np.float32)
    channels = np.split(image, image.shape[2], axis=2)
    return np.dstack([coding.from_planes(filled(coding.to_planes(c), trust)) for c in channels])


def bleed_colour(image: Array) -> Array:
    """Spread visible colour under transparent pixels, for programs that do not premultiply."""
    visible = image[..., -1] > 0.5 / 255 * peak(image.dtype)
    if visible.all():
        return image
    return np.dstack([filled_pixels(image[..., :-1], visible), image[..., -1]])
