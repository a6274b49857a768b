"""Shrink an image: pick the solver for the interpolator, then refine and blend as asked."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Literal, get_args

import numpy as np

from idid_cli.core.downsamplers import CONVENTIONAL, Downsampler
from idid_cli.core.enlarge import is_identity
from idid_cli.core.geometry import Size
from idid_cli.core.grids import GridNeeds
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.interpolators.base import Filtering, Interpolator, NonSeparable, Separable
from idid_cli.core.interpolators.learned import Learned
from idid_cli.core.kernels import NEAREST
from idid_cli.core.layout import Layout
from idid_cli.core.pinv_cache import overshoots
from idid_cli.core.recipe import Recipe, pixel_checksum
from idid_cli.core.samples import Array
from idid_cli.core.solvers import (
    blockwise,
    conjugate_gradients,
    fixed_point,
    learned,
    pseudo_inverse,
    viewer_fit,
)
from idid_cli.core.solvers.fill import filled_pixels
from idid_cli.core.solvers.task import Task
from idid_cli.errors import IdidError, OptionError

Solver = Literal["exact", "blockwise"]
SOLVERS: tuple[Solver, ...] = get_args(Solver)
SHORT_STEPS, REFINING_STEPS, MASKED_STEPS = 12, 40, 150
BLEND_ROWS = 64


@dataclass(frozen=True)
class SolverOptions:
    """How IDID is solved. The other downsamplers ignore it."""

    strength: float = 1.0
    refine: bool = False
    solver: Solver = "exact"
    block_size: int = 16
    iterations: int = 2
    tolerance: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= self.strength <= 1:
            raise OptionError(f"the strength is from 0 to 1, not {self.strength:g}")
        if self.solver not in SOLVERS:
            raise OptionError(f"the solver is exact or blockwise, not {self.solver!r}")
        if self.block_size < 2:
            raise OptionError(f"the block size is 2 or more, not {self.block_size}")
        if self.iterations < 1:
            raise OptionError(f"the iterations are 1 or more, not {self.iterations}")
        if not 0 <= self.tolerance < math.inf:
            raise OptionError(f"the tolerance is 0 or more, not {self.tolerance:g}")


@dataclass(frozen=True)
class Shrinking:
    """A downsampler paired with the interpolator that will enlarge its result."""

    method: Downsampler
    interpolator: Interpolator
    layout: Layout
    effort: SolverOptions

    def __post_init__(self) -> None:
        self.layout.check([self.interpolator, *self.partners])
        if self.is_learned and (self.effort.strength < 1 or self.effort.solver != "exact"):
            raise OptionError("learned takes neither a strength nor the blockwise solver")

    @property
    def partners(self) -> list[GridNeeds]:
        return [self.method, self.method.target] if self.method.target else [self.method]

    @property
    def target(self) -> Interpolator:
        return self.method.target or self.interpolator

    @property
    def is_learned(self) -> bool:
        return self.method.matrix is None and isinstance(self.target, Learned)

    def __call__(
        self, image: Array, alpha: bool, weights: Array | None = None, *, fall_back: bool = True
    ) -> tuple[Array, Recipe]:
        recipe = self.layout.for_shrinking(Size.of(image), self.interpolator, self.partners)
        if self.method.matrix:
            small = Task(image, recipe, alpha).filtered(self.method.matrix)
        else:
            edge = self.layout.edge or self.target.edge or recipe.edge
            task = weighted_task(
                image, replace(recipe, interpolator=self.target, edge=edge), alpha, weights
            )
            small = idid(task, self.effort)
            if fall_back and isinstance(recipe.interpolator, Learned):
                floor = replace(task, recipe=conventional_recipe(recipe))
                plain = idid(floor, self.effort)
                if not (replace(task, recipe=recipe).errors(small) < floor.errors(plain)).all():
                    return plain, floor.recipe
        if isinstance(recipe.interpolator, Learned):
            recipe = replace(recipe, checksum=pixel_checksum(small))
        return small, recipe


def conventional_recipe(recipe: Recipe) -> Recipe:
    """What stands in for the learned pair."""
    return replace(
        recipe, interpolator=find_interpolator(CONVENTIONAL), edge="clamp", checksum=None
    )


def weighted_task(image: Array, recipe: Recipe, alpha: bool, weights: Array | None) -> Task:
    if weights is None:
        return Task(image, recipe, alpha)
    weights = np.asarray(weights, np.float32)
    if weights.shape != image.shape[:2]:
        shape = "x".join(map(str, weights.shape[::-1]))
        raise IdidError(f"the mask is {shape} but the image is {Size.of(image)}")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise IdidError("the mask's weights must be finite, not negative, and not all zero")
    # Ignored pixels must not reach even the first guess, which decides what no pixel constrains.
    return Task(filled_pixels(image, weights > 0), recipe, alpha, weights / weights.max())


def idid(task: Task, effort: SolverOptions) -> Array:
    interpolator = task.recipe.interpolator
    if is_identity(task.recipe):
        return task.large.copy()
    if isinstance(interpolator, Learned):
        return learned.solve(task, interpolator, effort.refine)
    assert isinstance(interpolator, Filtering)
    if effort.strength == 0:
        return task.conventional()
    small = least_squares(task, interpolator, effort)
    for steps in descent_steps(task, effort):
        small = viewer_fit.solve(task, interpolator, small, steps)
    if effort.strength < 1:
        blend(small, task.conventional(), effort.strength, task)
    return small


def least_squares(task: Task, interpolator: Filtering, effort: SolverOptions) -> Array:
    adaptive = isinstance(interpolator, NonSeparable) and interpolator.adaptive
    if effort.solver == "blockwise":
        solve = partial(blockwise.solve, task, interpolator, effort.block_size)
        if not adaptive:
            return solve(task.filtered(NEAREST.shrinking))
    elif isinstance(interpolator, Separable):
        return guarded(task, interpolator, pseudo_inverse.solve(task, interpolator))
    else:
        solve = partial(conjugate_gradients.solve, task, interpolator)
        if not adaptive:
            return solve()
    iterates = fixed_point.iterates(task, solve, effort.iterations, effort.tolerance)
    return task.best(chain(iterates, [task.conventional()]))


def guarded(task: Task, interpolator: Separable, small: Array) -> Array:
    """Where clipping leaves the exact solution behind the conventional one, solve within range."""
    risky = any(overshoots(interpolator.matrix, axis) for axis in task.recipe.geometry)
    if not risky or small.dtype.kind != "u":
        return small
    better = task.best([small, task.conventional()])
    return small if better is small else viewer_fit.solve(task, interpolator, better, SHORT_STEPS)


def descent_steps(task: Task, effort: SolverOptions) -> list[int]:
    """Refining is a further round, so that it starts from the result it must not fall below."""
    rounds = []
    if task.weights is not None:
        rounds.append(MASKED_STEPS)
    elif task.recipe.coding(task.large, task.alpha).linear:
        rounds.append(SHORT_STEPS)
    return rounds + [REFINING_STEPS] * effort.refine


def blend(small: Array, conventional: Array, strength: float, task: Task) -> None:
    coding = task.coding
    for top in range(0, len(small), BLEND_ROWS):
        rows = slice(top, top + BLEND_ROWS)
        mix = strength * coding.load(small[rows]) + (1 - strength) * coding.load(conventional[rows])
        coding.store(mix, small[rows])
    small[...] = task.finished(small)
