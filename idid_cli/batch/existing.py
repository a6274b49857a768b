"""Outputs that exist already: refused, replaced or left."""

import os
from dataclasses import dataclass

from idid_cli.batch.jobs import Item
from idid_cli.errors import OptionError
from idid_cli.files.atomic import is_file

REMEDIES = "--update, --overwrite or --skip-existing"


@dataclass(frozen=True)
class Existing:
    """What becomes of an output that exists."""

    overwrite: bool = False
    skip_existing: bool = False
    update: bool = False
    mask: str | None = None
    """An input of every output."""

    def __post_init__(self) -> None:
        flags = {"overwrite": self.overwrite, "skip-existing": self.skip_existing}
        given = [name for name, value in (flags | {"update": self.update}).items() if value]
        if len(given) > 1:
            raise OptionError(f"give --{given[0]} or --{given[1]}, not both")

    @property
    def may_be_left(self) -> bool:
        return self.skip_existing or self.update

    @property
    def is_refused(self) -> bool:
        return not (self.overwrite or self.may_be_left)

    def leaves(self, item: Item, output: str) -> bool:
        if not self.may_be_left or not is_file(path := item.locate(output)):
            return False
        sources = [item.locate(source) for source in (item.path, self.mask) if source]
        # What comes through a pipe is always new.
        return self.skip_existing or all(
            is_file(source) and os.stat(source).st_mtime_ns <= os.stat(path).st_mtime_ns
            for source in sources
        )
