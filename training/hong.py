"""Fit the `hong` interpolator's numbers to direct samples of CLIC photographs, and print them."""

from itertools import product

import numpy as np
from scipy import optimize

from idid_cli.core.interpolators.hong import Fitted, doubling
from idid_cli.core.parallel import running
from training.samples import clic_photographs

SIDE, CROPS, MARGIN = 96, 2, 6
START = np.array([4, 0.41, 0.1, 0.5, 0.6, 0.7, 0.6, 0.8, 0.55])
LEAST_EDGES, DIAGONALS_FROM = (2, 4, 8, 16), (0.1, 0.2, 0.3, 0.4)


def crops(validation: bool) -> np.ndarray:
    """Grey squares from each photograph, turned at random so that the fit favours no direction."""
    rng, found = np.random.default_rng(0), []
    for photo in clic_photographs(validation=validation):
        grey = np.asarray(photo, np.float32).mean(axis=2)
        for top, left in rng.integers(0, np.subtract(grey.shape, SIDE), (CROPS, 2)):
            found.append(np.rot90(grey[top : top + SIDE, left : left + SIDE], rng.integers(4)))
    return np.array(found)


def errors(values: np.ndarray, squares: np.ndarray) -> np.ndarray:
    sheet = squares.reshape(1, -1, SIDE)
    small = sheet[:, ::2, ::2]
    error = doubling(Fitted(*values.tolist()), small).apply(small) - sheet
    return error.reshape(squares.shape)[:, MARGIN:-MARGIN, MARGIN:-MARGIN].astype(float)


def noise(values: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Each square's mean squared error, with a level added so that blank ones count for little."""
    return 1 + np.square(errors(values, squares)).mean(axis=(1, 2), keepdims=True)


def main() -> None:
    training, held_out = crops(validation=False), crops(validation=True)
    # So weighted, the fit raises the mean PSNR. A pooled error would heed only busy squares.
    weights = noise(START, training) ** -0.5

    def residuals(values: np.ndarray) -> np.ndarray:
        return (weights * errors(values, training)).ravel()

    def at(least_edge: float, diagonal_from: float) -> np.ndarray:
        def whole(rest: np.ndarray) -> np.ndarray:
            return np.array([least_edge, diagonal_from, *rest])

        found = optimize.least_squares(
            lambda rest: residuals(whole(rest)),
            START[2:],
            bounds=(0, 10),
            diff_step=0.01,
            max_nfev=5,
        )
        return whole(found.x)

    values = at(*START[:2])
    # The two thresholds move the error in jumps, so they are tried on a grid.
    tried = (np.array([*pair, *values[2:]]) for pair in product(LEAST_EDGES, DIAGONALS_FROM))
    values = at(*min(tried, key=lambda v: np.square(residuals(v)).sum())[:2])
    print(Fitted(*values.round(2).tolist()))
    for name, squares in ("training", training), ("held out", held_out):
        print(f"{name}: {np.mean(10 * np.log10(255**2 / noise(values, squares))):.3f} dB")


if __name__ == "__main__":
    with running(threads=1):
        main()
