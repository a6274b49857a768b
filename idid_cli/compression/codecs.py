"""The settings of each codec that the search may turn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from idid_cli.core.geometry import Factor

TABLES = ("standard", "tuned")
SUBSAMPLINGS = ("420", "422", "444")
WHOLE_QUALITIES = tuple(range(1, 100))
FLAT_STEP = 32
"""The middle step of a tuned table at quality 50."""

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Pins:
    factor: Factor | None = None
    quality: int | None = None
    tables: str | None = None
    subsampling: str | None = None


@dataclass(frozen=True)
class Codec:
    plain: Settings
    """The codec as its library runs it by default."""
    knobs: Callable[[Pins, bool], dict[str, Sequence[Any]]]
    """Each setting's values, given the pins and whether there is colour; likeliest first."""
    qualities: Callable[[Settings], Sequence[float]]
    options: Callable[[Settings, float], dict[str, Any]]
    describe: Callable[[Settings], str]


def table_scale(quality: float) -> float:
    """libjpeg's meaning of quality."""
    return 50 / quality if quality < 50 else 2 - quality / 50


def tuned_table(scale: float, slope: float) -> list[int]:
    """Steps that grow with frequency. For squared error nearly flat ones are best."""
    radius = np.hypot(*np.indices((8, 8))).ravel() / 7
    steps = FLAT_STEP * scale * (1 + slope * radius) / (1 + slope / 2)
    return [int(step) for step in np.clip(np.rint(steps), 1, 255)]


def jpeg_knobs(pins: Pins, colour: bool) -> dict[str, Sequence[Any]]:
    knobs: dict[str, Sequence[Any]] = {}
    if pins.tables != "standard":
        knobs["slope"] = (1.0, 0.5, 1.6, 2.5)
    if colour:
        knobs["subsampling"] = [pins.subsampling] if pins.subsampling else SUBSAMPLINGS
        if "slope" in knobs:
            knobs["chroma"] = (0.6, 0.85, 0.45)
    return knobs | {"progressive": (False, True)}


def jpeg_options(settings: Settings, quality: float) -> dict[str, Any]:
    options = {
        "quality": round(quality),
        "optimize": True,
        "progressive": settings.get("progressive", False),
        "subsampling": ":".join(settings.get("subsampling", "444")),
    }
    if "slope" in settings:
        shares = [1, settings["chroma"]] if "chroma" in settings else [1]
        tables = [tuned_table(table_scale(quality) * share, settings["slope"]) for share in shares]
        # -1 takes the tables as they are; any quality would scale them again.
        options |= {"quality": -1, "qtables": tables}
    return options


def describe_jpeg(settings: Settings) -> str:
    shape = ", ".join(f"{key} {settings[key]:g}" for key in ("slope", "chroma") if key in settings)
    words = [f"tuned tables ({shape})" if shape else "standard tables"]
    words += [":".join(settings["subsampling"])] if "subsampling" in settings else []
    return ", ".join(words + ["progressive"] * settings.get("progressive", False))


def describe_settings(settings: Settings) -> str:
    return ", ".join(f"{key} {value}" for key, value in settings.items()) or "defaults"


def avif_options(settings: Settings, quality: float) -> dict[str, Any]:
    tuning = {"advanced": dict(settings)} if settings else {}
    return {"quality": quality, "subsampling": "4:2:0", **tuning}


_SCALES = np.geomspace(12, 0.02, 900)
FINE_QUALITIES = tuple(map(float, np.where(_SCALES > 1, 50 / _SCALES, 100 - 50 * _SCALES)))

CODECS = {
    "jpeg": Codec(
        plain={"subsampling": "420"},
        knobs=jpeg_knobs,
        qualities=lambda settings: FINE_QUALITIES if "slope" in settings else WHOLE_QUALITIES,
        options=jpeg_options,
        describe=describe_jpeg,
    ),
    "webp": Codec(
        plain={},
        knobs=lambda pins, colour: {"method": (6,)},
        qualities=lambda settings: (0, *WHOLE_QUALITIES),
        options=lambda settings, quality: {"quality": quality, **settings},
        describe=describe_settings,
    ),
    "avif": Codec(
        plain={},
        knobs=lambda pins, colour: {"tune": ("psnr",)},
        qualities=lambda settings: (0, *WHOLE_QUALITIES),
        options=avif_options,
        describe=describe_settings,
    ),
}
