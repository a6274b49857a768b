"""How rows were scored, where they do not say: a user's own, and those of `compare` before 0.4."""

from collections.abc import Sequence

from idid_cli.errors import Warn
from idid_cli.features.summarize.keys import Columns, Setting, in_words
from idid_cli.features.summarize.sheets import Sheet

DEFAULTS: dict[str, Setting] = {"luma": False, "crop": 0.0, "labels": False}


def with_rules_stated(
    settings: Columns, sheets: Sequence[Sheet], images: list[str], warn: Warn
) -> Columns:
    """Such rows take the rules on which all the others agree, or else the defaults."""
    owners = [sheet for sheet in sheets for _ in sheet.row_numbers]
    settings, assumed = dict(settings), dict[str, dict[str, Setting]]()
    if any("luma" not in sheet.columns for sheet in sheets):
        shown = luma_by_channels(sheets, images, settings)
        if "luma" in settings or any(shown):
            stated = settings.get("luma", shown)
            settings["luma"] = [b if a is None else a for a, b in zip(stated, shown, strict=True)]
    for key, default in DEFAULTS.items():
        if None in (column := settings.get(key, [])):
            others = set(column) - {None}
            value = others.pop() if len(others) == 1 else default
            settings[key] = [value if own is None else own for own in column]
            for sheet, own in zip(owners, column, strict=True):
                if own is None and key != "labels":
                    assumed.setdefault(sheet.source, {})[key] = value
    for source, rules in assumed.items():
        warn(f"{source} does not say how it was scored, and is taken to have {in_words(rules)}")
    return settings


def luma_by_channels(
    sheets: Sequence[Sheet], images: list[str], settings: Columns
) -> list[Setting]:
    """A run with a PSNR for each channel is not in luma. One with a single PSNR is, if another
    run shows one of its images to have colour."""
    counts = [
        len(cell.split())
        for sheet in sheets
        for cell in sheet.columns.get("psnr_channels", [""] * len(sheet.row_numbers))
    ]
    places = (place for place, sheet in enumerate(sheets) for _ in sheet.row_numbers)
    runs = list(zip(places, settings.get("test", [None] * len(images)), strict=True))
    rows = list(zip(runs, images, counts, strict=True))
    coloured = {image for _, image, count in rows if count > 1}
    found = {run: True for run, image, count in rows if count == 1 and image in coloured}
    found |= {run: False for run, _, count in rows if count > 1}
    return [found.get(run) for run in runs]
