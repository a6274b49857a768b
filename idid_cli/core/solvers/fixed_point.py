"""Content-dependent interpolators: Table I of Zhang et al. Freeze H, solve, repeat."""

from collections.abc import Callable, Iterator

from idid_cli.core.kernels import NEAREST
from idid_cli.core.metrics import ImagePair, mean_squared_error
from idid_cli.core.samples import LEVELS, Array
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
        change = mean_squared_error(ImagePair(previous, small, task.alpha, task.alpha))
        if change * LEVELS**2 < tolerance:
            return
