"""Rows for the outputs that a run leaves, so that a resumed run gives a whole manifest."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from idid_cli.batch.existing import Existing
from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.batch.looks import picture_at
from idid_cli.batch.provenance import recipe_of
from idid_cli.errors import Warn, keep_quiet
from idid_cli.files.formats import READ_BY_SUFFIX, suffix_of


@dataclass(frozen=True)
class ListingSkipped:
    job: Any
    """A dataclass with `files`, as every job is that writes results."""

    def __call__(self, item: Item, warn: Warn) -> Iterator[Row | Skipped]:
        @cache
        def planned() -> dict[str, Row]:
            files = replace(self.job.files, dry_run=True, existing=Existing(overwrite=True))
            rows = replace(self.job, files=files)(replace(item, passed_over=()), keep_quiet)
            return {row["output"]: row for row in rows}

        is_left = not item.template and self.job.files.existing.leaves(item, str(item.output))
        for row in [Skipped(str(item.output))] if is_left else self.job(item, warn):
            if isinstance(row, Skipped):
                yield row
                yield planned()[row.output] | as_found(item, row.output, warn) | {"skipped": True}
            else:
                yield row | {"skipped": False}


def as_found(item: Item, output: str, warn: Warn) -> Row:
    """It may have been made with other options, so its sizes are read from the file."""
    path = item.locate(output)
    row: Row = {"bytes": os.path.getsize(path), "width": None, "height": None}
    if not (picture := picture_at(path)):
        if suffix_of(path) in READ_BY_SUFFIX:
            warn(f"{output} is left, but cannot be read")
        return row
    size, recipe = picture.frames[0].size, recipe_of(picture)
    shown = recipe.large if recipe else size
    return row | size._asdict() | {"shown_width": shown.width, "shown_height": shown.height}
