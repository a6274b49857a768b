"""IDID for an enlarger that can only be called: shrink its error, add that, and keep the best.

IDID for bicubic shrinks the error. It stands in for the inverse that a function does not have.
"""

import numpy as np

from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.metrics import ImagePair, mean_squared_error
from idid_cli.core.options import SolverOptions
from idid_cli.core.parallel import report_progress, running, thread_count
from idid_cli.core.samples import Array, Coding
from idid_cli.core.solvers.fixed_point import has_settled
from idid_cli.core.solvers.idid import idid
from idid_cli.core.solvers.task import Task

FIRST_STEP = 0.8
"""The share of the shrunk error that is added."""
OVERSHOT = 0.6
"""If less than this share of a step was best, the function sharpens, and later steps shorten."""


def solve(task: Task, options: SolverOptions) -> Array:
    """Calls the function on the Lanczos shrink, and then at most once in each iteration."""
    calls = options.iterations + 1
    best = small = task.conventional()
    report_progress("solving", 0, calls)
    least, error = tried(task, small)
    values, step = task.coding.load(small), FIRST_STEP
    for done in range(1, calls):
        report_progress("solving", done, calls)
        previous, small = small, stored(task, values + step * shrunk(task, error))
        score, new_error = tried(task, small)
        if score < least:
            best, least = small, score
        if done > 1 and has_settled(task, previous, small, options.tolerance):
            break
        # The next step starts where, for a linear function, this one would best have ended.
        removed = error - new_error
        share = best_share(error, removed)
        values += share * (task.coding.load(small) - values)
        error -= share * removed
        step *= max(share, 0.25) if share < OVERSHOT else 1
    report_progress("solving", calls, calls)
    return best


def tried(task: Task, small: Array) -> tuple[float, Array]:
    """The round trip's mean squared error, and what each large sample lacks."""
    restored = task.interpolator.enlarge(small, task.geometry, task.viewer)
    error = task.coding.load(task.large) - task.coding.load(restored)
    if task.weights is not None:
        error *= task.weights[..., None]
    pair = ImagePair(task.large, restored, task.alpha, task.alpha)
    return mean_squared_error(pair, task.weights), error


def shrunk(task: Task, error: Array) -> Array:
    inner = Task(error, find_interpolator("bicubic"), task.geometry, Coding(error.dtype))
    # Its own stages would make the count of the calls flicker.
    with running(thread_count(), None):
        return idid(inner, SolverOptions())


def stored(task: Task, values: Array) -> Array:
    small = np.empty(values.shape, task.large.dtype)
    task.coding.store(values, small)
    return task.finished(small)


def best_share(error: Array, removed: Array) -> float:
    """The multiple of `removed`, from 0 to 2, that leaves the least of `error`."""
    along, power = (np.einsum("ijk,ijk", a, removed, dtype=float) for a in (error, removed))
    return float(np.clip(along / power, 0, 2)) if power else 1.0
