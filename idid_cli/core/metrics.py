"""PSNR, MSE, SSIM, CIELAB ΔE*ab and SSIMULACRA2, in regions so that memory stays flat.

Images are compared as fractions of white, so depths may differ. An image with alpha is scored as it
looks over black and over white: hidden colour does not count, and a wrong alpha does.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from idid_cli.core.geometry import Size
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample_planes
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import BT601, Array, peak, to_linear
from idid_cli.errors import IdidError, OptionError

REGION_HEIGHT, REGION_WIDTH = 240, 512
SSIM_WINDOW, SSIM_SIGMA, SSIM_C1, SSIM_C2 = 11, 1.5, 0.01**2, 0.03**2
SRGB_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
D65 = np.array([0.95047, 1.0, 1.08883])
SRGB_TO_RELATIVE_XYZ = (SRGB_TO_XYZ / D65[:, None]).astype(np.float32)
ROOTS_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]], np.float32)


@dataclass(frozen=True)
class Scores:
    psnr: float
    """In dB, over all colour samples. Infinite for identical images."""
    psnr_channels: tuple[float, ...]
    mse: float
    """In the reference's levels: white is 255, 65535 or 1."""
    ssim: float
    delta_e: float | None
    """None unless the images are grey or RGB."""
    ssimulacra2: float | None = None
    """None unless it was asked for. It sees colour even where the others score luma."""


def decibels(relative_mse: float) -> float:
    return -10 * math.log10(relative_mse) if relative_mse > 0 else math.inf


@dataclass(frozen=True)
class ImagePair:
    """Two (height, width, channels) images, and whether each ends in alpha."""

    reference: Array
    test: Array
    reference_alpha: bool
    test_alpha: bool
    gaps: int = 0
    """How many pixels have no data in one image or in both. They are zero in both."""

    def __post_init__(self) -> None:
        sizes = Size.of(self.reference), Size.of(self.test)
        if sizes[0] != sizes[1]:
            raise IdidError("the sizes differ: {} against {}".format(*sizes))
        counts = (
            self.reference.shape[2] - self.reference_alpha,
            self.test.shape[2] - self.test_alpha,
        )
        if counts[0] != counts[1] and sorted(counts) != [1, 3]:
            raise IdidError("the colour channels differ: {} against {}".format(*counts))

    def cropped(self, margin: int) -> "ImagePair":
        if margin < 0:
            raise OptionError(f"a crop is 0 or more, not {margin}")
        height, width = self.reference.shape[:2]
        if 2 * margin >= min(height, width):
            raise IdidError(f"cropping {margin} from each side of {width}x{height} leaves nothing")
        inner = slice(margin, height - margin), slice(margin, width - margin)
        return ImagePair(
            self.reference[inner], self.test[inner], self.reference_alpha, self.test_alpha
        )

    def without(self, missing: Array) -> "ImagePair":
        """The pair with gaps where `missing`, of (height, width), is true."""
        a, b = (np.where(missing[..., None], 0, image) for image in (self.reference, self.test))
        return replace(self, reference=a, test=b, gaps=int(missing.sum()))

    @property
    def compared(self) -> int:
        return math.prod(self.reference.shape[:2]) - self.gaps

    def ssimulacra2(self) -> float:
        from idid_cli.core.ssimulacra2 import ssimulacra2

        return ssimulacra2(self.reference, self.test, self.reference_alpha, self.test_alpha)

    def corners(self) -> list[tuple[int, int]]:
        height, width = self.reference.shape[:2]
        return list(product(range(0, height, REGION_HEIGHT), range(0, width, REGION_WIDTH)))

    def views(self, top: int, left: int, overlap: int = 0) -> list[list[Array]]:
        """For each background, both images' planes in one region."""
        region = (
            slice(top, top + REGION_HEIGHT + overlap),
            slice(left, left + REGION_WIDTH + overlap),
        )
        images = (self.reference, self.reference_alpha), (self.test, self.test_alpha)
        backgrounds = (0, 1) if self.reference_alpha or self.test_alpha else (0,)
        return [
            list(
                np.broadcast_arrays(
                    *(seen(image[region], alpha, behind) for image, alpha in images)
                )
            )
            for behind in backgrounds
        ]

    def squared_error(self, top: int, left: int, luma: bool = False) -> Array:
        """One region's squared error for each pixel, relative to white."""
        views = [map(studio_luma, view) if luma else view for view in self.views(top, left)]
        errors = [np.square(a - b).mean(axis=0) for a, b in views]
        return np.asarray(sum(errors) / len(errors))


def seen(pixels: Array, alpha: bool, background: float) -> Array:
    planes = np.moveaxis(pixels, 2, 0).astype(np.promote_types(pixels.dtype, "f4"), order="C")
    planes /= peak(pixels.dtype)
    return planes[:-1] * planes[-1] + background * (1 - planes[-1]) if alpha else planes


def studio_luma(planes: Array) -> Array:
    """BT.601 Y, from 16 to 235 of 255."""
    if len(planes) not in (1, 3):
        raise IdidError(f"luma needs a grey or RGB image, not {len(planes)} channels")
    luma = planes if len(planes) == 1 else np.tensordot(BT601, planes, 1)[None]
    return (16 + 219 * luma) / 255


def cube_roots(planes: Array) -> Array:
    linear = np.broadcast_to(to_linear(planes), (3, *planes.shape[1:]))
    xyz = np.tensordot(SRGB_TO_RELATIVE_XYZ, linear, 1)
    return np.where(xyz > 216 / 24389, np.cbrt(xyz), xyz * (841 / 108) + 4 / 29)


def delta_e(a: Array, b: Array) -> Array:
    difference = np.tensordot(ROOTS_TO_LAB, cube_roots(a) - cube_roots(b), 1)
    return np.asarray(np.sqrt(np.square(difference).sum(axis=0)))


@lru_cache(maxsize=16)
def gaussian_window(size: int, taps: int) -> Banded:
    weights = np.exp(-0.5 * ((np.arange(taps) - (taps - 1) / 2) / SSIM_SIGMA) ** 2)
    count = size - taps + 1
    return Banded(np.arange(count), np.tile(weights / weights.sum(), (count, 1)), size)


def ssim_map(a: Array, b: Array, taps: list[int]) -> Array:
    """Wang et al. (2004), at every place where the whole window fits."""
    rows, columns = map(gaussian_window, a.shape[1:], taps)
    # In sums and differences, about the region's mean, float32 keeps the digits that matter.
    centre = (a + b).mean()
    total, difference = a + b - centre, a - b
    mean_total, mean_difference, total_power, difference_power = (
        resample_planes(planes, rows, columns)
        for planes in (total, difference, total**2, difference**2)
    )
    total_variance = total_power - mean_total**2 + 2 * SSIM_C2
    difference_variance = difference_power - mean_difference**2
    brightness, drift = (mean_total + centre) ** 2 + 2 * SSIM_C1, mean_difference**2
    luminance = (brightness - drift) / (brightness + drift)
    structure = (total_variance - difference_variance) / (total_variance + difference_variance)
    return np.asarray(luminance * structure)


def check_comparable(pairs: Iterable[ImagePair]) -> None:
    if not any(pair.compared for pair in pairs):
        raise IdidError("no pixel can be compared: each has no data in one image or in both")


def plain_squared_error(pair: ImagePair, top: int, left: int) -> float:
    """The sum of `pair.squared_error`, for like images without alpha. They need no planes."""
    region = slice(top, top + REGION_HEIGHT), slice(left, left + REGION_WIDTH)
    a, b = pair.reference[region], pair.test[region]
    rows = np.subtract(a, b, dtype=np.promote_types(a.dtype, "f4")).reshape(len(a), -1)
    return float(np.vecdot(rows, rows).sum(dtype=float) / a.shape[2]) / peak(a.dtype) ** 2


def mean_squared_error(pair: ImagePair, weights: Array | None = None, luma: bool = False) -> float:
    """Relative to white, with an optional weight for each pixel."""
    a, b = pair.reference, pair.test
    has_extras = weights is not None or luma or pair.reference_alpha or pair.test_alpha
    is_plain = not has_extras and (a.shape, a.dtype) == (b.shape, b.dtype)

    def region_sum(corner: tuple[int, int]) -> float:
        top, left = corner
        if is_plain:
            return plain_squared_error(pair, top, left)
        error = pair.squared_error(top, left, luma)
        if weights is not None:
            error *= weights[top : top + REGION_HEIGHT, left : left + REGION_WIDTH]
        return float(error.sum(dtype=float))

    return sum(parallel_map(region_sum, pair.corners())) / math.prod(pair.reference.shape[:2])


def error_map(pair: ImagePair) -> Array:
    """Each pixel's root mean square error, in 8-bit levels."""
    errors = np.empty(pair.reference.shape[:2], np.float32)
    for top, left in pair.corners():
        part = 255 * np.sqrt(pair.squared_error(top, left))
        errors[top : top + REGION_HEIGHT, left : left + REGION_WIDTH] = part
    return errors


def score(pair: ImagePair, luma: bool = False, ssimulacra2: bool = False) -> Scores:
    height, width = pair.reference.shape[:2]
    # An image smaller than the window gets a shorter one.
    taps = [min(SSIM_WINDOW, height), min(SSIM_WINDOW, width)]
    own = slice(None), slice(REGION_HEIGHT), slice(REGION_WIDTH)

    def view_sums(a: Array, b: Array) -> Array:
        colour = delta_e(a[own], b[own]).sum(dtype=float) if len(a) in (1, 3) else math.nan
        if luma:
            a, b = studio_luma(a), studio_luma(b)
        fits = a.shape[1] >= taps[0] and a.shape[2] >= taps[1]
        similarity = ssim_map(a, b, taps).sum(dtype=float) / len(a) if fits else 0
        return np.array([colour, similarity, *np.square(a[own] - b[own]).sum((1, 2), float)])

    def region_sums(corner: tuple[int, int]) -> Array:
        views = pair.views(*corner, SSIM_WINDOW - 1)
        return np.asarray(np.mean([view_sums(*view) for view in views], axis=0))

    colour, similarity, *errors = np.sum(
        parallel_map(region_sums, pair.corners(), "scoring"), axis=0
    )
    # Gaps add no error, so the means are over the other pixels. For SSIM that is only nearly so.
    channels = [float(error) / pair.compared for error in errors]
    ssim = float(similarity) / ((height - taps[0] + 1) * (width - taps[1] + 1))
    overall = sum(channels) / len(channels)
    return Scores(
        psnr=decibels(overall),
        psnr_channels=tuple(map(decibels, channels)),
        mse=overall * peak(pair.reference.dtype) ** 2,
        ssim=max(-1, ssim - (1 - ssim) * pair.gaps / pair.compared),
        delta_e=None if math.isnan(colour) else float(colour) / pair.compared,
        ssimulacra2=pair.ssimulacra2() if ssimulacra2 else None,
    )


def pooled(scores: list[Scores], sizes: list[int]) -> Scores:
    """Several frames as one, each counting by its pixels."""
    if len(scores) == 1:
        return scores[0]

    def mean(values: Iterable[float]) -> float:
        return float(np.average(list(values), weights=sizes))

    def mean_psnr(values: Iterable[float]) -> float:
        return decibels(mean(10 ** (-value / 10) for value in values))

    psnr, channels = mean_psnr(s.psnr for s in scores), [s.psnr_channels for s in scores]
    alike = len(set(map(len, channels))) == 1
    differences = [s.delta_e for s in scores if s.delta_e is not None]
    perceived = [s.ssimulacra2 for s in scores if s.ssimulacra2 is not None]
    return Scores(
        psnr=psnr,
        psnr_channels=tuple(map(mean_psnr, zip(*channels, strict=True))) if alike else (psnr,),
        mse=mean(s.mse for s in scores),
        ssim=mean(s.ssim for s in scores),
        delta_e=mean(differences) if len(differences) == len(scores) else None,
        ssimulacra2=mean(perceived) if len(perceived) == len(scores) else None,
    )


def gain(psnr: float, baseline: float) -> float:
    """Two perfect results differ by nothing."""
    return 0.0 if psnr == baseline else psnr - baseline
