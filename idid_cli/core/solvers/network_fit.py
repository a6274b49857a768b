"""The error that descent against a network lowers. The networks were trained on the same."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from idid_cli.core.neural.enlarger import Backward
from idid_cli.core.samples import BT601, WHITE, Array, peak
from idid_cli.core.solvers.descent import Objective
from idid_cli.core.solvers.task import Task

LUMA_SHARE = 0.7
"""The share of the error that is judged on luma alone."""


@dataclass(frozen=True)
class Fit:
    target: Array
    """Planes: RGB, or one."""
    weights: Array | float
    dtype: np.dtype[np.generic]
    luma_share: float = LUMA_SHARE

    def objective(
        self, enlarge: Callable[[Array], tuple[Array, Backward]], plain: Array, closeness: float
    ) -> Objective:
        """`closeness` prices straying from `plain`, which keeps the result an ordinary picture."""
        target, channels, share = self.target, len(self.target), self.luma_share
        luma = BT601 if channels == 3 else np.ones(1, np.float32)
        metric = (1 - share) * np.eye(channels) + share * channels * np.outer(luma, luma)

        def objective(small: Array) -> tuple[float, Array]:
            large, back = enlarge(small)
            error, drift = large - target, small - plain
            if self.dtype.kind == "u":
                # Overshoot beyond a black or white original is clipped away for free.
                error *= ~(((target == 0) & (error < 0)) | ((target == WHITE) & (error > 0)))
            slope = np.tensordot(metric.astype(error.dtype), error, 1) * self.weights
            loss = (slope * error).sum(dtype=float) + closeness * np.square(drift).sum(dtype=float)
            return float(loss) / 2, back(slope) + closeness * drift

        return objective


def colour_weights(task: Task) -> Array:
    """How much each large pixel's colour counts."""
    weights = np.ones(task.large.shape[:2], np.float32) if task.weights is None else task.weights
    if not task.alpha:
        return weights
    return np.asarray(weights * (task.large[..., -1] / np.float32(peak(task.large.dtype))) ** 2)
