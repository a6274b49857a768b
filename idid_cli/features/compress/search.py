"""The best file for a goal. Every candidate is really encoded, decoded and enlarged."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from idid_cli.core.geometry import Factor
from idid_cli.errors import IdidError
from idid_cli.features.compress.candidates import (
    Candidate,
    Coder,
    CoderSettings,
    Estimate,
    likeliest,
)
from idid_cli.features.compress.goals import Budget, Goal, GuardedScore
from idid_cli.features.compress.lossless_webp import lossless_webp
from idid_cli.features.compress.options import EFFORTS, CompressOptions, Pins
from idid_cli.features.compress.original import Original
from idid_cli.features.compress.sampling import mosaic
from idid_cli.features.compress.stock_coder import StockCoder
from idid_cli.features.compress.trellis_coder import TrellisCoder

SNAP = 0.035
"""How far a factor may move to fit whole blocks: about half the way to the nearest nudge."""
COSTLY_FINALISTS = (1, 1.15)
"""A learned enlarger also removes blocks, so it can prefer a larger factor than its stand-in."""
NEARLY_LOSSLESS = 97
LARGEST_SAMPLE = 0.7
"""The share of a picture above which a sample would save too little."""
TIGHT_BYTES = 3000
"""Below this a file is mostly headers: it may be out of reach, and a sample would say little."""
STEP_BACK = 1.2
"""The ratio of the factors that are compared on the whole picture."""
SURVEY_SHARE = 0.4
"""Of the time, for the progress bar."""


def uses_trellis(name: str, pins: Pins) -> bool:
    return name == "jpeg" and pins.tables != "standard"


@dataclass
class Search:
    original: Original
    goal: Goal
    options: CompressOptions
    advance: Callable[[float], None]
    """Takes the share of the work that is done."""
    estimates: dict[tuple[object, ...], Estimate] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.pins, self.effort = self.options.pins, EFFORTS[self.options.effort]
        self.coder = self.coder_for(self.original, self.goal)
        self.factors = list(filter(self.original.allows, self.effort.factors))

    def coder_for(self, original: Original, goal: Goal) -> Coder:
        kind = TrellisCoder if uses_trellis(original.target.name, self.pins) else StockCoder
        return kind(original, goal, self.options)

    @cached_property
    def surveyor(self) -> Coder:
        """The coder for the estimates. For a large picture it works on a sample."""
        original, goal, area = self.original, self.goal, math.prod(self.original.size)
        share = self.effort.sample_pixels / area
        if isinstance(goal, Budget):
            share = max(share, TIGHT_BYTES / max(goal.size - goal.overhead, 1))
        # Only the whole picture can tell whether a pinned quality meets the goal, and
        # whoever asks for the highest PSNR is after the last hundredths of a dB.
        wants_all = self.options.tune == "psnr" and self.effort.is_thorough
        if share > LARGEST_SAMPLE or self.pins.quality or wants_all:
            return self.coder
        shown = original.with_pixels(mosaic(original.frame.pixels, share))
        sample = replace(original, shown=shown, is_sample=True)
        if isinstance(goal, Budget):
            coded = (goal.size - goal.overhead) * math.prod(sample.size) // area
            goal = replace(goal, size=coded + goal.overhead)
        return self.coder_for(sample, goal)

    @property
    def best(self) -> Estimate:
        return max(self.estimates.values(), key=lambda estimate: estimate.rank)

    def is_enough(self, found: Candidate) -> bool:
        """Whether it gives what the user asked for, though a guard may want more."""
        return bool(self.goal.rank(found)[0])

    def estimate(self, factor: Factor, settings: CoderSettings) -> Estimate:
        key = factor, *settings.values()
        if key not in self.estimates:
            near = self.best if self.estimates else None
            self.estimates[key] = self.surveyor.estimate(factor, settings, near)
            self.advance(SURVEY_SHARE * (1 - 0.8 ** len(self.estimates)))
        return self.estimates[key]

    def snapped(self, factor: float) -> float:
        """A factor close by whose picture leaves the least of its last blocks unused."""
        large = self.original.size

        def waste(side: int) -> tuple[float, float]:
            sides = [round(other * side / max(large)) or 1 for other in large]
            unused = sum(-own % 8 / own + -own % 16 / own / 4 for own in sides)
            return unused, abs(max(large) / side - factor)

        middle = max(large) / factor
        sides = range(math.ceil(middle * (1 - SNAP)), math.floor(middle * (1 + SNAP)) + 1)
        if factor % 1 == 0 or len(sides) < 2:
            return factor
        # At exactly 8/7 the rounding in Skia's software raster shifts the whole picture.
        return max(large) / min((side for side in sides if 8 * side != 7 * max(large)), key=waste)

    def walk(self, settings: CoderSettings) -> None:
        declines = 0
        for factor in self.factors:
            estimate = self.estimate(self.snapped(factor), settings)
            declines = 0 if estimate is self.best or estimate.is_starved else declines + 1
            if declines == self.effort.patience:
                return

    def around(self, centre: Estimate, ratios: Iterable[float]) -> list[Factor]:
        if self.pins.factor or isinstance(centre.factor, tuple):
            return []
        factors = (self.snapped(centre.factor * r) if r != 1 else centre.factor for r in ratios)
        return [factor for factor in factors if factor >= 1 and self.original.allows(factor)]

    def survey(self) -> None:
        if self.pins.factor:
            self.estimate(self.pins.factor, likeliest(self.coder.choices))
        else:
            self.walk(likeliest(self.coder.choices))
        for name, values in self.coder.choices.items():
            for value in values[1:]:
                self.estimate(self.best.factor, {**self.best.settings, name: value})
        centre = self.best
        for factor in self.around(centre, self.effort.nudges):
            self.estimate(factor, centre.settings)

    def confirmed(self, best: Estimate) -> Estimate:
        """Where shrinking alone nearly costs the score, the bytes soar. A sample can miss the
        detail that brings a factor there, so the whole picture tries smaller ones."""
        is_doubtful = self.surveyor is not self.coder and not isinstance(self.goal, Budget)
        if self.pins.factor or best.factor == 1 or not (is_doubtful and self.effort.is_thorough):
            return best
        near, best = best, self.coder.estimate(best.factor, best.settings, best)
        while best.factor != 1:
            (factor,) = self.around(best, [1 / STEP_BACK]) or [1]
            smaller = self.coder.estimate(factor, best.settings, near)
            is_close = best.meets_goal and self.coder.doubt * smaller.rank[1] < best.rank[1]
            if smaller.rank <= best.rank or is_close:
                break
            near = best = smaller
        return best

    def smallest(self, budget: Budget) -> Candidate:
        """A recipe takes bytes too, so a tiny picture can be smallest at full size."""
        found = self.coder.smallest(self.pins.factor or self.factors[-1])
        if budget.met(found) or self.pins.factor:
            return found
        return min(found, self.coder.smallest(self.factors[0]), key=lambda own: own.size)

    def finished(self) -> list[Candidate]:
        self.survey()
        finalists = [best := self.confirmed(self.best)]
        found: list[Candidate] = []
        if self.original.request(self.pins.factor or self.factors[-1]).interpolator.stand_in:
            others = self.around(best, COSTLY_FINALISTS)
            finalists = [self.estimate(factor, best.settings) for factor in others] or finalists

        def advance(share: float) -> None:
            done = (len(found) + share) / len(finalists)
            self.advance(SURVEY_SHARE + (0.95 - SURVEY_SHARE) * done)

        for estimate in finalists:
            found.append(self.coder.finish(estimate, advance))
        # At the very end of its range an estimate can meet the goal and its finished file miss it.
        spares = (e for e in self.estimates.values() if e.meets_goal and e not in finalists)
        for estimate in sorted(spares, key=lambda spare: spare.rank, reverse=True):
            if not any(map(self.is_enough, found)):
                found.append(self.coder.finish(estimate, lambda _: None))
        return found

    def lossy(self) -> list[Candidate]:
        goal = self.goal
        if not isinstance(goal, Budget):
            return self.finished()
        is_tight = goal.size < goal.overhead + TIGHT_BYTES
        if is_tight and not goal.met(smallest := self.smallest(goal)):
            return [smallest]
        found = self.finished()
        return found if any(map(goal.met, found)) else [self.smallest(goal)]

    def finest_by_libjpeg(self, stock: StockCoder) -> Candidate:
        """With every step at 1 only rounding is left, where libjpeg can have better luck."""
        sampling = {"subsampling": "444"} if self.original.has_colour else {}
        settings = {"tables": "standard", **sampling, "progressive": True}
        return stock.maker(1, settings)(100)

    def webp_candidates(self) -> list[Candidate]:
        goal, free = self.goal, self.goal.free_bytes
        if free and (lossless := lossless_webp(self.original, free)) and lossless.size <= free:
            return [lossless]
        found = self.lossy()
        if isinstance(goal, Budget):
            return found
        rival = min((-goal.rank(own)[1] for own in found if self.is_enough(own)), default=math.inf)
        return [*found, *filter(None, [lossless_webp(self.original, rival)])]

    def candidates(self, stock: StockCoder) -> list[Candidate]:
        """Ours, when nothing is pinned."""
        if self.original.target.name == "webp":
            return self.webp_candidates()
        found = self.lossy()
        if isinstance(self.coder, TrellisCoder) and (found[0].quality or 0) > NEARLY_LOSSLESS:
            found.append(self.finest_by_libjpeg(stock))
        return found

    def run(self, kept: Candidate | None = None) -> tuple[Candidate, Candidate | None]:
        """The best file, and the plain codec's within the same bytes if it can be that small.

        `kept` has the input's own coded pixels. It competes with the rest, and when nothing is
        pinned so does the plain file.
        """
        goal, stock = self.goal, StockCoder(self.original, self.goal, self.options)
        is_free = self.pins in (Pins(), Pins(factor=1))
        found = self.candidates(stock) if is_free else self.lossy()
        best = max([*found, kept] if kept else found, key=goal.rank)
        if isinstance(goal, Budget):
            within, plain = goal, stock.plain(goal)
            best = max(best, plain, key=goal.rank) if is_free else best
        else:
            # A search by bytes needs no scoring, and tells whether one by score could win.
            plain = stock.plain(within := Budget(best.size, goal.measure, goal.overhead))
            if is_free and (goal.met(plain) or not self.is_enough(best)):
                best = max(best, stock.plain(goal), key=goal.rank)
                plain = stock.plain(within := Budget(best.size, goal.measure, goal.overhead))
        if isinstance(goal, GuardedScore) and self.is_enough(best) and goal.drawn_excess(best) < 0:
            # Under some pins no quality is clean, and the finest would only waste bytes.
            return replace(self, goal=goal.unguarded(), advance=lambda _: None).run(kept)
        if not self.is_enough(best):
            raise IdidError(self.refusal(best))
        return best, plain if within.met(plain) and best is not kept else None

    def refusal(self, closest: Candidate) -> str:
        goal, target = self.goal, self.original.target
        if isinstance(goal, Budget):
            bpp = 8 * closest.size / math.prod(self.original.size)
            return (
                f"{goal.size} bytes is too few; the smallest possible {target} is "
                f"{closest.size} bytes ({math.ceil(bpp * 1e4) / 1e4:g} bpp)"
            )
        unit = "dB" if goal.measure == "psnr" else "in SSIMULACRA2"
        return (
            f"{goal.least:g} {unit} is out of reach; the best possible {target} has "
            f"{math.floor(closest.score(goal.measure) * 100) / 100:.2f} {unit}"
        )
