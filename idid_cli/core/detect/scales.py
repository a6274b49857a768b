"""Which of the coarse pass's peaks, on each axis, is an enlargement.

The limits lie between the enlargements and the originals of benchmarks/viewers/detection.py.
"""

from itertools import filterfalse
from typing import NamedTuple

from idid_cli.core.detect.confidence import POOR
from idid_cli.core.detect.grid import Grid
from idid_cli.core.detect.lines import Lines
from idid_cli.core.detect.periods import Peak, find_peaks
from idid_cli.core.samples import Array

SCOUTS = "bilinear", "bicubic", "lanczos3", "nearest"
"""One of each shape. Any other kernel dips under one of them."""
SUSPECTS = 3
"""Peaks tested, besides those at eighths. Each test costs six fits."""
WEAKEST = 5
"""Fainter peaks are looked at only where the other axis points to them."""
CLEAR_DIP, CLEAR_STRENGTH = 0.75, 9
"""What one axis needs by itself."""
SHALLOWEST = 0.98
"""The dip that the second axis needs where the first points."""
NEARLY = 0.7
"""A coarser grid with a higher peak wins with this share of the deepest dip's depth."""
WEIGHT_OF_TWO = 1.6
"""Shrinking leaves peaks and shallow dips too. On both axes together they weigh less than this."""
NEAR_ONE = 0.82
"""Above this step, those dips are as deep as an enlargement's after a codec."""
BLOCK = 8
"""The side of a block in JPEG and most video codecs."""
ECHOES = {6: (0.7, 2.5), 7: (0.25, 8)}
"""By eighth: the dip to reach, and how many times deeper than at the next eighth it must be."""
OTHER_ECHOES = 0.88, 1.3
"""The same for the lower eighths, where blocks leave less."""
EXACT = 0.1
"""No codec's blocks dip so deep."""


class Scale(NamedTuple):
    dip: float
    strength: float
    scout: str
    grid: Grid

    @property
    def is_clear(self) -> bool:
        """Whether it counts without the other axis."""
        return self.dip <= CLEAR_DIP and self.strength >= CLEAR_STRENGTH

    @property
    def weight(self) -> float:
        return (1 - self.dip) * self.strength

    def underlies(self, other: "Scale") -> bool:
        """In a smooth picture, twice the true step can dip a little deeper than the step itself."""
        coarser = self.grid.step < other.grid.step and self.strength > other.strength
        return coarser and 1 - self.dip > NEARLY * (1 - other.dip)


class Survey:
    """The peaks along one axis, each put to the test of the round trip."""

    def __init__(self, pool: Array) -> None:
        self.lines, self.peaks = Lines(pool), find_peaks(pool)

    def tested(self, peak: Peak) -> Scale:
        scout = min(SCOUTS, key=lambda kernel: self.lines.error(kernel, peak.grid))
        # Finer grids can hold all of `nearest`'s jumps too, and would win by a rough start.
        grid = self.lines.refined(scout, peak.grid) if scout == "nearest" else peak.grid
        is_faint = scout == "nearest" and peak.strength < 2 * CLEAR_STRENGTH
        is_luck = is_faint and self.lines.error(scout, grid) > POOR
        # The few sharp edges of flat art suit `nearest` on some grid or other, though poorly.
        return Scale(1 if is_luck else self.lines.dip(scout, grid), peak.strength, scout, grid)

    def near(self, step: float, tolerance: float) -> list[Peak]:
        return [peak for peak in self.peaks if abs(peak.grid.step - step) <= tolerance]

    def eighth(self, grid: Grid) -> int | None:
        nearest = round(grid.step * BLOCK)
        return nearest if abs(grid.step - nearest / BLOCK) * self.lines.length < 1 else None

    def is_on_macroblocks(self, grid: Grid) -> bool:
        """Between two eighths."""
        return bool(abs(grid.step * BLOCK % 1 - 0.5) / BLOCK * self.lines.length < 1)

    def is_echo(self, scale: Scale) -> bool:
        """A codec's blocks dip at every eighth, the deeper the higher. An enlargement, at one."""
        eighth = self.eighth(scale.grid)
        if eighth is None or scale.dip < EXACT:
            return False
        needed, lead = ECHOES.get(eighth, OTHER_ECHOES)
        if scale.dip > needed:
            return True
        beside = eighth + 1 if eighth < BLOCK - 1 else eighth - 1
        rivals = self.near(beside / BLOCK, 0.5 / self.lines.length)[:1]
        return any(1 - scale.dip < lead * (1 - self.tested(rival).dip) for rival in rivals)

    def best(self) -> Scale | None:
        strong = [peak for peak in self.peaks if peak.strength >= WEAKEST]
        suspects = [peak for peak in strong if self.eighth(peak.grid) is None][:SUSPECTS]
        suspects += [peak for peak in strong if self.eighth(peak.grid)][:BLOCK]
        # At large factors, the multiples of a step can outshine it.
        rivals = [peak for peak in strong if peak.strength > strong[0].strength / 4]
        suspects += sorted(rivals, key=lambda peak: peak.grid.step)[:1]
        scales = list(filterfalse(self.is_echo, sorted(map(self.tested, suspects))))
        if not scales:
            return None
        return next((scale for scale in scales if scale.underlies(scales[0])), scales[0])


def find_scales(surveys: list[Survey]) -> list[Scale | None]:
    """For the rows and the columns; None where there is no sign of enlargement."""
    scales = [survey.best() for survey in surveys]
    first = min(0, 1, key=lambda axis: scale.dip if (scale := scales[axis]) else 1)
    lead, other = scales[first], scales[1 - first]
    alone = [scale if scale and scale.is_clear else None for scale in scales]
    if not lead or (lead.grid.step > NEAR_ONE and lead.dip > CLEAR_DIP):
        return alone
    # Most enlargements keep the shape, but for the rounding of sizes.
    tolerance = 1.5 / min(survey.lines.length for survey in surveys)
    survey = surveys[1 - first]
    second = min(map(survey.tested, survey.near(lead.grid.step, tolerance)), default=None)
    if not second or second.dip > SHALLOWEST or lead.weight + second.weight < WEIGHT_OF_TWO:
        return alone
    if other and other.is_clear and other.dip < second.dip / 2:
        second = other
    return [second, lead] if first else [lead, second]
