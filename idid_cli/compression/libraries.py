"""Files from a library's encoder: WebP, AVIF, and JPEG with the standard tables."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from idid_cli.compression.goals import Goal, Ladder, approach
from idid_cli.compression.subject import Subject
from idid_cli.compression.trials import Knobs, Pins, Settings, Sketch, Trial
from idid_cli.core.geometry import Factor
from idid_cli.core.jpeg import chroma
from idid_cli.core.jpeg.blocks import SUBSAMPLINGS
from idid_cli.core.recipe import Recipe
from idid_cli.files.picture import Picture

EFFORT_RANGE, FIRST_EFFORT = 3.5, 1.0
SLACK = 0.003
STRENGTHS = 1.0, 0.6, 0.3
"""Sharper pictures cost more bytes, so within a budget less than all of IDID can win."""


@dataclass(frozen=True)
class Library:
    qualities: range
    knobs: Callable[[Pins, bool], Knobs]
    """Given the pins, and whether there is colour."""
    options: Callable[[Settings], dict[str, Any]]
    """By Pillow's names. Without settings they are the plain codec's."""


def subsamplings(pins: Pins, colour: bool) -> Knobs:
    wanted = [pins.subsampling] if pins.subsampling else list(SUBSAMPLINGS)
    return {"subsampling": wanted} if colour else {}


def shaping(colour: bool) -> Knobs:
    """The knobs that change the pixels that an encoder is given."""
    knobs: Knobs = {"strength": STRENGTHS}
    return knobs | {"chroma": (0.6, 1.0, 0.0)} if colour else knobs


def jpeg_options(settings: Settings) -> dict[str, Any]:
    return {
        "optimize": True,
        "progressive": settings.get("progressive", False),
        "subsampling": ":".join(settings.get("subsampling", "420")),
    }


def avif_options(settings: Settings) -> dict[str, Any]:
    tuning = {"advanced": {"tune": settings["tune"]}} if settings else {}
    return {"subsampling": ":".join(settings.get("subsampling", "420")), **tuning}


LIBRARIES = {
    "jpeg": Library(
        range(1, 100),
        lambda pins, colour: (
            {"tables": ("standard",)} | subsamplings(pins, colour) | {"progressive": (False, True)}
        ),
        jpeg_options,
    ),
    "webp": Library(
        range(100),
        lambda pins, colour: {"method": (6,)} | shaping(colour),
        lambda settings: {"method": settings["method"]} if settings else {},
    ),
    "avif": Library(
        range(100),
        lambda pins, colour: (
            {"tune": ("psnr",)}
            | shaping(colour)
            | ({"subsampling": ("420", "444")} if colour else {})
        ),
        avif_options,
    ),
}


def described(settings: Settings) -> str:
    special: dict[str, Callable[[Any], str]] = {
        "tables": "{} tables".format,
        "subsampling": ":".join,
        "progressive": lambda on: "progressive" * on,
    }
    words = (special[k](v) if k in special else f"{k} {v}" for k, v in settings.items())
    return ", ".join(filter(None, words)) or "defaults"


class LibraryCoder:
    def __init__(self, subject: Subject, goal: Goal, pins: Pins) -> None:
        self.subject, self.goal = subject, goal
        self.library = LIBRARIES[subject.target.name]
        self.knobs = self.library.knobs(pins, subject.has_colour)
        if subject.method != "idid":
            self.knobs.pop("strength", None)
        self.qualities = [pins.quality] if pins.quality else self.library.qualities
        self.ladder = Ladder(0, EFFORT_RANGE, len(self.qualities))
        self.small = lru_cache(maxsize=2)(subject.small)
        self.files: dict[tuple[Any, ...], bytes] = {}

    def stored(self, factor: Factor, settings: Settings) -> tuple[Picture, Recipe]:
        pixels, recipe = self.small(factor, settings.get("strength", 1))
        if settings.get("chroma") and settings.get("subsampling") != "444":
            pixels = chroma.for_averaging(pixels, settings["chroma"])
        return self.subject.dressed(pixels, recipe), recipe

    def maker(
        self, factor: Factor, settings: Settings, picture: Picture, judge: Callable[[bytes], float]
    ) -> Callable[[int], Trial]:
        def make(rung: int) -> Trial:
            quality = self.qualities[rung]
            # At full size there is nothing for a strength to change.
            key = (
                factor,
                quality,
                *({**settings, "strength": 1} if factor == 1 else settings).items(),
            )
            if key not in self.files:
                buffer = io.BytesIO()
                encode: Any = self.subject.target.codec.encode
                encode(picture, buffer, None, self.library.options(settings) | {"quality": quality})
                self.files[key] = buffer.getvalue()
            size = picture.frames[0].size
            return Trial(factor, size, described(settings), quality, self.files[key], judge)

        return make

    def plain(self) -> Trial:
        """The codec alone: full size, its own defaults, no recipe."""
        make = self.maker(0, {}, self.subject.shown, self.subject.judge(None))
        return replace(approach(self.goal, make, self.ladder, FIRST_EFFORT, SLACK)[1], factor=1)

    def smallest(self, factor: Factor) -> Trial:
        settings = {name: values[0] for name, values in self.knobs.items()}
        picture, recipe = self.stored(factor, settings)
        return self.maker(factor, settings, picture, self.subject.judge(recipe))(0)

    def fitted(
        self, factor: Factor, settings: Settings, effort: float, *, rough: bool
    ) -> tuple[float, Trial]:
        picture, recipe = self.stored(factor, settings)
        make = self.maker(factor, settings, picture, self.subject.judge(recipe, rough=rough))
        return approach(self.goal, make, self.ladder, effort, SLACK)

    def sketch(self, factor: Factor, settings: Settings, near: Sketch | None) -> Sketch:
        start = near.effort if near else FIRST_EFFORT
        effort, trial = self.fitted(factor, settings, start, rough=True)
        return Sketch(self.goal.rank(trial), factor, settings, effort)

    def finish(self, sketch: Sketch, advance: Callable[[float], None]) -> Trial:
        return self.fitted(sketch.factor, sketch.settings, sketch.effort, rough=False)[1]
