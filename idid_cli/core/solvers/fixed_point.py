"""Content-dependent interpolators: Table I of Zhang et al. Freeze H, solve, repeat."""

from collections.abc import Callable, Iterator

import numpy as np

from idid_cli.core.kernels import NEAREST
from idid_cli.core.metrics import ImagePair, mean_squared_error
from idid_cli.core.samples import WHITE, Array, peak
from idid_cli.core.solvers.task import Task


def iterates(
    task: Task, solve_frozen: Callable[[Array], Array], iterations: int, tolerance: float
) -> Iterator[Array]:
    """The direct samples, then each solve. They do not always improve, so the caller picks."""
    small = task.filtered(NEAREST.shrinking)
    yield small
    for _ in range(iterations):
        previous, small = small, solve_frozen(small)
        yield small
        if has_settled(task, previous, small, tolerance):
            return


def has_settled(task: Task, previous: Array, small: Array, tolerance: float) -> bool:
    # Floats and wide integers can lie far below their white.
    brightest = 1.0 if small.dtype == np.uint8 else np.abs(small).max() / peak(small.dtype)
    change = mean_squared_error(ImagePair(previous, small, task.alpha, task.alpha))
    return change * WHITE**2 < tolerance * min(float(brightest), 1) ** 2
