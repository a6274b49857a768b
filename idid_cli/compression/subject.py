"""The picture to compress: how it is shrunk for a factor, and how a file of it is judged."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from idid_cli.core.enlarge import enlarge
from idid_cli.core.geometry import Factor, Size
from idid_cli.core.jpeg.sight import BLACK
from idid_cli.core.kernels import BICUBIC
from idid_cli.core.linear.banded import Banded
from idid_cli.core.metrics import ImagePair, decibels, mean_squared_error
from idid_cli.core.options import Layout, SolverOptions
from idid_cli.core.pinv_cache import axis_matrix
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array
from idid_cli.core.shrink import shrink
from idid_cli.errors import OptionError, keep_quiet
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame, Picture, Reading


def request_for(method: str, interpolator: str, factor: Factor) -> ShrinkRequest:
    # At full size nothing is enlarged, whatever the interpolator.
    names = ("idid", "box") if factor == 1 else (method, interpolator)
    return ShrinkRequest(*names, Layout(factor=factor))


def quick(recipe: Recipe) -> Recipe:
    return replace(recipe, interpolator=recipe.interpolator.stand_in or recipe.interpolator)


def as_planes(pixels: Array) -> Array:
    return np.asarray(np.multiply(np.moveaxis(pixels, 2, 0), 255, order="C"))


@dataclass(frozen=True)
class Subject:
    shown: Picture
    """At the size at which it is seen, and fitted to the format."""
    target: Format
    method: str
    interpolator: str
    dressed: Callable[[Array, Recipe], Picture]
    """Gives small pixels their recipe and metadata."""

    @property
    def frame(self) -> Frame:
        return self.shown.frames[0]

    @property
    def size(self) -> Size:
        return self.frame.size

    @property
    def has_colour(self) -> bool:
        return self.frame.colours == 3

    def request(self, factor: Factor) -> ShrinkRequest:
        return request_for(self.method, self.interpolator, factor)

    def allows(self, factor: Factor) -> bool:
        try:
            self.request(factor)
        except OptionError:
            return False
        return True

    def shrunk(self, pixels: Array, factor: Factor, strength: float) -> tuple[Array, Recipe]:
        request = replace(self.request(factor), solving=SolverOptions(strength))
        _, recipe = request.plan(self.size, self.frame.alpha, keep_quiet)
        if recipe.changes_nothing:
            return pixels, recipe
        # The faint patterns of a costly interpolator's own IDID would not survive the codec.
        if request.is_idid and request.target.stand_in:
            request = replace(request, method="idid", enlarged_by=request.target.stand_in)
        return shrink(pixels, request, self.frame.alpha, keep_quiet).pixels, recipe

    def small(self, factor: Factor, strength: float) -> tuple[Array, Recipe]:
        return self.shrunk(self.frame.pixels, factor, strength)

    def ideal(self, factor: Factor) -> tuple[Array, Recipe]:
        """The small image as JPEG's centred planes, neither rounded nor clipped."""
        pixels, recipe = self.shrunk(self.frame.pixels / np.float32(255), factor, 1)
        planes = as_planes(pixels)
        planes += BLACK
        return planes, recipe

    def departure(self, data: bytes, factor: Factor, recipe: Recipe) -> Array:
        """What the real enlarger adds to this JPEG beyond its stand-in, shrunk to its planes."""
        small = self.decoded(data).pixels / np.float32(255)
        added = enlarge(small, recipe, False) - enlarge(small, quick(recipe), False)
        return as_planes(self.shrunk(added, factor, 1)[0])

    def decoded(self, data: bytes) -> Frame:
        reading = Reading(math.prod(self.size), keep_quiet)
        return self.target.codec.decode(data, reading).frames[0]

    def linear_viewer(self, recipe: Recipe) -> tuple[Banded, Banded] | None:
        """The enlargement of rows and columns, or a likeness where it is not separable."""
        if recipe.changes_nothing:
            return None
        recipe = quick(recipe)
        matrix = recipe.interpolator.matrix or BICUBIC.enlarging
        columns, rows = (axis_matrix(matrix, axis) for axis in recipe.geometry)
        return rows, columns

    def judge(self, recipe: Recipe | None, *, rough: bool = False) -> Callable[[bytes], float]:
        """A file's PSNR once it is decoded and enlarged. A rough one makes do with a stand-in."""
        viewer = quick(recipe) if recipe and rough else recipe

        def psnr(data: bytes) -> float:
            found, wanted = self.decoded(data), self.frame
            pixels = enlarge(found.pixels, viewer, found.alpha) if viewer else found.pixels
            pair = ImagePair(wanted.pixels, pixels, wanted.alpha, found.alpha)
            return decibels(mean_squared_error(pair))

        return psnr
