"""Which group each group is measured against."""

import re

from idid_cli.errors import OptionError
from idid_cli.features.summarize.cells import SWITCHES
from idid_cli.features.summarize.groups import some
from idid_cli.features.summarize.keys import CONDITIONS, RULES, Settings, cell_text, is_comparison
from idid_cli.features.summarize.sheets import key_of

PLAIN = "plain"
"""The codec on its own, whose scores stand in each row of `compress`."""
MUST_AGREE = (*CONDITIONS, "up")
"""A baseline shares these with its group, unless they are what it is named by."""


def default_baseline(groups: list[Settings]) -> Settings:
    """The first value of the first setting that varies and is no condition. It may be empty."""
    for key, value in groups[0].items():
        is_stated = value is not None or not is_comparison(groups[0])
        if (
            is_stated
            and key not in CONDITIONS
            and any(settings[key] != value for settings in groups)
        ):
            return {key: value}
    return {}


def named_baseline(text: str, groups: list[Settings]) -> Settings:
    """From `lanczos3`, `strength=0` or `format=webp,tune=psnr`."""
    wanted: Settings = {}
    for part in re.split(r",(?=\s*[\w-]+=)", text):
        title, _, value = part.partition("=")
        keys = [key_of(title)] if "=" in part and key_of(title) in groups[0] else []
        value = value if keys else part
        found = (
            {key: settings[key]}
            for key in keys or groups[0]
            for settings in groups
            if is_spelt(settings[key], value, by_key=bool(keys))
        )
        if not (match := next(found, None)):
            key = (keys or list(default_baseline(groups)) or list(groups[0]) or [""])[0]
            known = dict.fromkeys(f"{key}={cell_text(own[key])}" for own in groups if key)
            hint = f"; there is {some(known)}" if known else ""
            raise OptionError(f"--baseline: no rows have {part}{hint}")
        wanted |= match
    if not any(wanted.items() <= settings.items() for settings in groups):
        raise OptionError(f"--baseline: no rows have all of {text}")
    return wanted


def is_spelt(value: object, text: str, by_key: bool) -> bool:
    """Only a name can stand without its key."""
    text = text.strip().lower()
    if isinstance(value, str):
        return value.lower() == text
    if not by_key:
        return False
    if isinstance(value, bool):
        return SWITCHES.get(text) is value
    try:
        return not text if value is None else float(text) == value
    except ValueError:
        return False


def partners(groups: list[Settings], wanted: Settings) -> list[int | None]:
    """For each group, the index of the baseline whose other settings are most like its own.

    They cannot always be equal, since a method may bring its own grid or edge rule.
    """
    free = [key for key in groups[0] if key not in wanted]

    def values(settings: Settings, keys: list[str]) -> tuple[object, ...]:
        return tuple(settings[key] for key in keys)

    bound = [key for key in free if key in MUST_AGREE]
    candidates: dict[tuple[object, ...], dict[tuple[object, ...], int]] = {}
    for index, settings in enumerate(groups):
        if wanted.items() <= settings.items():
            candidates.setdefault(values(settings, bound), {})[values(settings, free)] = index

    def partner(settings: Settings) -> int | None:
        near, own = candidates.get(values(settings, bound)), values(settings, free)
        if not near:
            return across_commands(groups, wanted, settings)
        if own in near:
            return near[own]
        return near[max(near, key=lambda other: [a == b for a, b in zip(own, other, strict=True)])]

    return list(map(partner, groups))


def across_commands(groups: list[Settings], wanted: Settings, own: Settings) -> int | None:
    """Rows of `compare` state no size and no interpolator. So they pair with rows of `roundtrip`
    only where, under the same rules, there is one size and one baseline."""
    rules = [key for key in RULES if key in own and key not in wanted]
    alike = {i: other for i, other in enumerate(groups) if all(other[k] == own[k] for k in rules)}
    sizes = {other.get("sizing") for other in alike.values() if not is_comparison(other)}
    found = [
        index
        for index, other in alike.items()
        if wanted.items() <= other.items() and is_comparison(other) != is_comparison(own)
    ]
    return found[0] if len(found) == 1 and (len(sizes) == 1 or "sizing" in wanted) else None
