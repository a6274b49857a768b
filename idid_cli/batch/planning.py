"""A run's items. Every conflict that names can show is found before any work starts."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from idid_cli.batch.existing import REMEDIES, Existing
from idid_cli.batch.inputs import FoundInputs
from idid_cli.batch.jobs import Item
from idid_cli.batch.outputs import DefaultFormat, Destination, refuse_conflicts, refuse_existing
from idid_cli.batch.paths import comparable, folded, place
from idid_cli.files.atomic import is_file


class Plan(NamedTuple):
    items: list[Item]
    earlier: int
    """Inputs that are left out, because they are other inputs' results."""
    unproven: list[str]
    """Those that are left out because they may be."""


def plan(
    inputs: FoundInputs,
    destination: Destination,
    existing: Existing,
    tag: str,
    default_format: DefaultFormat,
) -> Plan:
    """`tag` marks names beside their inputs. Without a format, a result keeps its input's."""
    one_file = destination.is_one_file(inputs)
    items = [destination.item(source, one_file, default_format, tag) for source in inputs.sources]
    mask = [existing.mask] if existing.mask else []
    found = Plan(items, 0, [])
    if not one_file:
        found = apart_from_results(signed(items, destination), inputs, destination, existing)
    pairs = [(item.path, item.output) for item in found.items if item.output]
    refuse_conflicts(pairs, [*(item.path for item in found.items), *mask])
    if existing.is_refused and not one_file:
        refuse_existing([path for _, path in pairs if is_file(path)], REMEDIES)
    return found


def signed(items: list[Item], destination: Destination) -> list[Item]:
    """Marks those whose input lies within the folder of the results."""
    folder, around = comparable(destination.folder or ""), cache(comparable)
    return [
        replace(item, signed=True)
        if item.tagged or around(os.path.dirname(item.path)).startswith(folder)
        else item
        for item in items
    ]


def apart_from_results(
    items: list[Item], inputs: FoundInputs, destination: Destination, existing: Existing
) -> Plan:
    """A second run finds the first run's results, where they lie among the inputs."""
    template = destination.template
    if not (template or any(item.signed for item in items)):
        return Plan(items, 0, [])
    paths = [item.path for item in items] + ([existing.mask] if existing.mask else [])
    naming = (naming_by_size if template and template.has_size else naming_exactly)(items, paths)
    # Without a template, no flag replaces a file that the user typed.
    typed = {s.path for s in inputs.sources if s.named and not (template or existing.may_be_left)}
    namesakes = {
        path: others
        for path, makers in naming.items()
        if path not in typed and path != existing.mask
        if (others := [maker for maker in makers if maker.path != path])
    }
    if not (namesakes and destination.output):
        # NAME.down.EXT is no input, and needs neither a look nor a word to be passed over.
        return Plan(without(set(namesakes), items, naming), 0, [])
    from idid_cli.batch.reruns import earlier_results, least_reason

    results, unproven = earlier_results(namesakes, least_reason(template, existing))
    return Plan(without(results | unproven, items, naming), len(results), sorted(unproven))


def without(passed: set[str], items: list[Item], naming: dict[str, list[Item]]) -> list[Item]:
    """The other items, each with the files among the inputs that its output may name."""
    named: dict[str, set[str]] = defaultdict(set)
    for path, makers in naming.items():
        for maker in makers:
            named[maker.path].add(path)
    return [
        replace(item, at_risk=tuple(own - passed), passed_over=tuple(own & passed))
        if (own := named[item.path])
        else item
        for item in items
        if item.path not in passed
    ]


def naming_exactly(items: Sequence[Item], paths: Iterable[str]) -> dict[str, list[Item]]:
    """For each of the paths that has any, the items whose output it is."""
    by_place: dict[str, list[Item]] = {}
    for item in items:
        by_place.setdefault(place(str(item.output)), []).append(item)
    return {path: makers for path in paths if (makers := by_place.get(place(path)))}


def naming_by_size(items: Sequence[Item], paths: Iterable[str]) -> dict[str, list[Item]]:
    """For each of the paths that has any, the items whose output it could be at some size."""
    by_ends: dict[str, dict[str, list[Item]]] = {}
    for item in items:
        assert item.template
        start, end = item.template.ends()
        by_ends.setdefault(start, {}).setdefault(end, []).append(item)

    def makers(name: str) -> list[Item]:
        digits = [at for at, letter in enumerate(name) if letter.isdigit()]
        ends = (by_ends[name[:first]] for first in digits if name[:first] in by_ends)
        return [item for end in ends for last in digits for item in end.get(name[last + 1 :], ())]

    names = {path: {folded(place(path)), folded(os.path.realpath(path))} for path in paths}
    return {path: found for path in names if (found := [i for n in names[path] for i in makers(n)])}
