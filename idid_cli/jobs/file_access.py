"""A job's way to its files."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, BinaryIO

from idid_cli.batch.existing import REMEDIES, Existing
from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.batch.paths import folded, identity
from idid_cli.core.geometry import Size
from idid_cli.errors import IdidError, Warn
from idid_cli.files.atomic import confirming, is_file, writing
from idid_cli.files.formats import FORMATS, READ_FORMATS, Format
from idid_cli.files.picture import Picture, Reading
from idid_cli.files.reader import decode_picture, read_bytes, read_picture
from idid_cli.files.recipes import SIGNATURE
from idid_cli.files.writer import Encoding, write_picture
from idid_cli.keywords import from_options


class Input:
    """The file of a job. A pipe can be read only once, so its bytes are kept."""

    def __init__(self, item: Item, max_pixels: int, nodata: float | None = None) -> None:
        self.item, self.path, self.max_pixels = item, item.locate(item.path), max_pixels
        self.piped = None if is_file(self.path) else read_bytes(self.path)
        self.nodata = nodata
        self.has_faults = False
        """The reader had something to warn of."""

    def picture(
        self, warn: Warn, *, labels: bool = False, reduction: Callable[[Size], int] | None = None
    ) -> Picture:
        def note_fault(message: str) -> None:
            self.has_faults = True
            warn(message)

        reading = Reading(self.max_pixels, note_fault, labels, reduction, self.nodata)
        if self.piped is None:
            return read_picture(self.path, reading)
        return decode_picture(self.piped, reading)

    def data(self) -> bytes:
        return read_bytes(self.path) if self.piped is None else self.piped

    def row(self, picture: Picture, output: Item, size: Size, written: bool) -> Row:
        path, first = output.locate(str(output.output)), picture.frames[0].size
        return {
            "input": self.item.path,
            "output": output.output,
            "input_width": first.width,
            "input_height": first.height,
            **size._asdict(),
            "input_bytes": os.path.getsize(self.path) if self.piped is None else len(self.piped),
            "bytes": os.path.getsize(path) if written and is_file(path) else None,
        }


@dataclass(frozen=True)
class Files:
    max_pixels: int
    encoding: Encoding
    existing: Existing = field(default_factory=Existing)
    dry_run: bool = False
    nodata: float | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Files":
        encoding, existing = from_options(Encoding, options), from_options(Existing, options)
        return from_options(cls, options | {"encoding": encoding, "existing": existing})

    def open(self, item: Item) -> Input:
        return Input(item, self.max_pixels, self.nodata)

    def read(self, item: Item, warn: Warn, *, labels: bool = False) -> Picture:
        return self.open(item).picture(warn, labels=labels)

    def read_other(
        self, item: Item, path: str, role: str, warn: Warn, *, labels: bool = False
    ) -> Picture:
        """A second file that the job needs. Its faults are told under its own name."""
        try:
            other = replace(item, path=path)
            return self.read(other, lambda text: warn(f"{role} {path}: {text}"), labels=labels)
        except IdidError as error:
            raise IdidError(f"{role} {path}: {error}") from None

    def each_size(
        self, item: Item, sizes: Sequence[Size], make: Callable[[int, Item], Row]
    ) -> Iterator[Row | Skipped]:
        """Has `make` write each size that is wanted, given its index and where it goes."""
        # Names that hold a size can be checked only now, and all are before any is written.
        outputs = {index: self.output(item, path) for index, path in names(item, sizes).items()}
        for index, output in outputs.items():
            yield output if isinstance(output, Skipped) else make(index, output)

    def output(self, item: Item, path: str) -> Item | Skipped:
        if self.existing.leaves(item, path):
            return Skipped(path)
        output, located = replace(item, output=path, template=None), item.locate(path)
        if not is_file(located):
            return output

        def is_among(paths: Sequence[str]) -> bool:
            return identity(located) in {identity(item.locate(other)) for other in paths}

        needs_proof = is_among(item.passed_over)
        if item.template:
            if is_among((item.path, *item.at_risk)):
                raise IdidError(f"{path}: the output is also an input, and would be overwritten")
            if self.existing.is_refused:
                raise IdidError(f"{path} exists; use {REMEDIES}")
            # A link may lead to any input, which the names did not show.
            needs_proof |= is_reached_by_link(item, located)
        if not needs_proof:
            return output
        from idid_cli.batch.provenance import may_replace

        # The source may have been cropped since, where it is newer or the name is plainly ours.
        source = None if item.tagged or self.existing.update else item.locate(item.path)
        return replace(output, protected=not may_replace(located, source))

    def write(self, picture: Picture, item: Item, warn: Warn) -> None:
        assert item.output is not None
        if item.format is None and picture.format not in FORMATS:
            warn(f"{READ_FORMATS[picture.format]} is not written, so the result is a PNG")
        if item.signed and not picture.recipe:
            picture = replace(picture, recipe=SIGNATURE)
        path, target = item.locate(item.output), target_format(picture, item)
        write_picture(picture, path, target, self.encoding, warn, partial(opening, item))

    def write_bytes(self, data: bytes, item: Item) -> None:
        with opening(item, item.locate(str(item.output))) as file:
            file.write(data)


def names(item: Item, sizes: Sequence[Size]) -> dict[int, str]:
    """Where results of these sizes go, by their index. A size that repeats is made once."""
    if not item.template:
        return {0: str(item.output)}
    named: dict[str, int] = {}
    for index, size in enumerate(sizes):
        path = item.template.filled(size, index)
        if sizes[first := named.setdefault(path, index)] != size:
            raise IdidError(f"{sizes[first]} and {size} would both be written to {path}")
    return {index: path for path, index in named.items()}


def is_reached_by_link(item: Item, path: str) -> bool:
    assert item.template
    start, end = item.template.ends(item.folder)
    real = folded(os.path.realpath(path))
    return not (real.startswith(start) and real.endswith(end))


def opening(item: Item, path: str) -> AbstractContextManager[BinaryIO]:
    if not item.protected:
        return writing(path, item.locate(item.path))
    return confirming(
        path,
        f"{item.output} is also an input, and nothing proves that idid made it from this one; "
        "delete it, or name another output",
    )


def target_format(picture: Picture, item: Item) -> Format:
    return FORMATS[item.format] if item.format else READ_FORMATS[picture.format].written_as
