"""Where clipping leaves the exact solution behind a conventional shrink, solve within the range.

Scoring both takes longer than finding the solution. But it gains on that shrink in fine detail, so
where clipping removes far less power than that detail has, the solution is taken unscored.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.engine import resample
from idid_cli.core.linear.operators import inner_product
from idid_cli.core.samples import Array, Coding, limits
from idid_cli.core.solvers.task import Task

HARMLESS = 0.05
"""The share of the fine detail's power that may be clipped. Drawings lose from about 0.06 up."""
ROUNDING = 0.5
"""Power that is counted as clipped from every sample, since rounding decides a close race."""
ORDER = 4
"""Of the differences that measure fine detail. Lower ones count what Lanczos keeps as well."""
STRIP_SAMPLES = 1 << 15


@dataclass(frozen=True)
class ClipMeter(Coding):
    """Stores samples as `Coding` does, and notes the power that is clipped from each tile."""

    clipped: list[float] = field(default_factory=list)

    def store(self, values: Array, out: Array) -> None:
        excess = values.clip(*limits(self.dtype))
        excess -= values
        self.clipped.append(power_of(excess))
        super().store(values, out)


def power_of(values: Array) -> float:
    flat = values.ravel("K")
    return inner_product(flat, flat)


def has_detail(image: Array, power: float) -> bool:
    """Whether its fine detail has that much. In most photographs, the first rows do."""
    height = max(8 * ORDER, STRIP_SAMPLES // image[0].size)
    for top in range(0, len(image), height):
        strip = image[top : top + height].astype(np.float32)
        power -= sum(power_of(np.diff(strip, ORDER, axis)) for axis in (0, 1)) / 4**ORDER
        if power < 0:
            return True
    return False


def solve(task: Task, rows: Banded, columns: Banded) -> Array:
    """From the pseudo-inverses, for integer samples."""
    is_plain = task.weights is None and not (task.bounds or task.viewer.linear or task.alpha_varies)
    meter = ClipMeter(task.large.dtype, task.alpha) if is_plain else None
    small = task.finished(resample(task.large, rows, columns, task.coding, meter))
    if meter and has_detail(small, (math.fsum(meter.clipped) + ROUNDING * small.size) / HARMLESS):
        return small
    better = task.best([small, task.conventional()])
    if better is small:
        return small
    from idid_cli.core.solvers import viewer_fit

    return task.best([better, viewer_fit.solve(task, better, viewer_fit.SHORT)])
