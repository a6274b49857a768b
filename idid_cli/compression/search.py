"""The best file within a budget. Every trial is really encoded, decoded and enlarged."""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from idid_cli.compression.codecs import CODECS, Pins, Settings
from idid_cli.core.enlarge import enlarge
from idid_cli.core.geometry import Factor, Size
from idid_cli.core.metrics import ImagePair, decibels, mean_squared_error
from idid_cli.core.parallel import report_progress
from idid_cli.core.recipe import Recipe
from idid_cli.errors import IdidError
from idid_cli.files.formats import Format
from idid_cli.files.picture import Picture, Reading

FACTORS = (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 8, 12, 16)
NUDGES = (1.04, 1.08, 0.96, 0.92)
FULL_ENOUGH = 0.997

Shrink = Callable[[Factor], tuple[Picture, Recipe]]


@dataclass(frozen=True)
class Trial:
    factor: Factor
    size: Size
    settings: Settings
    quality: float
    data: bytes
    psnr: float


@dataclass
class Search:
    original: Picture
    shrink: Shrink
    allows: Callable[[float], bool]
    target: Format
    budget: int
    pins: Pins
    smallest: float = field(default=math.inf, init=False)
    """The smallest file seen, for the message when nothing fits."""
    last_place: float = field(default=0.3, init=False)

    def __post_init__(self) -> None:
        self.codec = CODECS[self.target.name]
        self.shrink = lru_cache(maxsize=2)(self.shrink)

    def encode(self, picture: Picture, settings: Settings, quality: float) -> bytes:
        buffer = io.BytesIO()
        encode: Any = self.target.codec.encode
        encode(picture, buffer, None, self.codec.options(settings, quality))
        return buffer.getvalue()

    def fill_budget(
        self, picture: Picture, settings: Settings, qualities: Sequence[float]
    ) -> tuple[float, bytes]:
        """The highest quality that fits, or else the lowest there is.

        Log size is nearly straight in quality, so each guess follows the last two.
        """
        low, high, best = -1, len(qualities), None
        place, earlier = round(self.last_place * (high - 1)), None
        while high - low > 1:
            data = self.encode(picture, settings, qualities[place])
            if len(data) <= self.budget:
                low, best = place, (qualities[place], data)
                if len(data) >= FULL_ENOUGH * self.budget:
                    break
            else:
                high = place
            excess, slope = math.log(len(data) / max(self.budget, 1)), 3.5 / len(qualities)
            if earlier:
                slope = (excess - earlier[1]) / (place - earlier[0])
            earlier = place, excess
            place = round(place - excess / slope) if slope > 0 else (low + high) // 2
            place = min(max(place, low + 1), high - 1)
        self.last_place = max(low, 0) / len(qualities)
        return best or (qualities[0], data)

    def judged(
        self,
        factor: Factor,
        picture: Picture,
        recipe: Recipe | None,
        settings: Settings,
        qualities: Sequence[float],
    ) -> Trial | None:
        found = self.fill_budget(picture, settings, qualities)
        if len(found[1]) > self.budget:
            if recipe:
                self.smallest = min(self.smallest, len(found[1]))
            return None
        reference = self.original.frames[0]
        reading = Reading(math.prod(reference.size), lambda _: None)
        decoded = self.target.codec.decode(found[1], reading).frames[0]
        pixels = enlarge(decoded.pixels, recipe, decoded.alpha) if recipe else decoded.pixels
        error = mean_squared_error(
            ImagePair(reference.pixels, pixels, reference.alpha, decoded.alpha)
        )
        return Trial(factor, decoded.size, settings, *found, decibels(error))

    def plain(self) -> Trial | None:
        """The codec alone: full size, its own defaults, no recipe."""
        settings = self.codec.plain if self.original.frames[0].colours == 3 else {}
        return self.judged(1, self.original, None, settings, self.codec.qualities(settings))

    def trial(self, factor: Factor, settings: Settings) -> Trial | None:
        qualities = [self.pins.quality] if self.pins.quality else self.codec.qualities(settings)
        return self.judged(factor, *self.shrink(factor), settings, qualities)

    def best_factor(self, settings: Settings) -> Trial | None:
        if self.pins.factor:
            return self.trial(self.pins.factor, settings)
        best, declines = None, 0
        for factor in filter(self.allows, FACTORS):
            found = better(best, self.trial(factor, settings))
            declines = declines + 1 if best and found is best else 0
            best = found
            if declines == 2:
                break
        return best

    def run(self) -> tuple[Trial, Trial | None]:
        """The best trial, and the plain codec's if that fits at all."""
        knobs = self.codec.knobs(self.pins, self.original.frames[0].colours == 3)
        stages = len(knobs) + 3
        plain = self.plain()
        report_progress("searching", 1, stages)
        best = self.best_factor({name: values[0] for name, values in knobs.items()})
        for done, (name, values) in enumerate(knobs.items(), 2):
            report_progress("searching", done, stages)
            for value in values[1:] if best else ():
                assert best is not None
                best = better(best, self.trial(best.factor, {**best.settings, name: value}))
        if best and not self.pins.factor:
            centre = best
            assert not isinstance(centre.factor, tuple)
            for factor in (round(centre.factor * nudge, 2) for nudge in NUDGES):
                if factor > 1 and self.allows(factor):
                    best = better(best, self.trial(factor, centre.settings))
        if self.pins in (Pins(), Pins(factor=1)):
            best = better(best, plain)
        if best is None:
            bpp = 8 * self.smallest / math.prod(self.original.frames[0].size)
            raise IdidError(
                f"{self.budget} bytes is too few; the smallest possible {self.target} is "
                f"{self.smallest} bytes ({math.ceil(bpp * 1e4) / 1e4:g} bpp)"
            )
        return best, plain


def better(best: Trial | None, other: Trial | None) -> Trial | None:
    return other if other and (best is None or other.psnr > best.psnr) else best
