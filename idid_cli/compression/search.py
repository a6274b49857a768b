"""The best file for a goal. Every trial is really encoded, decoded and enlarged."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from idid_cli.compression.goals import Budget, Goal
from idid_cli.compression.libraries import LibraryCoder
from idid_cli.compression.subject import Subject
from idid_cli.compression.trials import Coder, Pins, Settings, Sketch, Trial
from idid_cli.compression.tuned import TunedCoder
from idid_cli.core.geometry import Factor
from idid_cli.errors import IdidError

FACTORS = (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 8, 12, 16)
NUDGES = (1.13, 1.06, 0.94, 0.88)
SNAP = 0.035
COSTLY_FINALISTS = (1, 1.15)
"""A learned enlarger also removes blocks, so it can prefer a larger factor than its stand-in."""
NEARLY_LOSSLESS = 97
SKETCHING = 0.6
"""About its share of the time."""


@dataclass
class Search:
    subject: Subject
    goal: Goal
    pins: Pins
    tune: str
    advance: Callable[[float], None]
    """Takes the share of the work that is done."""
    sketches: dict[tuple[object, ...], Sketch] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.coder: Coder
        if self.subject.target.name == "jpeg" and self.pins.tables != "standard":
            self.coder = TunedCoder(self.subject, self.goal, self.pins, for_eye=self.tune == "eye")
        else:
            self.coder = LibraryCoder(self.subject, self.goal, self.pins)
        self.factors = list(filter(self.subject.allows, FACTORS))

    @property
    def best(self) -> Sketch:
        return max(self.sketches.values(), key=lambda sketch: sketch.rank)

    def sketch(self, factor: Factor, settings: Settings) -> Sketch:
        key = factor, *settings.values()
        if key not in self.sketches:
            near = self.best if self.sketches else None
            self.sketches[key] = self.coder.sketch(factor, settings, near)
            self.advance(SKETCHING * (1 - 0.8 ** len(self.sketches)))
        return self.sketches[key]

    def snapped(self, factor: float) -> float:
        """A factor close by whose picture leaves the least of its last blocks unused."""
        large = self.subject.size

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

    def walk(self, factors: Iterable[float], settings: Settings, patience: int) -> None:
        declines = 0
        for factor in factors:
            declines = (
                0 if self.sketch(self.snapped(factor), settings) is self.best else declines + 1
            )
            if declines == patience:
                return

    def around(self, centre: Sketch, ratios: Iterable[float]) -> list[Factor]:
        if self.pins.factor or isinstance(centre.factor, tuple):
            return []
        factors = (self.snapped(centre.factor * r) if r != 1 else centre.factor for r in ratios)
        return [factor for factor in factors if factor >= 1 and self.subject.allows(factor)]

    def survey(self) -> None:
        first = {name: values[0] for name, values in self.coder.knobs.items()}
        if self.pins.factor:
            self.sketch(self.pins.factor, first)
        else:
            self.walk(self.factors, first, patience=2)
        for name, values in self.coder.knobs.items():
            for value in values[1:]:
                self.sketch(self.best.factor, {**self.best.settings, name: value})
        centre = self.best
        for factor in self.around(centre, NUDGES):
            self.sketch(factor, centre.settings)

    def smallest(self, budget: Budget) -> Trial:
        """A recipe takes bytes too, so a tiny picture can be smallest at full size."""
        found = self.coder.smallest(self.pins.factor or self.factors[-1])
        if budget.met(found) or self.pins.factor:
            return found
        return min(found, self.coder.smallest(self.factors[0]), key=lambda trial: trial.size)

    def finished(self) -> list[Trial]:
        self.survey()
        finalists = [best := self.best]
        trials: list[Trial] = []
        if self.subject.request(self.pins.factor or self.factors[-1]).interpolator.stand_in:
            others = self.around(best, COSTLY_FINALISTS)
            finalists = [self.sketch(factor, best.settings) for factor in others] or finalists

        def advance(share: float) -> None:
            self.advance(SKETCHING + (0.98 - SKETCHING) * (len(trials) + share) / len(finalists))

        for sketch in finalists:
            trials.append(self.coder.finish(sketch, advance))
        # At the very end of its range a sketch can meet the goal and its finished file miss it.
        spares = (s for s in self.sketches.values() if s.meets_goal and s not in finalists)
        for sketch in sorted(spares, key=lambda spare: spare.rank, reverse=True):
            if not any(map(self.goal.met, trials)):
                trials.append(self.coder.finish(sketch, lambda _: None))
        return trials

    def searched(self) -> list[Trial]:
        if not isinstance(self.goal, Budget):
            return self.finished()
        if not self.goal.met(smallest := self.smallest(self.goal)):
            return [smallest]
        found = self.finished()
        return found if any(map(self.goal.met, found)) else [smallest]

    def finest_by_libjpeg(self) -> list[Trial]:
        """With every step at 1 only rounding is left, where libjpeg can have better luck."""
        coder = LibraryCoder(self.subject, self.goal, Pins(quality=100))
        settings = {"tables": "standard"} | (
            {"subsampling": "444"} if self.subject.has_colour else {}
        )
        return [coder.fitted(1, settings | {"progressive": True}, 0, rough=False)[1]]

    def run(self, original: Trial | None = None) -> tuple[Trial, Trial | None]:
        """The best trial, and the plain codec's within the same bytes if it can be that small.

        `original` is the input's own file, where that meets the goal.
        """
        goal = self.goal
        if original and isinstance(goal, Budget):
            return original, None
        plain = LibraryCoder(self.subject, goal, Pins()).plain()
        trials = self.searched()
        if self.pins in (Pins(), Pins(factor=1)):
            if isinstance(self.coder, TunedCoder) and (trials[0].quality or 0) > NEARLY_LOSSLESS:
                trials += self.finest_by_libjpeg()
            trials += [plain, original] if original else [plain]
        best = max(trials, key=goal.rank)
        if not goal.met(best):
            raise IdidError(self.refusal(best))
        if not isinstance(goal, Budget):
            goal = Budget(len(best.data))
            plain = LibraryCoder(self.subject, goal, Pins()).plain()
        return best, plain if goal.met(plain) and best is not original else None

    def refusal(self, closest: Trial) -> str:
        target = self.subject.target
        if isinstance(self.goal, Budget):
            bpp = 8 * closest.size / math.prod(self.subject.size)
            return (
                f"{self.goal.size} bytes is too few; the smallest possible {target} is "
                f"{closest.size} bytes ({math.ceil(bpp * 1e4) / 1e4:g} bpp)"
            )
        return (
            f"{self.goal.psnr:g} dB is out of reach; the best possible {target} has "
            f"{math.floor(closest.psnr * 100) / 100:.2f} dB"
        )
