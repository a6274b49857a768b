"""What the keys in the rows of `roundtrip`, `compare` and `compress` mean to a summary."""

from typing import NamedTuple

from idid_cli.errors import OptionError, Warn
from idid_cli.features.spelling import spelling

Setting = str | float | bool | None
Settings = dict[str, Setting]
Columns = dict[str, list[Setting]]


class Measure(NamedTuple):
    title: str
    number_format: str
    sign: int = 1
    """1 where more is better, -1 where less is, and 0 where it is no score."""
    unit: str = ""

    @property
    def axis_title(self) -> str:
        return ", ".join(filter(None, (self.title, self.unit)))


MEASURES = {
    "bytes": Measure("bytes", ".0f", -1),
    "bpp": Measure("bpp", ".4f", -1),
    "psnr": Measure("PSNR", ".3f", unit="dB"),
    "mse": Measure("MSE", ".5g", -1),
    "ssim": Measure("SSIM", ".4f"),
    "delta_e": Measure("ΔE", ".3f", -1),
    "ssimulacra2": Measure("SSIMULACRA2", ".2f"),
    "butteraugli": Measure("butteraugli", ".3f", -1),
    "mean_iou": Measure("mean IoU", ".4f"),
    "accuracy": Measure("accuracy", ".4f"),
    "seconds": Measure("seconds", ".3g", -1),
    "factor": Measure("factor", ".3g", 0),
    "plain_bytes": Measure("plain bytes", ".0f", 0),
    "plain_psnr": Measure("plain PSNR", ".3f", 0),
    "plain_ssimulacra2": Measure("plain SSIMULACRA2", ".2f", 0),
}
"""What is averaged."""
SCORES = tuple(key for key, measure in MEASURES.items() if measure.sign)
MAIN_SCORES = "psnr", "mean_iou"
"""Rows have one of these, or else the score that was asked for."""
USUALLY_LOWER = "lpips", "dists", "fid", "kid", "niqe", "brisque", "pieapp", "mae", "rmse", "loss"
QUALITIES = "psnr", "ssimulacra2", "butteraugli"
"""The scores that are set against the rate."""
GAIN_KEYS = "baseline", "pairs", "gain", "gain_low", "gain_high", "wins", "losses"
RESULT_KEYS = (*MEASURES, *GAIN_KEYS, "count", "infinite", "interval")
"""What a summary works out, and so cannot be grouped by."""
IMAGE_KEYS = "image", "reference"

SETTINGS: dict[str, type] = {
    **dict.fromkeys(("down", "up", "test", "format", "tune", "effort", "for", "method"), str),
    **dict.fromkeys(("pins", "sizing", "goal"), str),
    **dict.fromkeys(("strength", "block_size", "iterations", "tolerance", "crop"), float),
    **dict.fromkeys(("refine", "keep_brightness", "linear", "labels", "luma"), bool),
    **dict.fromkeys(("solver", "range", "mask", "align", "edge", "shift", "window"), str),
    **dict.fromkeys(("region", "alpha"), str),
    "mod_crop": float,
    "nodata": str,
}
"""What rows are grouped by, with the type of each."""
RULES = "region", "alpha", "labels", "luma", "crop", "mod_crop", "nodata"
"""The settings that say what is scored, and how."""
CONDITIONS = "sizing", "goal", *RULES
"""The settings that state the task and its scoring, where the others state a way to do it."""
METHOD_KEYS = "down", "up", "test"
"""The settings that name a method."""
SELF_EXPLAINING = *METHOD_KEYS, "format", "pins", "sizing", "goal", "file", "name"
"""The settings whose values are understood without their key."""


def measure_of(score: str, lower_is_better: bool, warn: Warn) -> Measure:
    """One of ours, or a column of the user's."""
    if score in SCORES:
        if lower_is_better and MEASURES[score].sign > 0:
            raise OptionError(f"--lower-is-better: more is better in {score}")
        return MEASURES[score]
    if not lower_is_better and not set(score.split("_")).isdisjoint(USUALLY_LOWER):
        warn(f"a higher {score} counts as a gain; you probably want --lower-is-better")
    return Measure(score, ".4g", -1 if lower_is_better else 1)


def check_score(score: str) -> None:
    if score not in SCORES and score in (*SETTINGS, *RESULT_KEYS, *IMAGE_KEYS):
        raise OptionError(f"--score: {score} is not a score")


def is_comparison(settings: Settings) -> bool:
    """Rows of `compare` cannot say how their test images were made, nor from what size."""
    return settings.get("test") is not None


def shared_settings(groups: list[Settings]) -> Settings:
    """Those on which the groups agree, as far as they can state them."""
    trips = [settings for settings in groups if not is_comparison(settings)]
    found: Settings = {}
    for key in groups[0]:
        stating = (
            trips if trips and key in SETTINGS and key not in (*RULES, *METHOD_KEYS) else groups
        )
        if all(settings[key] == stating[0][key] for settings in stating):
            found[key] = stating[0][key]
    return found


def cell_text(value: Setting) -> str:
    """With digits enough to tell apart what a user's rows do."""
    return spelling(value, digits=10)


def in_words(settings: Settings) -> str:
    """Such as `idid, bicubic, factor 2, strength 0.5`."""
    return ", ".join(
        cell_text(value) if key in SELF_EXPLAINING else f"{key} {cell_text(value)}"
        for key, value in settings.items()
        if value is not None
    )


def short_names(groups: list[Settings]) -> list[str]:
    """A name for each, without the settings that are all alike or that follow from earlier ones."""
    keys: list[str] = []
    distinct = 1
    for key in groups[0]:
        count = len({tuple(settings[k] for k in (*keys, key)) for settings in groups})
        if count > distinct:
            keys, distinct = [*keys, key], count
    keys = keys or list(groups[0])[:2]
    if len(set(map(is_comparison, groups))) > 1:
        keys = [key for key in groups[0] if key in (*METHOD_KEYS, *keys)]
    return [in_words({key: settings[key] for key in keys}) or "default" for settings in groups]
