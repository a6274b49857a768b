"""A run's warnings, in a few lines however many files there are."""

import re
from collections.abc import Collection, Iterator
from itertools import chain, islice

NAMED_FILES = 3
QUOTED_FORMS = 3
NUMBER = re.compile(r"[-+.,\d]*\d")


def listing(names: Collection[str]) -> str:
    rest = len(names) - NAMED_FILES
    return ", ".join(islice(names, NAMED_FILES)) + f" and {rest} more" * (rest > 0)


class Warnings:
    """Files share a line only if its words are true of each. A kind is alike but for numbers."""

    def __init__(self) -> None:
        self.kinds: dict[str, dict[str, dict[str, None]]] = {}

    def add(self, name: str, text: str) -> None:
        forms = self.kinds.setdefault(NUMBER.sub("0", text), {})
        forms.setdefault(text, {})[name] = None

    def take_lines(self) -> Iterator[str]:
        kinds, self.kinds = self.kinds, {}
        for forms in kinds.values():
            # The last line of a kind stands for two forms or more.
            quoted = QUOTED_FORMS + (len(forms) == QUOTED_FORMS + 1)
            for text, names in islice(forms.items(), quoted):
                yield f"{listing(names)}: warning: {text}"
            if others := dict.fromkeys(chain(*islice(forms.values(), quoted, None))):
                yield f"{listing(others)}: warning: as above, with other numbers"
