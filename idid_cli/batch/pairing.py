"""Which file of a folder of results belongs to which reference."""

import os
import re
from collections import Counter
from dataclasses import dataclass

from idid_cli.errors import OptionError
from idid_cli.files.formats import READ_BY_SUFFIX, suffix_of

ByStem = dict[str, list[str]]
"""Paths, under their place in the folder without the extension."""
NAME = "{name}"
RESTORED_TAGS = ".down.up", ".up"
DERIVED_TAGS = *RESTORED_TAGS, ".down"
SAMPLED_TESTS, MOST_SUGGESTED = 100, 3


@dataclass(frozen=True)
class NamePattern:
    """How a test's name follows from its reference's, as in `{name}_x3_Net`."""

    before: str
    after: str
    suffix: str = ""
    """The extension, where only one is wanted."""

    @classmethod
    def parse(cls, text: str) -> "NamePattern":
        if text.count(NAME) != 1:
            raise OptionError(f'a pattern has {NAME} once, as in "{NAME}_x2"')
        suffix = suffix_of(text) if suffix_of(text) in READ_BY_SUFFIX else ""
        before, after = os.path.normpath(text[: len(text) - len(suffix)]).split(NAME)
        return cls(before, after, suffix)

    def __str__(self) -> str:
        return f"{self.before}{NAME}{self.after}".replace(os.sep, "/") + self.suffix

    def reference_of(self, stem: str) -> str | None:
        before, after, mark = map(re.escape, (self.before, self.after, os.sep))
        found = re.fullmatch(f"(.*{mark})?{before}([^{mark}]+){after}", stem, re.DOTALL)
        return found and (found[1] or "") + found[2]

    def matched(self, tests: ByStem) -> ByStem:
        """The tests that have this form, under their references' stems."""
        found: ByStem = {}
        for stem, paths in tests.items():
            wanted = [path for path in paths if self.suffix in ("", suffix_of(path))]
            if wanted and (reference := self.reference_of(stem)):
                found[reference] = wanted
        return found


def untag(references: ByStem, tests: ByStem, same: bool) -> None:
    """Put `a.down.up` in the place of `a`, and set aside what else was made on the way to it."""
    for stem in sorted(references, key=len):
        tagged = (stem + tag for tag in RESTORED_TAGS)
        found = next((t for t in tagged if t in tests and (same or t not in references)), None)
        if stem not in references or not found:
            continue
        tests[stem] = tests[found]
        for name in (stem + tag for tag in DERIVED_TAGS):
            if same or name not in references or name not in tests:
                references.pop(name, None)
                tests.pop(name, None)


def likely_patterns(references: ByStem, tests: ByStem) -> list[NamePattern]:
    """Those that would pair the most references, if that is at least half of them."""
    seen: Counter[NamePattern] = Counter()
    for folder, name in map(os.path.split, list(tests)[:SAMPLED_TESTS]):
        for start in range(len(name)):
            for stop in range(start + 1, len(name) + 1):
                if os.path.join(folder, name[start:stop]) in references:
                    seen[NamePattern(name[:start], name[stop:])] += 1
    counts = {
        pattern: len(references.keys() & pattern.matched(tests))
        for pattern, _ in seen.most_common(SAMPLED_TESTS)
    }
    most = max([*counts.values(), len(references) / 2])
    return [pattern for pattern, count in counts.items() if count == most][:MOST_SUGGESTED]
