"""Files from a format's stock encoder: libwebp, libavif, and libjpeg with the standard tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from idid_cli.compression.candidates import (
    Candidate,
    Choices,
    Estimate,
    Scorer,
    Settings,
    described,
    likeliest,
    subsamplings,
)
from idid_cli.compression.goals import Budget, Goal
from idid_cli.compression.options import EFFORTS, CompressOptions
from idid_cli.compression.original import Original
from idid_cli.compression.rate_control import Ladder, approach
from idid_cli.core.geometry import Factor
from idid_cli.core.jpeg import chroma
from idid_cli.files.picture import Picture

FINENESS_RANGE, FIRST_FINENESS = 3.5, 1.0
"""From the lowest quality to the highest, a photograph's file grows by about e to the first."""
SLACK, SAMPLE_SLACK = 0.003, 0.05
WHOLE_QUALITIES = {"jpeg": range(1, 100), "webp": range(100), "avif": range(100)}
WEBP_QUALITIES = [quarters / 4 for quarters in range(401)]
"""libwebp takes fractions, and at the top a whole step is 5% of the bytes."""
STRENGTHS = 1.0, 0.6, 0.3
"""Sharper pictures cost more bytes, so within a budget less than all of IDID can win."""
CHROMA_STRENGTHS = 0.6, 1.0, 0.0
LOSSLESS_SAVING = 3
"""libwebp's quickest lossless file is rarely more than this many times its smallest."""


def choices_for(original: Original, options: CompressOptions) -> Choices:
    name, is_thorough = original.target.name, EFFORTS[options.effort].is_thorough
    choices: Choices = {}
    if name == "jpeg":
        sampling = subsamplings(options.pins.subsampling, original.has_colour)
        return {"tables": ("standard",)} | sampling | {"progressive": (False, True)}
    if name == "webp":
        # At method 6 libwebp tries every way to pack alpha, which takes seconds for each file.
        choices["method"] = (4 if not is_thorough else 5 if original.frame.alpha else 6,)
    elif options.tune == "psnr":
        # libavif's own default is tuned for the eye.
        choices["tune"] = ("psnr",)
    if original.method == "idid":
        choices["strength"] = STRENGTHS if is_thorough else STRENGTHS[1:2]
    if original.has_colour:
        choices["chroma"] = CHROMA_STRENGTHS if is_thorough else CHROMA_STRENGTHS[:1]
    if name == "avif" and original.has_colour:
        choices["subsampling"] = "420", "444"
    if name == "webp" and original.frame.alpha:
        choices["alpha_quality"] = 100, 70, 30
    return choices


def pillow_options(name: str, settings: Settings) -> dict[str, Any]:
    """Without settings they are the plain codec's."""
    options = {k: v for k, v in settings.items() if k in ("method", "alpha_quality", "progressive")}
    if name != "webp":
        options["subsampling"] = ":".join(settings.get("subsampling", "420"))
    if name == "jpeg":
        return {"optimize": True, "progressive": False} | options
    return options | {"advanced": {"tune": settings["tune"]}} if "tune" in settings else options


class StockCoder:
    def __init__(self, original: Original, goal: Goal, options: CompressOptions) -> None:
        self.original, self.goal, self.name = original, goal, original.target.name
        self.choices = choices_for(original, options)
        self.qualities: Sequence[float] = WHOLE_QUALITIES[self.name]
        if options.pins.quality or self.name == "webp":
            self.qualities = [options.pins.quality] if options.pins.quality else WEBP_QUALITIES
        self.slack = max(SLACK, EFFORTS[options.effort].slack)
        self.small = lru_cache(maxsize=2)(
            lambda factor, strength: original.shrunk(original.frame.pixels, factor, strength)
        )
        self.files: dict[tuple[Any, ...], bytes] = {}

    def stored(self, factor: Factor, settings: Settings) -> Picture:
        pixels = self.small(factor, settings.get("strength", 1))
        if settings.get("chroma") and settings.get("subsampling") != "444":
            pixels = chroma.for_averaging(pixels, settings["chroma"])
        return self.original.stored(self.original.recipe(factor), pixels)

    def maker(
        self, factor: Factor, settings: Settings, picture: Picture, scorer: Scorer
    ) -> Callable[[float], Candidate]:
        """It takes a quality."""
        # At full size there is nothing for a strength to change.
        own = {**settings, "strength": 1} if factor == 1 else settings
        options, size = pillow_options(self.name, settings), picture.frames[0].size

        def make(quality: float) -> Candidate:
            if (key := (factor, quality, *own.items())) not in self.files:
                self.files[key] = self.original.encoded(picture, options | {"quality": quality})
            return Candidate(factor, size, described(settings), quality, self.files[key], scorer)

        return make

    def plain(self, goal: Goal) -> Candidate:
        """The codec as people run it: full size, its own defaults, a whole quality, no recipe."""
        make = self.maker(0, {}, self.original.shown, self.original.scorer(None))
        found = self.steered(goal, make, WHOLE_QUALITIES[self.name], FIRST_FINENESS)[1]
        return replace(found, factor=1)

    def lossless(self, within: int | None) -> list[Candidate]:
        """WebP's lossless file, unless a quick try shows that it would be far too large."""
        original, options = self.original, {"lossless": True, "exact": False}
        quick = original.encoded(original.shown, options | {"method": 0, "quality": 0})
        if within and len(quick) > LOSSLESS_SAVING * within:
            return []
        picture = original.stored(recipe := original.recipe(1), original.frame.pixels)
        data = original.encoded(picture, options | {"method": 5, "quality": 90})
        words = described({"lossless": True})
        return [Candidate(1, original.size, words, None, data, original.scorer(recipe))]

    def steered(
        self,
        goal: Goal,
        make: Callable[[float], Candidate],
        qualities: Sequence[float],
        start: float,
    ) -> tuple[float, Candidate]:
        ladder, is_rough = Ladder(0, FINENESS_RANGE, len(qualities)), self.original.is_sample
        slack = SAMPLE_SLACK if is_rough else max(self.slack, goal.slack)
        return approach(
            goal,
            lambda rung: make(qualities[rung]),
            ladder,
            start,
            slack,
            either_side=is_rough,
        )

    def smallest(self, factor: Factor) -> Candidate:
        settings, scorer = (
            likeliest(self.choices),
            self.original.scorer(self.original.recipe(factor)),
        )
        return self.maker(factor, settings, self.stored(factor, settings), scorer)(
            self.qualities[0]
        )

    def fitted(
        self, factor: Factor, settings: Settings, start: float, *, rough: bool
    ) -> tuple[float, Candidate]:
        scorer = self.original.scorer(self.original.recipe(factor), rough=rough)
        make = self.maker(factor, settings, picture := self.stored(factor, settings), scorer)
        if self.name == "avif" and len(self.qualities) == 1 and "tune" not in settings:
            # A quality stands for some bytes, and libavif's tunings give it different ones.
            (pinned,) = self.qualities
            size = self.maker(factor, {**settings, "tune": "psnr"}, picture, scorer)(pinned).size
            ladder, alike = Ladder(0, FINENESS_RANGE, 100), Budget(size, "psnr")
            found = approach(alike, make, ladder, ladder.fineness(int(pinned)), SAMPLE_SLACK)[1]
            return start, replace(found, quality=pinned)
        return self.steered(self.goal, make, self.qualities, start)

    def estimate(self, factor: Factor, settings: Settings, near: Estimate | None) -> Estimate:
        start, goal = near.fineness if near else FIRST_FINENESS, self.goal
        fineness, found = self.fitted(factor, settings, start, rough=True)
        is_near = self.original.is_sample and abs(goal.excess(found)) <= 2 * SAMPLE_SLACK
        rank = goal.projected_rank(found) if is_near else goal.rank(found)
        return Estimate(rank, factor, settings, fineness)

    def finish(self, estimate: Estimate, advance: Callable[[float], None]) -> Candidate:
        return self.fitted(estimate.factor, estimate.settings, estimate.fineness, rough=False)[1]
