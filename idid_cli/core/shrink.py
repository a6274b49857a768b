"""Shrink an image: a request becomes a plan, the plan and the pixels a task, and that is solved.

Here and in the solvers, what only some images need is imported where it is used. A plain shrink
then starts sooner.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from idid_cli.core.geometry import Box, Size
from idid_cli.core.options import Bounds
from idid_cli.core.planning import ShrinkPlan, ShrinkRequest, short_name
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
    plan = request.full_plan(Size.of(image), alpha, warn)
    large = image[plan.kept.region]
    weights = None if mask is None else checked_mask(mask, image)[plan.kept.region]
    if plan.recipe.labels:
        from idid_cli.core import labels

        pick = labels.majority if plan.downsampler.is_idid else labels.sample
        return Shrunk(pick(large, plan.recipe.geometry), plan.recipe, plan.kept)
    if plan.copies and plan.solving.range in (None, "local"):
        return Shrunk(large.copy(), plan.recipe, plan.kept)
    gaps = None
    if nodata is not None:
        from idid_cli.core.nodata import Gaps

        if gaps := Gaps.find(large, nodata, plan.recipe.coding(large, alpha).alpha):
            large, weights = gaps.filled(large), gaps.left_out_of(weights)
    missing = gaps.missing if gaps else None
    small, recipe = solved(large, plan, alpha, weights, missing, fall_back)
    if recipe is not plan.recipe:
        name = short_name(plan.recipe.interpolator)
        warn(f"{name} does no better here; it is shrunk for {recipe.interpolator.name}")
    if gaps:
        small = gaps.restored_in_small(small, recipe.geometry)
    is_own_idid = (
        plan.downsampler.is_idid and plan.target.interpolator.name == recipe.interpolator.name
    )
    if recipe.interpolator.needs_exact_pixels and is_own_idid:
        recipe = replace(recipe, checksum=pixel_checksum(small))
    return Shrunk(small, recipe, plan.kept)


def shrink_reduced(reduced: Array, reduction: int, request: ShrinkRequest, warn: Warn) -> Shrunk:
    """The same from a decoder's reduced image, where `harmless_reduction` has allowed it."""
    plan = request.full_plan(Size(*(side * reduction for side in Size.of(reduced))), False, warn)
    task = on_reduced(Task.of(reduced, plan.target, False), plan.kept, reduction)
    return Shrunk(idid(task, plan.solving), plan.recipe, plan.kept)


def solved(
    large: Array,
    plan: ShrinkPlan,
    alpha: bool,
    weights: Array | None,
    missing: Array | None,
    fall_back: bool,
) -> tuple[Array, Recipe]:
    """The small image, and the plan's recipe or the one that takes its place."""
    recipe, solving, method = plan.recipe, plan.solving, plan.downsampler
    ignored = missing
    if weights is not None and method.is_idid and not plan.copies:
        from idid_cli.core.fill import filled_pixels

        if weights.max() <= 0:
            raise IdidError("the mask's weights are all zero")
        # Ignored pixels must not reach even the first guess, which decides what nothing constrains.
        large, weights = filled_pixels(large, weights > 0), weights / weights.max()
        ignored = (weights <= 0)[..., None] | (False if missing is None else missing)
    viewer = recipe.coding(large, alpha)
    bounds = sample_bounds(solving.range, large, viewer.alpha)
    task_for = partial(Task.of, large, alpha=alpha, weights=weights, bounds=bounds)
    if plan.copies or (method.is_idid and plan.target.changes_nothing):
        return task_for(recipe).bounded(large.copy()), recipe
    local = None
    if solving.range == "local":
        from idid_cli.core.local_range import LocalRange

        local = LocalRange(large, recipe, viewer.alpha, ignored)
        task_for = partial(task_for, cells=local.ends)
    task, solve = task_for(recipe), partial(idid, options=solving)
    if method.function:
        small = task.bounded(method.function(large, recipe.small))
    elif method.matrix:
        small = task.in_runs(partial(Task.filtered, matrix=method.matrix))
    else:
        small = task_for(plan.target).in_runs(solve)
        if fall_back and recipe.interpolator.fallback:
            floor = recipe.handed_to(recipe.interpolator.fallback)
            plain = task_for(floor).in_runs(solve)
            if not (task.errors(small) < task_for(floor).errors(plain)).all():
                small, recipe, task = plain, floor, task_for(floor)
    if solving.keep_brightness:
        colours = slice(small.shape[2] - task.viewer.ends_in_data)
        small[..., colours] = with_original_light(small, task, plan.viewer_is_named)[..., colours]
    if local and large.shape[2] - alpha == 3:
        local.remove_new_hues(small)
        small = task.bounded(small)
    return small, recipe


def with_original_light(small: Array, task: Task, as_enlarged: bool) -> Array:
    """A viewer that filters encoded values darkens a sharp image by up to a tenth, so the file and
    its enlargement cannot both be right. One that filters light shows the file's own, unless it
    mixes in the colour under clear pixels.
    """
    from idid_cli.core.brightness import keep_brightness

    shows_own_light = task.viewer.linear and (task.viewer.premultiply or not task.alpha_varies)
    enlarge = partial(task.interpolator.enlarge, coding=task.viewer)
    viewer = enlarge if as_enlarged and not shows_own_light else None
    relit = keep_brightness(small, task.large, task.geometry, task.alpha, viewer, task.cells)
    return task.bounded(relit)


def checked_mask(mask: Array, image: Array) -> Array:
    weights = np.asarray(mask, np.float32)
    if weights.shape != image.shape[:2]:
        shape = "x".join(map(str, weights.shape[::-1]))
        raise IdidError(f"the mask is {shape} but the image is {Size.of(image)}")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise IdidError("the mask's weights must be finite, not negative, and not all zero")
    return weights


def sample_bounds(wanted: Bounds | None, image: Array, alpha: bool) -> tuple[float, float] | None:
    if wanted is None or wanted == "local":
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
