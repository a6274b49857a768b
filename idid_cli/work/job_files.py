"""A job's way to its files."""

from dataclasses import dataclass, replace
from typing import Any

from idid_cli.batch.jobs import Item
from idid_cli.errors import IdidError
from idid_cli.files.formats import FORMATS, Format
from idid_cli.files.metadata import for_new_size
from idid_cli.files.picture import Frame, Picture, Reading, Warn
from idid_cli.files.reader import read_picture
from idid_cli.files.writer import Encoding, write_picture
from idid_cli.settings import from_options


@dataclass(frozen=True)
class Files:
    max_pixels: int
    encoding: Encoding

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Files":
        return cls(options["max_pixels"], from_options(Encoding, options))

    def read(self, item: Item, warn: Warn) -> Picture:
        return read_picture(item.locate(item.path), Reading(self.max_pixels, warn))

    def read_other(self, item: Item, path: str, role: str, warn: Warn) -> Picture:
        """A second file that the job needs. Its faults are told under its own name."""
        reading = Reading(self.max_pixels, lambda message: warn(f"{role} {path}: {message}"))
        try:
            return read_picture(item.locate(path), reading)
        except IdidError as error:
            raise IdidError(f"{role} {path}: {error}") from None

    def write(self, picture: Picture, item: Item, warn: Warn) -> None:
        assert item.output is not None
        write_picture(
            picture, item.locate(item.output), target_format(picture, item), self.encoding, warn
        )


def target_format(picture: Picture, item: Item) -> Format:
    return FORMATS[item.format or picture.format]


def resized(picture: Picture, frames: list[Frame], recipe: str | None, warn: Warn) -> Picture:
    metadata = for_new_size(picture.metadata, picture.frames[0].size, frames[0].size, warn)
    return replace(picture, frames=frames, metadata=metadata, recipe=recipe)
