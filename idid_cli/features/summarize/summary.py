"""One row for each group: its means, its gain over its baseline, and its curve's BD-rates."""

from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from idid_cli.batch.jobs import Row
from idid_cli.core.samples import Array
from idid_cli.errors import OptionError, Warn
from idid_cli.features.summarize.baselines import PLAIN, default_baseline, named_baseline, partners
from idid_cli.features.summarize.groups import (
    Group,
    grouped,
    on_common_images,
    say_what_means_lack,
    some,
)
from idid_cli.features.summarize.keys import (
    GAIN_KEYS,
    MEASURES,
    QUALITIES,
    SCORES,
    Measure,
    Setting,
    Settings,
    in_words,
    is_comparison,
    measure_of,
    short_names,
)
from idid_cli.features.summarize.results import Results
from idid_cli.features.summarize.statistics import (
    bd_rates,
    bootstrap_interval,
    finite_mean,
    rising_points,
)

LEAST_OVERLAP = 1 / 3
"""Of the scores that two curves span together."""


@dataclass(frozen=True)
class Series:
    """The groups that differ in one setting alone, and so make one line of a plot."""

    name: str
    settings: Settings
    members: list[int]


@dataclass(frozen=True)
class Summary:
    groups: list[Group]
    rows: list[Row]
    score: str
    measures: dict[str, Measure]
    """Ours, and the score if it is the user's own."""
    baseline: str
    """In words. Empty if there is none."""

    @property
    def has_rates(self) -> bool:
        return "bpp" in self.groups[0].values

    @property
    def qualities(self) -> list[str]:
        wanted = (key for key in self.measures if key in QUALITIES or key not in MEASURES)
        return [key for key in wanted if key in self.groups[0].values]

    def series(self, along: str) -> list[Series]:
        members: dict[tuple[tuple[str, Setting], ...], list[int]] = {}

        def count(*keys: str) -> int:
            return len({tuple(map(group.settings.get, keys)) for group in self.groups})

        # Papers crop by as many pixels as the factor.
        moving = [
            along,
            *(key for key in ("crop", "mod_crop") if count(along, key) == count(along)),
        ]
        for index, group in enumerate(self.groups):
            others = tuple(item for item in group.settings.items() if item[0] not in moving)
            members.setdefault(others, []).append(index)
        settings = list(map(dict, members))
        return list(map(Series, short_names(settings), settings, members.values()))


def summarize(
    results: Results,
    baseline: str | None,
    score: str | None,
    common: bool,
    warn: Warn,
    lower_is_better: bool = False,
) -> Summary:
    score = score or results.main_score
    if score not in results.measures:
        known = ", ".join(key for key in SCORES if key in results.measures)
        close = get_close_matches(score, {key for s in results.sheets for key in s.columns}, n=1)
        hint = f"did you mean {close[0]}?" if close and close != [score] else f"they have {known}"
        raise OptionError(f"--score: the rows have no {score}; {hint}")
    measures = MEASURES | {score: measure_of(score, lower_is_better, warn)}
    groups, names = grouped(results, warn)
    if common:
        groups = on_common_images(groups, names, score, warn)
    say_what_means_lack(groups, names, warn)
    wanted = chosen_baseline(groups, baseline, score)
    anchors = paired_groups(groups, wanted, warn)
    rows = [
        {
            **group.settings,
            "count": len(group.images),
            **{key: finite_mean(values) for key, values in group.values.items()},
            "infinite": int(np.isinf(group.values[score]).sum()),
            **gain_over(anchor, group, score, measures[score].sign),
        }
        for group, anchor in zip(groups, anchors, strict=True)
    ]
    summary = Summary(groups, rows, score, measures, PLAIN if wanted is None else in_words(wanted))
    if summary.has_rates:
        add_bd_rates(summary, wanted, warn)
    return summary


def chosen_baseline(groups: list[Group], text: str | None, score: str) -> Settings | None:
    """None stands for the plain codec."""
    settings = [group.settings for group in groups]
    if f"plain_{score}" in groups[0].values and text in (None, PLAIN):
        return None
    return default_baseline(settings) if text is None else named_baseline(text, settings)


def plain_twin(group: Group) -> Group:
    """The plain codec's files. Where their sizes are not given, they count as large as ours."""
    own, absent = group.values, np.full(len(group.images), np.nan)
    values = {key: own.get(f"plain_{key}", absent) for key in own}
    share = np.nan_to_num(own.get("plain_bytes", absent) / own.get("bytes", absent), nan=1)
    return replace(group, name=PLAIN, values=values | {"bpp": own["bpp"] * share})


def paired_groups(groups: list[Group], wanted: Settings | None, warn: Warn) -> list[Group | None]:
    if wanted is None:
        return list(map(plain_twin, groups))
    found = partners([group.settings for group in groups], wanted)
    if alone := [f"[{groups[i].name}]" for i, other in enumerate(found) if other is None]:
        is_mixed = len({is_comparison(group.settings) for group in groups}) > 1
        hint = "; compare needs one size and one baseline, as in --baseline down=idid,up=bicubic"
        warn(
            f"no rows of [{in_words(wanted)}] have the conditions of {some(alone)}{hint * is_mixed}"
        )
    return [None if other in (None, i) else groups[other] for i, other in enumerate(found)]


def gain_over(anchor: Group | None, group: Group, score: str, sign: int) -> Row:
    """Positive where the group is better. An infinite score wins or loses, but has no size."""
    row = dict.fromkeys(GAIN_KEYS)
    if anchor is None:
        return row
    _, here, there = np.intersect1d(group.images, anchor.images, True, True)
    ours, theirs = (sign * g.values[score][at] for g, at in ((group, here), (anchor, there)))
    if not (pairs := int((~np.isnan(ours) & ~np.isnan(theirs)).sum())):
        return row
    row |= {"baseline": anchor.name, "pairs": pairs}
    row |= {"wins": int((ours > theirs).sum()), "losses": int((ours < theirs).sum())}
    finite = np.isfinite(ours) & np.isfinite(theirs)
    gains = ours[finite] - theirs[finite]
    row["gain"] = finite_mean(gains)
    if len(gains) > 1:
        row["gain_low"], row["gain_high"] = bootstrap_interval(gains)
    return row


def curve(groups: list[Group], images: Array, quality: str, sign: int) -> tuple[Array, Array]:
    """Rates and qualities as (images, groups), with more being better, and NaN for gaps."""
    rates, qualities = np.full((2, len(images), len(groups)), np.nan)
    for column, group in enumerate(groups):
        _, here, there = np.intersect1d(images, group.images, True, True)
        rates[here, column] = group.values["bpp"][there]
        qualities[here, column] = sign * group.values[quality][there]
    return rates, qualities


def add_bd_rates(summary: Summary, wanted: Settings | None, warn: Warn) -> None:
    """Every row gets those of its curve: the mean of the images' own."""
    series = summary.series("goal")
    if all(len(own.members) == 1 for own in series) or (wanted and "goal" in wanted):
        return
    members = [[summary.groups[index] for index in own.members] for own in series]
    found = partners([own.settings for own in series], wanted or {})
    for row in summary.rows:
        row |= {f"bd_rate_{quality}": None for quality in summary.qualities}
    for index, (own, groups, other) in enumerate(zip(series, members, found, strict=True)):
        if wanted is None:
            anchors = list(map(plain_twin, groups))
        elif other is None or other == index:
            continue
        else:
            anchors = members[other]
        for quality in summary.qualities:
            sign = summary.measures[quality].sign
            rate = mean_bd_rate(anchors, groups, quality, sign, own.name, warn)
            for member in own.members:
                summary.rows[member][f"bd_rate_{quality}"] = rate
    if wanted is None and "plain_bytes" not in summary.groups[0].values:
        warn("the rows lack plain_bytes, so BD-rates take each plain file to be as large as ours")


def mean_bd_rate(
    anchors: list[Group], groups: list[Group], quality: str, sign: int, name: str, warn: Warn
) -> float | None:
    images = np.unique(np.concatenate([group.images for group in groups]))
    curves = [curve(side, images, quality, sign) for side in (anchors, groups)]
    if any(np.isnan(qualities).all() for _, qualities in curves):
        return None
    lead = f"the BD-rate of [{name}] in {quality} leaves out"
    if falling := sum(int(np.isfinite(c[1]).sum() - rising_points(*c)[2].sum()) for c in curves):
        warn(f"{lead} the points that score no better than a smaller file: {falling}")
    rates, overlaps = bd_rates(*curves)
    if slight := int((overlaps < LEAST_OVERLAP).sum()):
        warn(
            f"the BD-rate of [{name}] in {quality} is unsure: on {slight} of {len(images)} images "
            f"the two curves hardly overlap, by as little as {np.nanmin(overlaps):.0%}; add rates"
        )
    if lost := int(np.isnan(rates).sum()):
        warn(f"{lead} {lost} of {len(images)} images, whose two curves share no range of scores")
    return finite_mean(rates)
