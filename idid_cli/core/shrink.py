"""Shrink an image as a request says."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from idid_cli.core import labels
from idid_cli.core.fill import filled_pixels
from idid_cli.core.geometry import Box, Size
from idid_cli.core.nodata import Gaps
from idid_cli.core.options import Bounds
from idid_cli.core.planning import ShrinkRequest, handed_to, short_name
from idid_cli.core.recipe import Recipe, pixel_checksum
from idid_cli.core.reduced import on_reduced
from idid_cli.core.samples import Array, is_integer, limits
from idid_cli.core.solvers.idid import idid
from idid_cli.core.solvers.task import Task
from idid_cli.errors import IdidError, Warn


class Shrunk(NamedTuple):
    pixels: Array
    recipe: Recipe
    kept: Box
    """The part of the input that both describe."""


def shrink(
    image: Array,
    request: ShrinkRequest,
    alpha: bool,
    warn: Warn,
    *,
    mask: Array | None = None,
    nodata: float | None = None,
    fall_back: bool = True,
) -> Shrunk:
    """`alpha` says whether the image's last channel is alpha. The request may call that data."""
    kept, recipe = request.plan(Size.of(image), alpha, warn)
    weights = None if mask is None else checked_mask(mask, image)[kept.region]
    large = image[kept.region]
    if recipe.labels:
        pick = labels.majority if request.is_idid else labels.sample
        return Shrunk(pick(large, recipe.geometry), recipe, kept)
    if request.layout.is_limit and recipe.small == recipe.large:
        return Shrunk(large.copy(), recipe, kept)
    if gaps := Gaps.find(large, nodata):
        large = gaps.filled(large)
        if gaps.known.any():
            weights = gaps.known * (np.float32(1) if weights is None else weights)
    small, chosen = solved(large, request, recipe, alpha, weights, fall_back)
    if chosen is not recipe:
        name = short_name(recipe.interpolator)
        warn(f"{name} does no better here; it is shrunk for {chosen.interpolator.name}")
    if gaps:
        small = gaps.restored(small, labels.majority(gaps.missing, recipe.geometry))
    if chosen.interpolator.needs_exact_pixels and request.solves_for_its_interpolator:
        chosen = replace(chosen, checksum=pixel_checksum(small))
    return Shrunk(small, chosen, kept)


def shrink_reduced(reduced: Array, reduction: int, request: ShrinkRequest, warn: Warn) -> Shrunk:
    """The same from a decoder's reduced image, where `harmless_reduction` has allowed it."""
    kept, recipe = request.plan(Size(*(side * reduction for side in Size.of(reduced))), False, warn)
    target = request.solved_for(recipe)
    task = Task(reduced, target.interpolator, target.geometry, target.coding(reduced, False))
    return Shrunk(idid(on_reduced(task, kept, reduction), request.solving), recipe, kept)


def solved(
    large: Array,
    request: ShrinkRequest,
    recipe: Recipe,
    alpha: bool,
    weights: Array | None,
    fall_back: bool,
) -> tuple[Array, Recipe]:
    """The small image, and `recipe` or the one that takes its place."""
    if weights is not None and request.is_idid:
        if weights.max() <= 0:
            raise IdidError("the mask's weights are all zero")
        # Ignored pixels must not reach even the first guess, which decides what nothing constrains.
        large, weights = filled_pixels(large, weights > 0), weights / weights.max()
    bounds = sample_bounds(request.solving.range, large, recipe.coding(large, alpha).alpha)

    def task_for(recipe: Recipe) -> Task:
        viewer = recipe.coding(large, alpha)
        return Task(large, recipe.interpolator, recipe.geometry, viewer, weights, bounds)

    if matrix := request.downsampler.matrix:
        small = task_for(recipe).in_runs(lambda task: task.filtered(matrix))
    elif (target := request.solved_for(recipe)).changes_nothing:
        small = task_for(target).bounded(large.copy())
    else:
        small = task_for(target).in_runs(lambda task: idid(task, request.solving))
        if fall_back and recipe.interpolator.fallback:
            floor = handed_to(recipe.interpolator.fallback, recipe)
            plain = task_for(floor).in_runs(lambda task: idid(task, request.solving))
            if not (task_for(recipe).errors(small) < task_for(floor).errors(plain)).all():
                small, recipe = plain, floor
    if request.solving.keep_brightness:
        bright = with_original_light(small, task_for(recipe), request.enlarged_by is not None)
        colours = slice(small.shape[2] - recipe.alpha_is_data)
        small[..., colours] = bright[..., colours]
    return small, recipe


def with_original_light(small: Array, task: Task, as_enlarged: bool) -> Array:
    """A viewer that filters encoded values darkens a sharp image by up to a tenth, so the file and
    its enlargement cannot both be right. One that filters light shows the file's own.
    """
    from idid_cli.core.brightness import keep_brightness

    enlarge = partial(task.interpolator.enlarge, coding=task.viewer)
    viewer = enlarge if as_enlarged and not task.viewer.linear else None
    return task.bounded(keep_brightness(small, task.large, task.geometry, task.alpha, viewer))


def checked_mask(mask: Array, image: Array) -> Array:
    weights = np.asarray(mask, np.float32)
    if weights.shape != image.shape[:2]:
        shape = "x".join(map(str, weights.shape[::-1]))
        raise IdidError(f"the mask is {shape} but the image is {Size.of(image)}")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise IdidError("the mask's weights must be finite, not negative, and not all zero")
    return weights


def sample_bounds(wanted: Bounds | None, image: Array, alpha: bool) -> tuple[float, float] | None:
    if wanted is None:
        return None
    if wanted == "input":
        colour = image[..., : image.shape[2] - alpha]
        return float(colour.min()), float(colour.max())
    least, most = limits(image.dtype)
    low = least if wanted[0] is None else max(wanted[0], least)
    high = most if wanted[1] is None else min(wanted[1], most)
    if is_integer(image.dtype):
        low, high = math.ceil(min(low, most + 1)), math.floor(max(high, least - 1))
    if low > high:
        raise IdidError(f"no {image.dtype} sample lies in the range")
    return low, high
