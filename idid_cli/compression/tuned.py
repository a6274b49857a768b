"""JPEG files from our own encoder, steered to the goal."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from idid_cli.compression.goals import Budget, Goal, Ladder, approach
from idid_cli.compression.libraries import described, subsamplings
from idid_cli.compression.subject import Subject
from idid_cli.compression.trials import Pins, Settings, Sketch, Trial
from idid_cli.core.geometry import Factor
from idid_cli.core.jpeg.encoder import Encoder
from idid_cli.core.jpeg.sight import Sight
from idid_cli.core.jpeg.stream import PROGRESSIVE, START, with_plain_end
from idid_cli.files.codecs import jpeg

MIDDLE_STEP = 32
"""The step at quality 50. An effort is minus the logarithm of the step."""
EFFORTS = Ladder(-math.log(50 * MIDDLE_STEP), -math.log(0.3), 1500)
THRIFT_EFFECT = 0.22
"""The bytes that a higher λ saves, as a ratio of logarithms."""
THRIFTS = Ladder(-0.25, 0.25, 801)
FIRST_SLACK, ROUND_SLACK, LAST_SLACK = 0.1, 0.025, 0.0015
SKETCH_PACE = 0.7
PACES = (1.2, 1.2, 1.2, 0.6, 0.6, 0.6, 1.0, 0.7, 0.5, 0.4)
"""For each round. Overshooting shakes the levels loose, and short moves let them settle."""
BAND_ROUNDS = 0, 6
EYE_FROM, EYE_WEIGHED = 4, 6
EYE_COST, STRONGEST_EYE = 0.18, 1.4
"""The decibels that the default gives up for the eye."""
EYE_WHEN_LEARNED = 0.55
"""A learned enlarger smooths blocks itself."""
LASTING_DEPARTURE = 0.6
"""The share of what a learned enlarger adds that it would also add to slightly other levels."""
REPACK_FROM = 1.0
"""Bits for each stored pixel. Below this mozjpeg's bit planes never beat our bands."""


def step_of(quality: float) -> float:
    """Steps scale as libjpeg's do."""
    return MIDDLE_STEP * (50 / quality if quality < 50 else 2 - quality / 50)


def quality_of(step: float) -> float:
    scale = step / MIDDLE_STEP
    return 50 / scale if scale > 1 else 100 - 50 * scale


def repacked(data: bytes) -> bytes:
    """The same coefficients in the scans that mozjpeg finds, again without metadata."""
    from mozjpeg_lossless_optimization import optimize

    found: bytes = optimize(data)
    has_jfif = found[6:10] == b"JFIF"
    return START + found[4 + int.from_bytes(found[4:6]) :] if has_jfif else found


class Draft:
    """One factor and subsampling, on its way to the goal."""

    def __init__(self, coder: "TunedCoder", factor: Factor, settings: Settings) -> None:
        self.goal, self.subject, self.efforts = coder.goal, coder.subject, coder.efforts
        self.factor, self.settings = factor, settings
        ideal, self.recipe = coder.ideal(factor)
        viewer = self.subject.linear_viewer(self.recipe)
        self.encoder = Encoder(Sight(ideal, viewer, settings.get("subsampling")))
        blank = np.broadcast_to(np.uint8(0), (*ideal.shape[1:], len(ideal)))
        self.header = START + b"".join(jpeg.header(self.subject.dressed(blank, self.recipe)))
        self.judge = self.subject.judge(self.recipe, rough=True)
        self.effort = self.efforts.lowest
        self.repacks = False

    def trial(self, effort: float, thrift: float = 1, *, keep: bool = True) -> Trial:
        step = math.exp(-effort)
        picture = self.encoder.quantised(step, thrift)
        if keep:
            self.encoder.picture = picture
        data = self.encoder.file(picture)
        data = min(data, repacked(data), key=len) if self.repacks else data
        words = {"tables": "tuned", **self.settings, "progressive": is_progressive(data)}
        whole = self.header + with_plain_end(data)[len(START) :]
        return Trial(
            self.factor, self.recipe.small, described(words), quality_of(step), whole, self.judge
        )

    def steered(self, slack: float, *, exactly: bool = False) -> Trial:
        def make(rung: int) -> Trial:
            return self.trial(self.efforts.effort(rung), keep=not exactly)

        self.effort, trial = approach(
            self.goal, make, self.efforts, self.effort, slack, either_side=not exactly
        )
        return trial

    def improved(self, last: Trial, pace: float) -> Trial:
        self.encoder.learn(pace)
        if abs(excess := self.goal.excess(last)) <= FIRST_SLACK:
            self.effort -= excess
        return self.steered(ROUND_SLACK)

    def allow_for_enlarger(self, trial: Trial) -> None:
        sight = self.encoder.sight
        departure = self.subject.departure(trial.data, self.factor, self.recipe)
        self.encoder.sight = replace(sight, ideal=sight.ideal - LASTING_DEPARTURE * departure)

    def slope(self, trial: Trial) -> float:
        """Decibels for each factor of e in bytes: the rate at which λ trades them."""
        error = 255**2 * 10 ** (-min(trial.psnr, 99) / 10) * math.prod(self.recipe.large)
        traded = self.encoder.error_per_bit(math.exp(-self.effort)) * 8 * trial.size
        return min(max(10 / math.log(10) * traded / error, 1), 20)

    def has_bytes_to_spare(self, trial: Trial) -> bool:
        """Even the finest steps stay within the budget, so nothing is left to trade."""
        is_finest = EFFORTS.rung(self.effort) == EFFORTS.rungs - 1
        return is_finest and isinstance(self.goal, Budget) and self.goal.met(trial)

    def filled(self, last: Trial) -> Trial:
        """Whole steps move the size in jumps, so λ alone takes it the last of the way."""
        self.judge = self.subject.judge(self.recipe)
        is_settled = self.efforts.rungs == 1 or self.has_bytes_to_spare(last)
        if is_settled and self.goal.met(trial := self.trial(self.effort)):
            return trial

        def make(rung: int) -> Trial:
            thrift = math.exp(-THRIFTS.effort(rung) / THRIFT_EFFECT)
            return self.trial(self.effort, thrift, keep=False)

        close = approach(self.goal, make, THRIFTS, 0, LAST_SLACK)[1]
        if self.goal.met(close) and abs(self.goal.excess(close)) <= ROUND_SLACK:
            return close
        return max(close, self.steered(LAST_SLACK, exactly=True), key=self.goal.rank)


def is_progressive(data: bytes) -> bool:
    at = len(START)
    while data[at + 1] & 0xFC != 0xC0:
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    return data[at + 1] == PROGRESSIVE


class TunedCoder:
    def __init__(self, subject: Subject, goal: Goal, pins: Pins, *, for_eye: bool) -> None:
        self.subject, self.goal, self.for_eye = subject, goal, for_eye
        self.knobs = subsamplings(pins, subject.has_colour)
        self.efforts = EFFORTS
        if pins.quality:
            effort = -math.log(step_of(pins.quality))
            self.efforts = Ladder(effort, effort, 1)
        self.ideal = lru_cache(maxsize=1)(subject.ideal)

    def smallest(self, factor: Factor) -> Trial:
        draft = Draft(self, factor, {name: values[0] for name, values in self.knobs.items()})
        return replace(draft.trial(self.efforts.lowest), judge=self.subject.judge(draft.recipe))

    def sketch(self, factor: Factor, settings: Settings, near: Sketch | None) -> Sketch:
        draft = Draft(self, factor, settings)
        # λ changes little with the factor, so a sketch keeps its effort as seen on screen.
        on_screen = math.log(draft.encoder.unit) / 2
        draft.effort = near.effort + on_screen if near else -math.log(MIDDLE_STEP)
        trial = draft.improved(draft.steered(FIRST_SLACK), SKETCH_PACE)
        is_near = self.efforts.rungs > 1 and abs(self.goal.excess(trial)) <= ROUND_SLACK
        score = self.goal.projected(trial, draft.slope(trial)) if is_near else trial
        return Sketch(self.goal.rank(score), factor, settings, draft.effort - on_screen)

    def finish(self, sketch: Sketch, advance: Callable[[float], None]) -> Trial:
        draft = Draft(self, sketch.factor, sketch.settings)
        encoder = draft.encoder
        draft.effort = sketch.effort + math.log(encoder.unit) / 2
        trial = pure = draft.steered(FIRST_SLACK)
        for done, pace in enumerate(PACES):
            advance(done / (len(PACES) + 2))
            if done in BAND_ROUNDS:
                encoder.choose_bands()
            if draft.has_bytes_to_spare(trial):
                trial = draft.improved(trial, SKETCH_PACE)
                break
            if self.for_eye and done == EYE_FROM:
                pure, encoder.eye = trial, 1
            elif self.for_eye and done == EYE_WEIGHED:
                paid = pure.psnr - trial.psnr + draft.slope(pure) * math.log(trial.size / pure.size)
                # The cost grows as the square of the strength.
                encoder.eye = min(math.sqrt(EYE_COST / paid), STRONGEST_EYE) if paid > 0 else 1
            if done == EYE_WEIGHED and draft.recipe.interpolator.stand_in:
                draft.allow_for_enlarger(trial)
                encoder.eye *= EYE_WHEN_LEARNED
            trial = draft.improved(trial, pace)
        advance(len(PACES) / (len(PACES) + 2))
        if 8 * trial.size > REPACK_FROM * math.prod(trial.stored):
            own = encoder.file(encoder.picture)
            draft.repacks = len(repacked(own)) < len(own)
        return draft.filled(trial)
