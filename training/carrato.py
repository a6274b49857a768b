"""Fit the `carrato` interpolator to the Kodak set's direct samples, by least squares."""

import argparse
from pathlib import Path

import numpy as np

from idid_cli.core.interpolators.carrato import MASKS, likeness, masked
from idid_cli.core.linear.operators import PHASES
from idid_cli.core.parallel import single_threaded_blas
from training.samples import photographs

# Per pixel. It keeps the nearly collinear features from getting large weights of opposite signs.
RIDGE = 1e-3


def fit(images: list[np.ndarray], phase: tuple[int, int], mask: tuple) -> np.ndarray:
    normal, right, count = 0, 0, 0
    for large in images:
        source, *others = pixels = masked(large[::2, ::2], mask)
        features = (np.stack(others) - source)[:, None] * likeness(pixels)
        features = features.reshape(-1, source.size)
        correction = large[phase[0] :: 2, phase[1] :: 2] - source
        normal += features @ features.T
        right += features @ correction.ravel()
        count += source.size
    return np.linalg.solve(normal / count + RIDGE * np.eye(len(right)), right / count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    photos = photographs(validation=False)
    # Each photograph is used four ways round, so that the fit favours no direction.
    greys = [np.asarray(photo, float).mean(axis=2) for photo in photos]
    images = [np.rot90(grey, turns) for grey in greys for turns in range(4)]
    table = [fit(images, phase, mask) for phase, mask in zip(PHASES[1:], MASKS, strict=True)]
    np.savetxt(options.output, np.reshape(table, (len(MASKS) * (len(MASKS[0]) - 1), -1)), "%.5f")


if __name__ == "__main__":
    with single_threaded_blas():
        main()
