"""Find the weights of the mip kernel in `idid_cli/core/mips/kernel.py`.

Over all positions of the screen's grid, the error and the flicker of `views.py` are sums over the
texture's power spectrum. A frequency in the original shows in a sampled level at that frequency and
at its aliases, and each of them is a product of one factor for each axis.
"""

import numpy as np
from PIL import Image
from scipy.optimize import minimize

from benchmarks.mips.views import DETAIL_LEVELS
from benchmarks.sets import DATA
from idid_cli.core.kernels import BOX, Kernel
from idid_cli.core.mips.kernel import spline_kernel

SIDE = 256
FREQUENCIES, ALIASES = np.fft.fftfreq(SIDE), np.arange(-12, 13)[:, None]
FLICKER_PRICE = 3
"""In dB for the flicker of box mips. It keeps colour textures within 1.2 times that flicker."""
WEIGHTS = 4
"""Six gain nothing more."""


def power_spectrum() -> np.ndarray:
    """Of the middle of each CLIC photograph in grey. They count alike, whatever their contrast."""
    total = np.zeros((SIDE, SIDE))
    for path in sorted(DATA.glob("images/clic/*.png")):
        grey = np.asarray(Image.open(path).convert("L"), float)
        top, left = ((side - SIDE) // 2 for side in grey.shape)
        middle = grey[top : top + SIDE, left : left + SIDE]
        power = abs(np.fft.fft2(middle - middle.mean())) ** 2
        total += power / power.sum()
    return total


def response(kernel: Kernel, spacing: int) -> np.ndarray:
    if spacing == 1:
        return np.ones(SIDE)
    reach = int(kernel.support * spacing)
    places = np.arange(-reach, reach) + 0.5
    taps = kernel.function(places / spacing)
    return np.cos(2 * np.pi * FREQUENCIES[:, None] * places) @ taps / taps.sum()


def psnr_and_flicker(kernel: Kernel, power: np.ndarray) -> tuple[float, float]:
    def energy(parts: np.ndarray, mix: np.ndarray, signs: np.ndarray | int = 1) -> float:
        products = np.einsum("akf,bkf->abf", parts, parts * signs)
        return mix @ (products @ power * products).sum(axis=-1) @ mix

    error = flicker = 0.0
    responses = [response(kernel, 2**level) for level in range(5)]
    for detail in DETAIL_LEVELS:
        level, blend, pixel = int(detail), detail % 1, 2**detail
        seen = FREQUENCIES + ALIASES / 2 ** (level + 1)

        def sampled(level: int, seen: np.ndarray = seen) -> np.ndarray:
            """Samples at the centres of a level's texels have these aliases, with these signs."""
            turns = np.round((seen - FREQUENCIES) * 2**level, 6)
            return np.cos(np.pi * turns) * (turns % 1 == 0) * np.sinc(seen * 2**level)

        views = [responses[n] * sampled(n) * np.sinc(seen * 2**n) for n in (level, level + 1)]
        parts = np.stack([*views, sampled(0) * np.sinc(seen * pixel)])
        mix = np.array([1 - blend, blend, -1])
        error += energy(parts, mix)
        # What the screen folds an odd number of times moves against a pan.
        folds = (-1) ** np.rint(seen * pixel)
        flicker += 2 * (energy(parts[:2], mix[:2]) - energy(parts[:2], mix[:2], folds))
    return -10 * np.log10(error), np.sqrt(flicker)


if __name__ == "__main__":
    spectrum = power_spectrum()
    box_psnr, box_flicker = psnr_and_flicker(BOX, spectrum)

    def against_box(weights: np.ndarray) -> np.ndarray:
        psnr, flicker = psnr_and_flicker(spline_kernel(weights), spectrum)
        return np.array([psnr - box_psnr, flicker / box_flicker])

    best = minimize(lambda w: against_box(w) @ (-1, FLICKER_PRICE), np.zeros(WEIGHTS), tol=1e-3).x
    print("weights {}: {:+.2f} dB, {:.2f}× the flicker".format(best.round(3), *against_box(best)))
