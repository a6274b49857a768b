"""JPEG files from our own encoder, steered to the goal."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from idid_cli.core.compress.jpeg.decoder import Decoder
from idid_cli.core.compress.jpeg.distortion import Distortion, SquaredError
from idid_cli.core.compress.jpeg.encoder import Encoder
from idid_cli.core.compress.jpeg.markers import SOI, bare
from idid_cli.core.compress.jpeg.perceptual import PerceptualError
from idid_cli.core.compress.jpeg.stream import is_progressive, with_plain_end
from idid_cli.core.geometry import Factor
from idid_cli.features.compress.candidates import (
    Candidate,
    CoderSettings,
    Estimate,
    described,
    likeliest,
    subsamplings,
)
from idid_cli.features.compress.goals import USUAL_SLOPE, Budget, Goal, ScoreName
from idid_cli.features.compress.options import EFFORTS, CompressOptions
from idid_cli.features.compress.original import Original
from idid_cli.features.compress.rate_control import Ladder, approach, budget_of_quality
from idid_cli.files.codecs import jpeg

MIDDLE_STEP = 32
"""The quantisation step at quality 50. A fineness is minus the logarithm of the step."""
FINENESSES = Ladder(-math.log(50 * MIDDLE_STEP), -math.log(0.3), 1500)
LAMBDA_EFFECT = 0.22
"""The bytes that a higher λ saves under the same steps, as a ratio of logarithms."""
LAMBDA_FINENESSES = Ladder(-0.25, 0.25, 801)
FIRST_SLACK, ESTIMATE_SLACK, ROUND_SLACK = 0.1, 0.06, 0.025
"""How far from the goal's bytes a first round may be, an estimate, and a later round."""
SHRUNK_SAVING = 0.1
"""Estimates for the eye have no feedback, which saves more bytes where a viewer blends the blocks.
On CLIC it is this much more, times the share of the pixels that is stored."""
ESTIMATE_PACE = 0.7
PACES: dict[ScoreName, tuple[float, ...]] = {
    "psnr": (1.2, 1.2, 1.2, 0.6, 0.6, 0.6, 1.0, 0.7, 0.5, 0.4),
    "perceptual": (0.7, 0.9, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15),
}
"""Of the error feedback in each round, as fitted on photographs. Long moves shake the values
loose, and short ones let them settle."""
FAST_PACES = 0.7, 0.5
ROUNDS_A_SCORE = 6
"""SSIMULACRA2 takes longer than a round, so only some are steered by it."""
LATE_ROUND = 6
"""By now the values have settled enough to choose the scans again, and to run a costly enlarger."""
LASTING_DETAIL = 0.6
"""The share of what a learned enlarger adds that it would also add to slightly other values."""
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
    return bare(SOI) + found[4 + int.from_bytes(found[4:6]) :] if has_jfif else found


class Pass:
    """The encoder at one factor and subsampling, on its way to the goal."""

    def __init__(
        self, coder: "TrellisCoder", factor: Factor, settings: CoderSettings, loss: ScoreName
    ) -> None:
        self.goal, self.original, self.loss = coder.goal, coder.original, loss
        self.factor, self.settings, self.recipe = factor, settings, coder.original.recipe(factor)
        decoder = Decoder(self.recipe.small, settings.get("subsampling"))
        ideal, viewer = coder.ideal(factor), self.original.linear_viewer(self.recipe)
        distortion: Distortion = (
            SquaredError(ideal, decoder, viewer)
            if loss == "psnr"
            else PerceptualError(self.original.perceptual_loss, decoder, viewer)
        )
        self.encoder = Encoder(ideal, distortion)
        self.header = bare(SOI) + b"".join(jpeg.header(self.original.stored(self.recipe)))
        self.scorer = self.original.scorer(self.recipe, rough=True)
        self.ladder, self.fineness, self.quality = FINENESSES, FINENESSES.lowest, coder.quality
        self.repacks = False

    def pin(self, fineness: float) -> None:
        self.ladder, self.fineness = Ladder(fineness, fineness, 1), fineness

    def candidate(
        self, fineness: float, lambda_scale: float = 1, *, keep: bool = True
    ) -> Candidate:
        step = math.exp(-fineness)
        picture = self.encoder.quantised(step, lambda_scale)
        if keep:
            self.encoder.picture = picture
        data = self.encoder.file(picture)
        data = min(data, repacked(data), key=len) if self.repacks else data
        words = described({"tables": "tuned", **self.settings, "progressive": is_progressive(data)})
        whole = self.header + with_plain_end(data).removeprefix(bare(SOI))
        quality = self.quality or quality_of(step)
        return Candidate(self.factor, self.recipe.small, words, quality, whole, self.scorer)

    def steered(self, slack: float, *, exactly: bool = False, to: Goal | None = None) -> Candidate:
        def make(rung: int) -> Candidate:
            return self.candidate(self.ladder.fineness(rung), keep=not exactly)

        self.fineness, found = approach(
            to or self.goal, make, self.ladder, self.fineness, slack, either_side=not exactly
        )
        return found

    def improved(self, last: Candidate, pace: float, slack: float = ROUND_SLACK) -> Candidate:
        self.encoder.learn(pace)
        if abs(excess := self.goal.excess(last)) <= FIRST_SLACK:
            self.fineness -= excess
        return self.steered(slack)

    def slope(self, found: Candidate) -> float:
        """Decibels for each factor of e in bytes: the rate at which λ trades them."""
        if self.goal.measure != self.loss:
            return USUAL_SLOPE
        mean = 255**2 * 10 ** (-min(found.score(self.loss), 99) / 10)
        traded = self.encoder.lagrangian(math.exp(-self.fineness)) * 8 * found.size
        return min(max(10 / math.log(10) * traded / (mean * math.prod(self.recipe.large)), 1), 20)

    def has_bytes_to_spare(self, found: Candidate) -> bool:
        """Even the finest steps stay within the budget, so nothing is left to trade."""
        is_finest = FINENESSES.rung(self.fineness) == FINENESSES.rungs - 1
        return is_finest and isinstance(self.goal, Budget) and self.goal.met(found)

    def filled(self, last: Candidate, slack: float) -> Candidate:
        """Whole steps move the size in jumps, so λ alone takes it the last of the way."""
        is_final = not (self.repacks or self.recipe.interpolator.stand_in)
        if is_final and self.goal.met(last) and abs(self.goal.excess(last)) <= slack:
            return last
        self.scorer = self.original.scorer(self.recipe)
        is_settled = self.ladder.rungs == 1 or self.has_bytes_to_spare(last)
        if is_settled and self.goal.met(found := self.candidate(self.fineness)):
            return found

        # Values that are dropped cost SSIMULACRA2 twice what wider steps of the same bytes do.
        effect = LAMBDA_EFFECT * (2 if self.goal.measure == "ssimulacra2" else 1)

        def make(rung: int) -> Candidate:
            scale = math.exp(-LAMBDA_FINENESSES.fineness(rung) / effect)
            return self.candidate(self.fineness, scale, keep=False)

        start = -self.goal.excess(last)
        close = approach(self.goal, make, LAMBDA_FINENESSES, start, slack)[1]
        if self.goal.met(close) and abs(self.goal.excess(close)) <= ROUND_SLACK:
            return close
        return max(close, self.steered(slack, exactly=True), key=self.goal.rank)


class TrellisCoder:
    # Estimates have no feedback, which gains most where shrinking has left the least to spare.
    doubt = 1.2

    def __init__(self, original: Original, goal: Goal, options: CompressOptions) -> None:
        self.original, self.goal, self.quality = original, goal, options.pins.quality
        self.loss: ScoreName = "psnr" if options.tune == "psnr" else "perceptual"
        self.effort = EFFORTS[options.effort]
        self.choices = subsamplings(options.pins.subsampling, original.has_colour)
        if len(self.choices.get("subsampling", ())) > 1 and not self.effort.is_thorough:
            self.choices["subsampling"] = "420", "444"
        self.ideal = lru_cache(maxsize=1)(original.ideal)

    def begun(self, factor: Factor, settings: CoderSettings, loss: ScoreName) -> Pass:
        own = Pass(self, factor, settings, loss)
        if self.quality:
            own.pin(-math.log(step_of(self.quality)))
        if self.quality and loss != "psnr":
            plain = self.begun(factor, settings, "psnr")
            for_psnr = plain.improved(plain.steered(FIRST_SLACK), ESTIMATE_PACE)
            own.ladder = FINENESSES
            own.steered(ROUND_SLACK, to=budget_of_quality("jpeg", for_psnr, len(own.header)))
            own.pin(own.fineness)
        return own

    def smallest(self, factor: Factor) -> Candidate:
        own = self.begun(factor, likeliest(self.choices), "psnr")
        return replace(own.candidate(own.fineness), scorer=self.original.scorer(own.recipe))

    def estimate(self, factor: Factor, settings: CoderSettings, near: Estimate | None) -> Estimate:
        own, goal = self.begun(factor, settings, self.loss), self.goal
        # λ changes little with the factor, so an estimate keeps its fineness as seen on screen.
        on_screen = math.log(own.encoder.unit) / 2
        own.fineness = near.fineness + on_screen if near else -math.log(MIDDLE_STEP)
        if self.loss == "psnr" and self.effort.is_thorough:
            found = own.improved(own.steered(FIRST_SLACK), ESTIMATE_PACE)
        else:
            found = own.steered(ESTIMATE_SLACK)
        rank = goal.rank(found)
        if not self.quality and abs(goal.excess(found)) <= ESTIMATE_SLACK:
            is_shrunk = self.loss != "psnr" and self.effort.is_thorough and factor != 1
            saving = (
                is_shrunk * SHRUNK_SAVING * math.prod(found.stored) / math.prod(own.recipe.large)
            )
            rank = goal.projected_rank(found, own.slope(found), saving)
        return Estimate(rank, factor, settings, own.fineness - on_screen)

    def finish(self, estimate: Estimate, advance: Callable[[float], None]) -> Candidate:
        own = self.begun(estimate.factor, estimate.settings, self.loss)
        self.ideal.cache_clear()
        encoder, is_thorough = own.encoder, self.effort.is_thorough
        paces = PACES[self.loss] if is_thorough else FAST_PACES
        is_slow_to_score = self.goal.measure == "ssimulacra2"
        if not self.quality:
            own.fineness = estimate.fineness + math.log(encoder.unit) / 2
        found = own.candidate(own.fineness) if is_slow_to_score else own.steered(FIRST_SLACK)
        for done, pace in enumerate(paces):
            advance(done / (len(paces) + 2))
            if is_thorough and done in (0, LATE_ROUND):
                encoder.choose_bands()
            if own.has_bytes_to_spare(found):
                found = own.improved(found, ESTIMATE_PACE)
                break
            if done == LATE_ROUND and own.recipe.interpolator.stand_in:
                detail = self.original.learned_detail(found.data, own.factor)
                encoder.distortion.allow_for(LASTING_DETAIL * detail)
            if not is_slow_to_score:
                found = own.improved(found, pace, ROUND_SLACK if is_thorough else FIRST_SLACK)
                continue
            encoder.learn(pace)
            is_scored = (len(paces) - 1 - done) % ROUNDS_A_SCORE == 0
            found = own.steered(ROUND_SLACK) if is_scored else own.candidate(own.fineness)
        advance(len(paces) / (len(paces) + 2))
        if is_thorough and 8 * found.size > REPACK_FROM * math.prod(found.stored):
            data = encoder.file(encoder.picture)
            own.repacks = len(repacked(data)) < len(data)
        return own.filled(found, max(self.effort.slack, self.goal.slack))
