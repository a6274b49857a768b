"""The picture to compress: how it is shrunk for a factor, and how a file of it is scored."""

import io
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from idid_cli.core.compress.drawn_error import DrawnError
from idid_cli.core.compress.jpeg.decoder import LOWEST_SAMPLE, Viewer
from idid_cli.core.compress.perceptual_loss import PerceptualLoss
from idid_cli.core.enlarge import enlarge
from idid_cli.core.geometry import Factor, Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.kernels import BICUBIC
from idid_cli.core.metrics import ImagePair, decibels, mean_squared_error
from idid_cli.core.options import DEFAULT_FACTOR, Layout, SolverOptions
from idid_cli.core.pinv_cache import axis_matrix
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array, Coding
from idid_cli.core.shrink import shrink
from idid_cli.errors import OptionError, Warn, keep_quiet
from idid_cli.features.compress.candidates import Scorer
from idid_cli.features.compress.goals import ScoreName
from idid_cli.features.compress.options import CompressOptions
from idid_cli.features.downsample import check_keeps_exact_pixels
from idid_cli.files.colour_fitting import frame_in_srgb
from idid_cli.files.formats import FORMATS, Format
from idid_cli.files.metadata import with_frames
from idid_cli.files.picture import Frame, Picture, Reading, Tuning
from idid_cli.files.writer import Encoding, fit


def request_for(method: str, interpolator: str, factor: Factor) -> ShrinkRequest:
    # At full size nothing is enlarged, whatever the interpolator.
    names = ("idid", "box") if factor == 1 else (method, interpolator)
    return ShrinkRequest(*names, Layout(factor=factor))


def with_stand_in(recipe: Recipe) -> Recipe:
    return replace(recipe, interpolator=recipe.interpolator.stand_in or recipe.interpolator)


def as_planes(pixels: Array, white: int) -> Array:
    return np.asarray(np.multiply(np.moveaxis(pixels, 2, 0), np.float32(white), order="C"))


@dataclass(frozen=True)
class Original:
    shown: Picture
    """At the size at which it is seen, and fitted to the format."""
    target: Format
    encoding: Encoding
    method: str
    interpolator: str
    is_sample: bool = False
    """It stands for a larger picture, so its files tell only roughly where that one's would be."""

    @property
    def frame(self) -> Frame:
        return self.shown.frames[0]

    @property
    def size(self) -> Size:
        return self.frame.size

    @property
    def has_colour(self) -> bool:
        return self.frame.colours == 3

    @cached_property
    def perceptual_loss(self) -> PerceptualLoss:
        return PerceptualLoss(self.frame.pixels)

    @cached_property
    def drawn_error(self) -> DrawnError:
        return DrawnError(self.frame.pixels, self.frame.alpha)

    @cached_property
    def on_screen(self) -> Array:
        return self.in_srgb(self.frame)

    def in_srgb(self, frame: Frame) -> Array:
        return frame_in_srgb(frame, self.shown.metadata).pixels

    def with_pixels(self, pixels: Array) -> Picture:
        return replace(self.shown, frames=[replace(self.frame, pixels=pixels)])

    def request(self, factor: Factor) -> ShrinkRequest:
        return request_for(self.method, self.interpolator, factor)

    def allows(self, factor: Factor) -> bool:
        try:
            self.request(factor)
        except OptionError:
            return False
        return True

    def recipe(self, factor: Factor) -> Recipe:
        recipe = self.request(factor).plan(self.size, self.frame.alpha, keep_quiet)[1]
        return replace(recipe, by_compress=recipe.small != recipe.large)

    def shrunk(
        self, pixels: Array, factor: Factor, strength: float = 1, *, rough: bool = False
    ) -> Array:
        """A rough shrink leaves out the slow descent that cleans the rim of a cut-out."""
        if self.recipe(factor).changes_nothing:
            return pixels
        request = replace(self.request(factor), solving=SolverOptions(strength))
        # The faint patterns of a costly interpolator's own IDID would not survive the codec.
        if request.is_idid and request.target.stand_in:
            request = replace(request, method="idid", enlarged_by=request.target.stand_in)
        if not (rough and self.frame.alpha):
            return shrink(pixels, request, self.frame.alpha, keep_quiet).pixels
        coding = Coding(pixels.dtype, alpha=True)
        values = shrink(coding.load(pixels), request, False, keep_quiet).pixels
        coding.store(values, small := np.empty(values.shape, pixels.dtype))
        return small

    def ideal(self, factor: Factor) -> Array:
        """The small image as JPEG's centred planes, neither rounded nor clipped."""
        if factor == 1:
            planes = as_planes(self.frame.pixels, 1)
        else:
            planes = as_planes(self.shrunk(self.frame.pixels / np.float32(255), factor), 255)
        planes += LOWEST_SAMPLE
        return planes

    def stored(
        self, recipe: Recipe, pixels: Array | None = None, warn: Warn = keep_quiet
    ) -> Picture:
        """The small picture with its recipe and metadata. Without pixels it is black."""
        if pixels is None:
            black = np.zeros(self.frame.pixels.shape[2], self.frame.pixels.dtype)
            pixels = np.broadcast_to(black, (*recipe.small[::-1], len(black)))
        small = with_frames(self.shown, [replace(self.frame, pixels=pixels)])
        small = replace(small, recipe=str(recipe))
        small = fit(small, self.target, self.encoding, warn)
        asked = self.size if recipe.interpolator.reads_shown_size else None
        return replace(small, metadata=replace(small.metadata, shown=asked))

    def encoded(self, picture: Picture, options: Tuning) -> bytes:
        """By the format's library, with options by Pillow's names."""
        encode: Callable[..., None] = self.target.codec.encode
        encode(picture, buffer := io.BytesIO(), None, options)
        return buffer.getvalue()

    def decoded(self, data: bytes) -> Frame:
        reading = Reading(math.prod(self.size), keep_quiet)
        return self.target.codec.decode(data, reading).frames[0]

    def learned_detail(self, data: bytes, factor: Factor) -> Array:
        """What the real enlarger adds to this JPEG beyond its stand-in, shrunk to its planes."""
        small, recipe = self.decoded(data).pixels / np.float32(255), self.recipe(factor)
        added = enlarge(small, recipe, False) - enlarge(small, with_stand_in(recipe), False)
        return as_planes(self.shrunk(added, factor), 255)

    def linear_viewer(self, recipe: Recipe) -> Viewer | None:
        """The enlargement of rows and columns, or a likeness where it is not separable."""
        if recipe.changes_nothing:
            return None
        recipe = with_stand_in(recipe)
        matrix = recipe.interpolator.matrix or BICUBIC.enlarging
        columns, rows = (axis_matrix(matrix, axis) for axis in recipe.geometry)
        return rows, columns

    def scorer(self, recipe: Recipe | None, *, rough: bool = False) -> Scorer:
        """It decodes and enlarges a file. A rough one makes do with the stand-in of a network."""
        viewer = with_stand_in(recipe) if recipe and rough else recipe

        @lru_cache(maxsize=1)
        def seen(data: bytes) -> ImagePair:
            found, wanted = self.decoded(data), self.frame
            pixels = enlarge(found.pixels, viewer, found.alpha) if viewer else found.pixels
            return ImagePair(wanted.pixels, pixels, wanted.alpha, found.alpha)

        def score(data: bytes, measure: ScoreName) -> float:
            pair = seen(data)
            if measure == "ssimulacra2":
                test = self.in_srgb(Frame(pair.test, pair.test_alpha))
                return replace(pair, reference=self.on_screen, test=test).ssimulacra2()
            if measure == "perceptual":
                return decibels(self.perceptual_loss.mean(pair.test) / 255**2)
            if measure == "drawn":
                return self.drawn_error.psnr(pair.test, pair.test_alpha)
            return decibels(mean_squared_error(pair))

        return score


def check_methods(options: CompressOptions) -> None:
    check_keeps_exact_pixels(find_interpolator(options.interpolator), FORMATS["jpeg"])
    request_for(options.method, options.interpolator, options.pins.factor or DEFAULT_FACTOR)
