"""A loss that follows the eye, smooth enough for an encoder to descend.

It adds up three squared errors. The plain one of RGB keeps text and coloured edges true. The fine
one of luma counts ringing and lost texture. The coarse ones, in XYB at 1/4, 1/8 and 1/16 of the
size, count blocks, bands and patches of wrong colour. As in SSIM, the last two are masked: they
are divided by the original's local variance, because texture hides what a sky or a face shows.

Pictures are (1 or 3, height, width) planes of 8-bit levels less 128, as JPEG holds them. The
constants were fitted on crops of CLIC photographs, for the most SSIMULACRA2 + 2 × PSNR in dB at
0.5 and 1 bit a pixel. That optimum is flat: half as much again of any one costs under 0.3.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from idid_cli.core import pyramid, xyb
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import BT601, Array, power, to_encoded
from idid_cli.core.ssimulacra2 import STABILISER

PLAIN_WEIGHT, FINE_WEIGHT = 0.6, 0.3
"""The first is a third above its fitted value, because edges looked soft beside WebP."""
COARSE_WEIGHTS = {2: (0.2, 4.5, 0.03), 3: (0.2, 3.0, 0.2), 4: (0.3, 1.0, 0.7)}
"""For X, Y and B, by the number of halvings. One halving gained nothing beside the fine error."""
FLAT_VARIANCE, DRAWING_BOOST = 0.02, 12
"""A picture with perfectly flat areas is drawn, and its lines and letters are no texture. There
the plain error counts more: four times where half is flat. Chosen on text and cartoons, by eye."""
LIGHT = 0.04, 0.64, 0.32
"""A cubic within 0.004 of the sRGB curve, which is quicker than the curve and never flat."""
CENTRE = 128
STRIP_PIXELS = 1 << 16


def to_light(samples: Array) -> Array:
    x = (samples + np.float32(CENTRE)) * np.float32(1 / 255)
    return np.asarray(((LIGHT[2] * x + LIGHT[1]) * x + LIGHT[0]) * x)


def light_slope(samples: Array) -> Array:
    x = (samples + np.float32(CENTRE)) * np.float32(1 / 255)
    return np.asarray((3 * LIGHT[2] / 255 * x + 2 * LIGHT[1] / 255) * x + LIGHT[0] / 255)


def repeated(planes: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Each sample as a square, cut to the last two sides of `shape`."""
    wide = planes.repeat(factor, axis=-1)[..., : shape[-1]]
    return wide.repeat(factor, axis=-2)[..., : shape[-2], :]


def binomial_blur(plane: Array) -> Array:
    """At half the size, this is as wide as SSIM's window."""
    padded = np.pad(plane, 1, "edge")
    rows = padded[:-2] + padded[2:] + 2 * padded[1:-1]
    return np.asarray((rows[:, :-2] + rows[:, 2:] + 2 * rows[:, 1:-1]) / 16)


def luma_of(planes: Array) -> Array:
    return np.asarray((xyb.mixed(BT601[None], planes) if len(planes) == 3 else planes)[0])


@dataclass
class CoarseScale:
    """The original at one of the coarse scales."""

    light: Array
    colours: Array
    """In XYB."""
    weights: Array

    @classmethod
    def of(cls, light: Array, channel_weights: tuple[float, ...]) -> "CoarseScale":
        colours = xyb.mixed(xyb.CONES_TO_XYB, xyb.cone_roots(light))
        variances = [
            pyramid.local_mean(own * own) - pyramid.local_mean(own) ** 2 for own in colours
        ]
        masks = [w / (2 * v + STABILISER) for w, v in zip(channel_weights, variances, strict=True)]
        return cls(light, colours, np.stack(masks))

    def gains(self, direction: Array) -> Array:
        """How far XYB moves when the samples of RGB move by `direction`."""
        slopes = light_slope(255 * to_encoded(self.light) - CENTRE)
        cones = xyb.mixed(xyb.absorbance(len(slopes)) * direction, slopes)
        return xyb.mixed(xyb.CONES_TO_XYB, cones / (3 * xyb.cone_roots(self.light) ** 2))


@dataclass
class Errors:
    plain: float
    """Summed over the pixels, and averaged over the channels."""
    fine: Array
    """The mean masked error of luma in squares of 4×4."""
    lights: dict[int, Array]
    """The picture itself at each coarse scale."""


class PerceptualLoss:
    def __init__(self, pixels: Array) -> None:
        """`pixels` are the original's, (height, width, 1 or 3) of uint8."""
        self.original = np.subtract(np.moveaxis(pixels, 2, 0), CENTRE, order="C").view(np.int8)
        height, width = pixels.shape[:2]
        step = 4 * max(1, STRIP_PIXELS // (4 * width))
        self.strips = [slice(top, top + step) for top in range(0, height, step)]

        def moments(rows: slice) -> tuple[Array, ...]:
            samples = self.original[:, rows].astype(np.float32)
            luma = luma_of(samples)
            return quartered(to_light(samples)), pyramid.halved(luma), pyramid.halved(luma * luma)

        light, mean, mean_square = joined(parallel_map(moments, self.strips))
        self.scales = {
            n: CoarseScale.of(own, COARSE_WEIGHTS[n]) for n, own in coarse_scales(light).items()
        }
        mean = binomial_blur(mean)
        variance = np.maximum(binomial_blur(mean_square) - mean**2, 0)
        self.fine_weights = fine_weights(mean, variance)
        """At half the size."""
        # The masks say where an error shows. Their overall size would only shift the balance
        # against the plain error, from busy pictures to calm ones.
        first = self.scales[2]
        grey = first.gains(np.ones(len(light), np.float32))[xyb.Y]
        typical = np.exp(np.log(first.weights[xyb.Y] * grey**2).mean()) / COARSE_WEIGHTS[2][xyb.Y]
        typical *= 1 + DRAWING_BOOST * np.mean(variance < FLAT_VARIANCE) ** 2
        for weights in (self.fine_weights, *(scale.weights for scale in self.scales.values())):
            weights /= typical

    def errors(self, samples_in: Callable[[slice], Array]) -> Errors:
        def strip(rows: slice) -> tuple[Array, ...]:
            samples = samples_in(rows)
            error = self.original[:, rows] - samples
            fine = pyramid.halved(np.square(luma_of(error))) * self.fine_weights[narrowed(rows, 2)]
            plain = np.full((1, 1), np.vdot(error, error) / len(error), float)
            return plain, pyramid.halved(fine), quartered(to_light(samples))

        plain, fine, light = joined(parallel_map(strip, self.strips))
        return Errors(float(plain.sum()), fine, coarse_scales(light))

    def mean(self, pixels: Array) -> float:
        """The loss for each pixel of a picture of uint8, in squared 8-bit levels."""
        planes = np.moveaxis(pixels, 2, 0)
        errors = self.errors(lambda rows: planes[:, rows].astype(np.float32, order="C") - CENTRE)
        total = PLAIN_WEIGHT * errors.plain / planes[0].size + errors.fine.mean()
        for halvings, scale in self.scales.items():
            colours = xyb.mixed(xyb.CONES_TO_XYB, xyb.cone_roots(errors.lights[halvings]))
            total += (scale.weights * np.square(scale.colours - colours)).sum(axis=0).mean()
        return float(total)

    def descend(self, picture: Array, errors: Errors, emphasis: Array) -> None:
        """Replace `picture` by half the negative gradient of the loss, times its channels.

        `emphasis`, at a quarter of the size, scales the fine error.
        """
        channels, coarse = len(picture), None
        for halvings, scale in reversed(self.scales.items()):
            roots = xyb.cone_roots(errors.lights[halvings])
            weighted = scale.weights * (scale.colours - xyb.mixed(xyb.CONES_TO_XYB, roots))
            cones = xyb.mixed(xyb.CONES_TO_XYB.T, weighted) / (3 * roots * roots)
            own = xyb.mixed(channels * xyb.absorbance(channels).T, cones)
            coarse = own if coarse is None else own + repeated(coarse, 2, own.shape)
        shares = channels * BT601 if channels == 3 else np.ones(1, np.float32)

        def strip(rows: slice) -> None:
            assert coarse is not None
            samples, weights = picture[:, rows], self.fine_weights[narrowed(rows, 2)]
            error = self.original[:, rows] - samples
            weights = weights * repeated(emphasis[narrowed(rows, 4)], 2, weights.shape)
            fine = luma_of(error) * repeated(weights, 2, error.shape)
            descent = light_slope(samples) * repeated(coarse[:, narrowed(rows, 4)], 4, error.shape)
            descent += shares[:, None, None] * fine
            np.add(descent, PLAIN_WEIGHT * error, out=samples)

        parallel_map(strip, self.strips)


def fine_weights(mean: Array, variance: Array) -> Array:
    """From luma's local moments. The mask is SSIM's for the Y of XYB, brought to 8-bit levels."""
    gain = light_slope(mean) / (3 * power(to_light(mean) + xyb.BIAS, 2 / 3))
    return binomial_blur(FINE_WEIGHT / (2 * variance + STABILISER / gain**2))


def quartered(planes: Array) -> Array:
    return pyramid.halved(pyramid.halved(planes))


def coarse_scales(quarter: Array) -> dict[int, Array]:
    eighth = pyramid.halved(quarter)
    return dict(zip(COARSE_WEIGHTS, (quarter, eighth, pyramid.halved(eighth)), strict=True))


def narrowed(rows: slice, factor: int) -> slice:
    return slice(rows.start // factor, rows.stop // factor)


def joined(strips: list[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(parts, axis=-2) for parts in zip(*strips, strict=True)]
