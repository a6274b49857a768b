"""What the strength of a picture's finest detail tells."""

from collections.abc import Sequence

import numpy as np

from idid_cli.core.detect.lines import is_flat, spread_lines
from idid_cli.core.detect.periods import SHORTEST_LINE, spectra_of
from idid_cli.core.detect.scales import BLOCK
from idid_cli.core.samples import Array

FINEST, MIDDLE = (0.45, 0.5), (0.2, 0.25)
"""Cycles a pixel. Enlarging by 1.2 or more all but empties the first, and interlacing fills it."""
FAINT, STEEP = 1.3, 0.1
"""Levels, and a share of the middle band. On the tuning clips of benchmarks/detect, every
enlargement that was missed is under one of these."""
BLOCKY = 1.5
"""How much more a line changes between blocks than within. JPEG passes it near quality 40."""


def lacks_fine_detail(frames: Sequence[Array], alpha: bool) -> bool:
    """If so, and it went through a codec, finding no enlargement does not rule one out."""
    pictures = [frame for frame in frames if not is_flat(frame, alpha)]
    if not pictures or min(pictures[0].shape[:2]) < SHORTEST_LINE:
        return False
    for axis in (0, 1):
        lines = spread_lines(pictures, alpha, axis)
        finest, middle = band_amplitudes(lines)
        if finest < max(FAINT, STEEP * middle) or is_blocky(lines):
            return True
    return False


def is_blocky(lines: Array) -> bool:
    """Then the fine detail that it seems to have is the codec's."""
    changes = np.abs(np.diff(lines)).mean(axis=(0, 1))
    return bool(np.median(changes[BLOCK - 1 :: BLOCK]) > BLOCKY * np.median(changes))


def is_combed(columns: Array) -> bool:
    """Whether neighbouring rows differ as two fields do. No enlargement of whole frames is so."""
    finest, middle = band_amplitudes(columns)
    return finest > middle


def band_amplitudes(lines: Array) -> list[float]:
    """In levels: the deviation of white noise that is as strong."""
    length = lines.shape[2]
    power = np.square(np.abs(spectra_of(lines))).mean(axis=(0, 1)) / length
    bands = (power[int(low * length) : int(high * length) + 1] for low, high in (FINEST, MIDDLE))
    return [float(np.sqrt(band.mean())) for band in bands]
