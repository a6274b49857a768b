"""Files from a format's stock encoder: libwebp, libavif, and libjpeg with the standard tables."""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from idid_cli.core.compress.jpeg import chroma
from idid_cli.core.geometry import Factor
from idid_cli.features.compress.candidates import (
    Candidate,
    Choices,
    CoderSettings,
    Estimate,
    described,
    likeliest,
    subsamplings,
)
from idid_cli.features.compress.goals import USUAL_SLOPE, Budget, Goal, ScoreName, growth_between
from idid_cli.features.compress.options import EFFORTS, CompressOptions
from idid_cli.features.compress.original import Original
from idid_cli.features.compress.rate_control import Ladder, approach, budget_of_quality
from idid_cli.files.codecs import avif
from idid_cli.files.picture import Frame, Picture

Maker = Callable[[float], Candidate]
"""It takes a quality."""

FINENESS_RANGE, FIRST_FINENESS = 3.5, 1.0
"""From the lowest quality to the highest, a photograph's file grows by about e to the first."""
SLACK, ESTIMATE_SLACK = 0.003, 0.03
"""The share of the bytes that a file may leave unused, and by which an estimate may miss."""
STARVED_FINENESS, STARVED_WASTE = 0.35, 0.3
"""Quality 10. Below it libwebp's sizes jump by up to a third from one step to the next, and a
file may leave that much of its budget unused."""
WHOLE_QUALITIES = {"jpeg": range(1, 100), "webp": range(100), "avif": range(100)}
WEBP_QUALITIES: Sequence[float] = [quarters / 4 for quarters in range(401)]
"""libwebp takes fractions, and at the top a whole step is 5% of the bytes."""
STRENGTHS = 1.0, 0.6, 0.3
"""Sharper pictures cost more bytes, so within a budget less than all of IDID can win."""
CHROMA_STRENGTHS = 0.6, 1.0, 0.0
SLOW_SPEED, SLOWEST_SPEED, SLOWEST_UP_TO = 5, 3, 500_000
"""Of libavif, for the finished file: three and nine times the time of its default. Up to so many
pixels, the search takes long enough to hide the second."""
SLOW_SLACK = 0.05
"""Most of the step between two of libavif's qualities. Where the finished file is slow, neither it
nor an estimate tries again for less."""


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
        # With alpha each score takes twice as long, and packing the alpha matters more.
        is_varied = is_thorough and not original.frame.alpha
        choices["chroma"] = CHROMA_STRENGTHS if is_varied else CHROMA_STRENGTHS[:1]
    if name == "avif" and original.has_colour:
        choices["subsampling"] = "420", "444"
    if name == "webp" and original.frame.alpha:
        choices["alpha_quality"] = 100, 70, 30
    return choices


def pillow_options(name: str, settings: CoderSettings) -> dict[str, Any]:
    """Without settings they are the plain codec's."""
    passed_on = "method", "alpha_quality", "progressive", "speed"
    options = {key: value for key, value in settings.items() if key in passed_on}
    if name != "webp":
        options["subsampling"] = ":".join(settings.get("subsampling", "420"))
    if name == "jpeg":
        return {"optimize": True, "progressive": False} | options
    return options | {"advanced": {"tune": settings["tune"]}} if "tune" in settings else options


@cache
def avif_quantiser(quality: float, tune: str | None) -> bytes:
    """A black dot, which is the same for the qualities that share one of libavif's quantisers."""
    dot = Picture([Frame(np.zeros((8, 8, 3), np.uint8), False)])
    options = pillow_options("avif", {"tune": tune} if tune else {}) | {"quality": quality}
    avif.encode(dot, file := io.BytesIO(), None, options)
    return file.getvalue()


class StockCoder:
    doubt = 1.0

    def __init__(self, original: Original, goal: Goal, options: CompressOptions) -> None:
        self.original, self.goal, self.name = original, goal, original.target.name
        self.choices, self.pinned = choices_for(original, options), options.pins.quality
        self.qualities = WEBP_QUALITIES if self.name == "webp" else WHOLE_QUALITIES[self.name]
        self.slack = max(SLACK, EFFORTS[options.effort].slack, goal.slack)
        is_thorough = EFFORTS[options.effort].is_thorough
        self.ends_slowly = self.name == "avif" and is_thorough and not self.pinned
        self.searches_factors = not options.pins.factor
        is_coded_again = original.is_sample or self.ends_slowly
        self.projects = not self.pinned and (is_coded_again or self.name == "webp")
        """Whether an estimate need only come near the goal. Where it has coarse qualities and is
        the finished file, it matters how much of the budget each setting can use."""
        self.small = lru_cache(maxsize=2)(partial(original.shrunk, original.frame.pixels))
        self.files: dict[tuple[Any, ...], tuple[bytes, dict[ScoreName, float]]] = {}

    def coded(
        self, key: tuple[Any, ...], picture: Picture, settings: CoderSettings, quality: float
    ) -> tuple[bytes, dict[ScoreName, float]]:
        """A file, made once for each key and quality, and the scores that it has had so far."""
        is_avif = self.name == "avif"
        key += (avif_quantiser(quality, settings.get("tune")) if is_avif else quality,)
        if key not in self.files:
            options = pillow_options(self.name, settings) | {"quality": quality}
            self.files[key] = self.original.encoded(picture, options), {}
        return self.files[key]

    def maker(self, factor: Factor, settings: CoderSettings, *, rough: bool = False) -> Maker:
        recipe = self.original.recipe(factor)
        # At full size there is nothing for a strength to change, nor for roughness without alpha.
        own = {**settings, "strength": 1} if factor == 1 else settings
        is_rough = rough and self.original.frame.alpha and factor != 1
        pixels = self.small(factor, own.get("strength", 1), rough=is_rough)
        if settings.get("chroma") and settings.get("subsampling") != "444":
            pixels = chroma.for_averaging(pixels, settings["chroma"])
        picture = self.original.stored(recipe, pixels)
        scorer, words = self.original.scorer(recipe, rough=rough), described(settings)

        def make(quality: float) -> Candidate:
            data, scores = self.coded((factor, is_rough, *own.items()), picture, settings, quality)
            # A stand-in's scores are not the real enlarger's.
            scores = {} if recipe.interpolator.stand_in else scores
            return Candidate(factor, recipe.small, words, quality, data, scorer, scores)

        return make

    def plain(self, goal: Goal) -> Candidate:
        """The codec as people run it: full size, its own defaults, a whole quality, no recipe."""
        original = self.original

        def make(quality: float) -> Candidate:
            data, scores = self.coded(("plain",), original.shown, {}, quality)
            scorer = original.scorer(None)
            return Candidate(1, original.size, described({}), quality, data, scorer, scores)

        return steered(goal, make, WHOLE_QUALITIES[self.name], FIRST_FINENESS, SLACK)[1]

    def at_pinned(
        self, quality: int, factor: Factor, settings: CoderSettings, rough: bool
    ) -> Candidate:
        make = self.maker(factor, settings, rough=rough)
        if self.name != "avif" or "tune" in settings:
            return make(quality)
        for_psnr = self.maker(factor, {**settings, "tune": "psnr"}, rough=rough)(quality)
        budget = budget_of_quality(self.name, for_psnr, self.goal.overhead)
        start = FINENESS_RANGE * quality / 100
        found = steered(budget, make, self.qualities, start, ESTIMATE_SLACK)[1]
        return replace(found, quality=quality)

    def smallest(self, factor: Factor) -> Candidate:
        if self.pinned:
            return self.at_pinned(self.pinned, factor, likeliest(self.choices), False)
        return self.maker(factor, likeliest(self.choices))(self.qualities[0])

    def fitted(
        self, factor: Factor, settings: CoderSettings, start: float, *, rough: bool
    ) -> tuple[float, Candidate]:
        if self.pinned:
            return start, self.at_pinned(self.pinned, factor, settings, rough)
        make, projects = self.maker(factor, settings, rough=rough), rough and self.projects
        slack = SLOW_SLACK if self.ends_slowly else ESTIMATE_SLACK if projects else self.slack
        return steered(self.goal, make, self.qualities, start, slack, either_side=projects)

    def estimate(self, factor: Factor, settings: CoderSettings, near: Estimate | None) -> Estimate:
        start, goal = near.fineness if near else FIRST_FINENESS, self.goal
        fineness, found = self.fitted(factor, settings, start, rough=True)
        is_near = self.projects and abs(goal.excess(found)) <= 2 * ESTIMATE_SLACK
        rank = goal.projected_rank(found) if is_near else goal.rank(found)
        if rank[0] and isinstance(goal, Budget) and goal.measure == "ssimulacra2":
            # That score alone would blur a busy picture to a quarter of its size. So PSNR has an
            # equal say, with both counted in the bytes that they are worth.
            psnr = min(found.score("psnr"), 99) / USUAL_SLOPE - is_near * goal.excess(found)
            unused = STARVED_WASTE * max(1 - fineness / STARVED_FINENESS, 0)
            rank = 1, growth_between("ssimulacra2", 0, rank[1], USUAL_SLOPE) + psnr - unused
        return Estimate(rank, factor, settings, fineness, fineness < STARVED_FINENESS)

    def finish(self, estimate: Estimate, advance: Callable[[float], None]) -> Candidate:
        factor, settings = estimate.factor, estimate.settings
        if self.ends_slowly:
            is_small = math.prod(self.original.recipe(factor).small) <= SLOWEST_UP_TO
            speed = SLOWEST_SPEED if is_small and self.searches_factors else SLOW_SPEED
            settings = {**settings, "speed": speed}
        return self.fitted(factor, settings, estimate.fineness, rough=False)[1]


def steered(
    goal: Goal,
    make: Maker,
    qualities: Sequence[float],
    start: float,
    slack: float,
    *,
    either_side: bool = False,
) -> tuple[float, Candidate]:
    ladder = Ladder(0, FINENESS_RANGE, len(qualities))
    return approach(
        goal, lambda rung: make(qualities[rung]), ladder, start, slack, either_side=either_side
    )
