"""The test picture, and timings that take turns so that a slow spell hits every runner alike."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

COFFEE = np.asarray(Image.open(Path(__file__).parents[2] / "examples/coffee.png"))


def photograph(width: int, height: int) -> np.ndarray:
    """The example, mirrored to fill the size. Grain keeps a codec from finding the repeats."""
    padding = (0, max(height - 400, 0)), (0, max(width - 600, 0)), (0, 0)
    tiled = np.pad(COFFEE, padding, "symmetric")[:height, :width]
    return tiled ^ np.random.default_rng(0).integers(2, size=tiled.shape, dtype=np.uint8)


def medians(runners: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    seconds = {name: [] for name in runners}
    for _ in range(rounds):
        for name, runner in runners.items():
            started = time.perf_counter()
            runner()
            seconds[name].append(time.perf_counter() - started)
    return {name: statistics.median(values) for name, values in seconds.items()}
