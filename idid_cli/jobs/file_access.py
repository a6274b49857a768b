"""A job's way to its files."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.batch.outputs import identity
from idid_cli.core.geometry import Size
from idid_cli.errors import IdidError, Warn
from idid_cli.files.atomic import STANDARD_STREAM, writing
from idid_cli.files.formats import FORMATS, READ_FORMATS, Format
from idid_cli.files.picture import Picture, Reading
from idid_cli.files.reader import decode_picture, read_bytes, read_picture
from idid_cli.files.writer import Encoding, write_picture
from idid_cli.keywords import from_options


class Input:
    """The file of a job. A pipe can be read only once, so its bytes are kept."""

    def __init__(self, item: Item, max_pixels: int) -> None:
        self.item, self.path, self.max_pixels = item, item.locate(item.path), max_pixels
        is_file = self.path != STANDARD_STREAM and os.path.isfile(self.path)
        self.piped = None if is_file else read_bytes(self.path)
        self.has_faults = False
        """The reader had something to warn of."""

    def picture(
        self, warn: Warn, *, labels: bool = False, reduction: Callable[[Size], int] | None = None
    ) -> Picture:
        def note_fault(message: str) -> None:
            self.has_faults = True
            warn(message)

        reading = Reading(self.max_pixels, note_fault, labels, reduction)
        if self.piped is None:
            return read_picture(self.path, reading)
        return decode_picture(self.piped, reading)

    def data(self) -> bytes:
        return read_bytes(self.path) if self.piped is None else self.piped

    def row(self, picture: Picture, output: Item, size: Size, written: bool) -> Row:
        path, first = output.locate(str(output.output)), picture.frames[0].size
        is_file = written and path != STANDARD_STREAM and os.path.isfile(path)
        return {
            "input": self.item.path,
            "output": output.output,
            "input_width": first.width,
            "input_height": first.height,
            **size._asdict(),
            "input_bytes": os.path.getsize(self.path) if self.piped is None else len(self.piped),
            "bytes": os.path.getsize(path) if is_file else None,
        }


@dataclass(frozen=True)
class Files:
    max_pixels: int
    encoding: Encoding
    overwrite: bool = False
    skip_existing: bool = False
    dry_run: bool = False

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Files":
        return from_options(cls, options | {"encoding": from_options(Encoding, options)})

    def open(self, item: Item) -> Input:
        return Input(item, self.max_pixels)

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
        for index, output in self.outputs(item, sizes).items():
            yield make(index, output) if output else Skipped()

    def outputs(self, item: Item, sizes: Sequence[Size]) -> dict[int, Item | None]:
        """Where results of these sizes go, by their index; None for one that is skipped.

        Names that hold a size can be checked only now, and all are before any is written.
        """
        if not item.template:
            return {0: item}
        named: dict[str, int] = {}
        for index, size in enumerate(sizes):
            path = item.template.filled(size, index)
            if sizes[first := named.setdefault(path, index)] != size:
                raise IdidError(f"{sizes[first]} and {size} would both be written to {path}")
        read = {identity(item.locate(path)) for path in (item.path, *item.template.at_risk)}
        wanted: dict[int, Item | None] = dict.fromkeys(named.values())
        for path, index in named.items():
            exists = os.path.isfile(item.locate(path))
            if exists and self.skip_existing:
                continue
            if identity(item.locate(path)) in read:
                raise IdidError(f"{path}: the output is also an input, and would be overwritten")
            if exists and not self.overwrite:
                raise IdidError(f"{path} exists; use --overwrite or --skip-existing")
            wanted[index] = replace(item, output=path, template=None)
        return wanted

    def write(self, picture: Picture, item: Item, warn: Warn) -> None:
        assert item.output is not None
        if item.format is None and picture.format not in FORMATS:
            warn(f"{READ_FORMATS[picture.format]} is not written, so the result is a PNG")
        write_picture(
            picture, item.locate(item.output), target_format(picture, item), self.encoding, warn
        )

    def write_bytes(self, data: bytes, item: Item) -> None:
        with writing(item.locate(str(item.output))) as file:
            file.write(data)


def target_format(picture: Picture, item: Item) -> Format:
    return FORMATS[item.format] if item.format else READ_FORMATS[picture.format].written_as
