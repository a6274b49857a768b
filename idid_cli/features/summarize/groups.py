"""Rows sorted into groups of equal settings, with one value for each image."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, Warn
from idid_cli.features.summarize.keys import Columns, Setting, Settings, short_names
from idid_cli.features.summarize.results import Results

SAME_SCORE = 1e-5
"""The relative difference within which two rows repeat one run: a spreadsheet rounds less."""
NAMED = 3


@dataclass(frozen=True)
class Group:
    name: str
    settings: Settings
    images: Array
    """Their places among the sorted names of all images, in rising order."""
    values: dict[str, Array]

    def only(self, images: Array) -> "Group":
        kept = np.isin(self.images, images)
        values = {key: column[kept] for key, column in self.values.items()}
        return replace(self, images=self.images[kept], values=values)


def some(items: Iterable[Any], name: Callable[[Any], str] = str) -> str:
    listed = list(items)
    rest = len(listed) - NAMED
    return ", ".join(map(name, listed[:NAMED])) + f" and {rest} more" * (rest > 0)


def numbered(items: Iterable[Hashable]) -> Array:
    """Equal items get equal numbers, in the order of their first appearance."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(item, len(seen)) for item in items])


def slots(results: Results, settings: Columns) -> Array:
    """Equal for rows of the same image and settings."""
    return numbered(zip(results.images, *settings.values(), strict=True))


def clashes(results: Results, settings: Columns) -> list[tuple[int, int]]:
    """Pairs of rows that have the same image and settings, and yet different scores."""
    scores = results.measures[results.main_score]
    rows = np.flatnonzero(~np.isnan(scores))
    _, firsts, own = np.unique(slots(results, settings)[rows], True, True)
    earlier = rows[firsts[own]]
    differs = ~np.isclose(scores[rows], scores[earlier], SAME_SCORE)
    return list(zip(earlier[differs].tolist(), rows[differs].tolist(), strict=True))


def ranks(owners: Array, values: Array) -> list[int]:
    """Each value's rank, from 1, among the distinct values of its owner."""
    pairs, inverse = np.unique(np.column_stack([owners, values]), axis=0, return_inverse=True)
    found = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0]) + 1
    return list(found[inverse.ravel()].tolist())


def with_rates_told_apart(results: Results, settings: Columns, warn: Warn) -> Columns:
    """Rows of `compress` from earlier releases name neither their size nor their goal."""
    files, settings = results.spares["file"], dict(settings)

    def fill(key: str, stand_ins: Iterable[Setting]) -> None:
        given = settings.get(key, [None] * len(files))
        settings[key] = [own or other for own, other in zip(given, stand_ins, strict=True)]

    if max(sizes := ranks(slots(results, settings), results.shown_widths)) > 1:
        fill("sizing", (f"size no. {rank}" for rank in sizes))
    if not all(settings.get("goal", [None])):
        rates = ranks(slots(results, settings | {"file": files}), results.measures["bpp"])
        if max(rates) > 1:
            warn("some rows name no goal, so each image's rows are numbered from its lowest rate")
            fill("goal", (f"rate no. {rank}" for rank in rates))
        elif clashes(results, settings):
            warn("some rows name no goal, so each file is taken to hold one rate")
            fill("goal", files)
    return settings


def telling_settings(results: Results, warn: Warn) -> Columns:
    """The rows' settings, and whatever else it takes to keep unlike runs apart."""
    settings = results.settings
    if "bpp" in results.measures:
        settings = with_rates_told_apart(results, settings, warn)
    found = clashes(results, settings)
    for key, spare in results.spares.items():
        if found and len(fewer := clashes(results, settings | {key: spare})) < len(found):
            settings, found = settings | {key: spare}, fewer
    if found:
        earlier, later = map(results.place, found[0])
        raise IdidError(
            f"{later}: the same image and settings as {earlier}, but another score; "
            "keep such runs in separate files, or add a column and name it with --by"
        )
    return settings


def grouped(results: Results, warn: Warn) -> tuple[list[Group], list[str]]:
    """The groups in the order of their first rows, and the sorted names of all images."""
    settings = telling_settings(results, warn)
    rows = np.flatnonzero(results.resized)
    if not len(rows):
        raise IdidError("no image was large enough to be resized, so there is nothing to average")
    if len(rows) < len(results.images):
        small = dict.fromkeys(results.images[row] for row in np.flatnonzero(~results.resized))
        warn(f"left out the rows in which an image was too small to be resized: {some(small)}")
    names = sorted({results.images[row] for row in rows.tolist()})
    place_of = {name: place for place, name in enumerate(names)}
    images = np.array([place_of[results.images[row]] for row in rows.tolist()])
    owners = numbered(zip([0] * len(results.images), *settings.values(), strict=True))[rows]
    cells, firsts, inverse = np.unique(owners * len(names) + images, True, True)
    if len(cells) < len(rows):
        warn(f"{len(rows) - len(cells)} of the rows repeat others; each image counts once")
    values = {key: means_by(inverse, column[rows]) for key, column in results.measures.items()}
    starts = np.flatnonzero(np.diff(cells // len(names), prepend=-1)).tolist()
    own = [{key: column[rows[firsts[s]]] for key, column in settings.items()} for s in starts]
    parts = map(slice, starts, [*starts[1:], len(cells)])
    groups = [
        Group(name, setting, cells[part] % len(names), {k: v[part] for k, v in values.items()})
        for name, setting, part in zip(short_names(own), own, parts, strict=True)
    ]
    return groups, names


def means_by(owners: Array, values: Array) -> Array:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(owners, np.where(known, values, 0)) / np.bincount(owners, known)


def on_common_images(groups: list[Group], names: list[str], score: str, warn: Warn) -> list[Group]:
    common = reduce(np.intersect1d, (g.images[np.isfinite(g.values[score])] for g in groups))
    if not len(common):
        raise IdidError("--common: no image has a finite score in every group")
    if len(common) < len(names):
        lost = np.setdiff1d(np.arange(len(names)), common)
        warn(f"--common leaves out {some(names[place] for place in lost)}")
    return [group.only(common) for group in groups]


def say_what_means_lack(groups: list[Group], names: list[str], warn: Warn) -> None:
    def say(lead: str, cases: list[Group], places: Callable[[Group], Array], end: str = "") -> None:
        def case(group: Group) -> str:
            first, *rest = places(group).tolist()
            others = f" and {len(rest)} other{'s' * (len(rest) > 1)}" * bool(rest)
            return f"{names[first]}{others} in [{group.name}]"

        if cases:
            warn(f"{lead} {some(cases, case)}{end}")

    def say_of(key: str, fault: str, has: Callable[[Array], Array], among: list[Group]) -> None:
        cases = [group for group in among if has(group.values[key]).any()]
        lead = f"{key} is {fault}, and left out of means and gains, for"
        say(lead, cases, lambda group: group.images[has(group.values[key])])

    everything = np.unique(np.concatenate([group.images for group in groups]))
    say(
        "the groups cover different images, so their means do not compare: there is no",
        [group for group in groups if len(group.images) < len(everything)],
        lambda group: np.setdiff1d(everything, group.images),
        "; --common keeps the images that all have",
    )
    for key in groups[0].values:
        say_of(key, "infinite", np.isinf, groups)
        if key != "plain_bytes":  # plain_psnr is missing with it
            scored = [group for group in groups if not np.isnan(group.values[key]).all()]
            say_of(key, "missing", np.isnan, scored)
