"""From files, folders and patterns to a list of images."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from typing import NamedTuple

from idid_cli.batch.paths import comparable
from idid_cli.errors import IdidError, OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import READ_BY_SUFFIX, sniff_file, suffix_of

WILDCARD = re.compile(r"[*?\[]")
HOUSEKEEPING = {
    *("@eadir", "#recycle", "#snapshot", "@recycle", "@recently-snapshot", "@__thumb"),
    *("__macosx", "$recycle.bin", "system volume information", "lost+found"),
}
"""Folders in which a NAS or a system keeps thumbnails and deleted files. They count as hidden."""


class Source(NamedTuple):
    path: str
    relative: str
    """Its place in a mirrored tree."""
    named: bool
    """Given by the user, not found in a folder or by a pattern."""


@dataclass
class FoundInputs:
    recursive: bool = False
    excluded: str | None = None
    """An output folder, which is not read back."""
    also: Callable[[str], bool] | None = None
    """Tells the files that count as inputs though they are no images."""
    sources: list[Source] = field(default_factory=list)
    failures: list[tuple[str, str]] = field(default_factory=list)
    strays: int = 0
    unentered: int = 0
    only_files: bool = True

    def add_all(self, arguments: Sequence[str], list_path: str | None = None) -> "FoundInputs":
        if STANDARD_STREAM in arguments and (len(arguments) > 1 or list_path):
            raise OptionError("standard input (-) cannot be mixed with other inputs")
        for argument in arguments:
            # A shell's * gives these too.
            if len(arguments) > 1 and os.path.basename(argument).lower() in HOUSEKEEPING:
                self.strays += 1
            else:
                self.add(argument)
        if list_path is not None:
            self.add_list(list_path)
        # Overlapping arguments name a file twice, but it is one job.
        unique = {(os.path.abspath(s.path), s.relative): s for s in self.sources}
        self.sources = list(unique.values())
        return self

    def add(self, argument: str) -> None:
        if argument != STANDARD_STREAM and os.path.isdir(argument):
            root, found = argument, self.files_in(argument)
        elif is_pattern(argument):
            root, parts = split_pattern(argument)
            found = self.matches(root, parts)
        else:
            name = "stdin" if argument == STANDARD_STREAM else os.path.basename(argument)
            self.sources.append(Source(argument, name, named=True))
            return
        self.only_files, count = False, len(self.sources)
        for path in found:
            if self.is_input(path):
                self.sources.append(Source(path, os.path.relpath(path, root or "."), named=False))
            else:
                self.strays += 1
        if len(self.sources) == count:
            self.failures.append((argument, "no images found"))

    def add_list(self, list_path: str) -> None:
        """Its entries are files, not patterns. `find` lists the folders too, which are left out."""
        from idid_cli.batch import lists

        self.only_files, count = False, len(self.sources)
        for entry in lists.read_list(list_path):
            path = os.path.join(".", entry) if entry == STANDARD_STREAM else entry
            is_wanted = not os.path.exists(path) or (os.path.isfile(path) and self.is_input(path))
            if is_wanted and not is_housekeeping(path):
                self.sources.append(Source(path, lists.place_of(path), named=True))
            elif not os.path.isdir(path):
                self.strays += 1
        if len(self.sources) == count:
            self.failures.append((list_path, "the list names no images"))

    def is_input(self, path: str) -> bool:
        """An image's name on other content is a damaged image, which must fail and not vanish."""
        is_image = suffix_of(path) in READ_BY_SUFFIX or sniff_file(path)
        return bool(is_image or (self.also and self.also(path)))

    def entries(self, folder: str) -> list[str]:
        try:
            return [os.path.join(folder, name) for name in sorted(os.listdir(folder or "."))]
        except OSError as error:
            self.failures.append((folder, str(error.strerror).lower()))
            return []

    def may_enter(self, folder: str, trail: tuple[str, ...]) -> bool:
        """A link to a folder that we came through, or to one above it, is a loop."""
        real = comparable(folder)
        if self.excluded and real == comparable(self.excluded):
            return False
        return not any(visited.startswith(real) for visited in trail)

    def files_in(self, folder: str, trail: tuple[str, ...] = ()) -> Iterator[str]:
        trail = (*trail, comparable(folder))
        for path in self.entries(folder):
            if is_hidden(path) or is_special(path):
                self.strays += 1
            elif not os.path.isdir(path):
                yield path
            elif self.may_enter(path, trail):
                if self.recursive:
                    yield from self.files_in(path, trail)
                else:
                    self.unentered += 1

    def matches(
        self, folder: str, parts: Sequence[str], trail: tuple[str, ...] = ()
    ) -> Iterator[str]:
        """Like glob, which would follow a loop of links under `**`."""
        pattern, rest = parts[0], parts[1:]
        if pattern == "**":
            yield from self.matches(folder, rest or ["*"], trail)
            pattern, rest = "*", parts
        trail = (*trail, comparable(folder))
        for path in self.entries(folder):
            if not fnmatch(os.path.basename(path), pattern) or is_special(path):
                continue
            if is_hidden(path) and not pattern.startswith("."):
                continue
            if not os.path.isdir(path):
                yield from () if rest else [path]
            elif self.may_enter(path, trail):
                if rest:
                    yield from self.matches(path, rest, trail)
                elif self.recursive:
                    yield from self.files_in(path, trail)


def is_pattern(argument: str) -> bool:
    return bool(WILDCARD.search(argument)) and not os.path.lexists(argument)


def split_pattern(pattern: str) -> tuple[str, Sequence[str]]:
    """The folder that it starts from, and the parts after that."""
    from pathlib import PurePath

    parts = PurePath(pattern).parts
    fixed = next(index for index, part in enumerate(parts) if WILDCARD.search(part))
    return os.path.join("", *parts[:fixed]), parts[fixed:]


def expanded(arguments: Sequence[str]) -> Iterator[str]:
    """With each pattern replaced by its files of any kind, which Windows' shells leave to us."""
    for argument in arguments:
        if not is_pattern(argument):
            yield argument
        elif found := list(FoundInputs().matches(*split_pattern(argument))):
            yield from found
        else:
            raise IdidError(f"{argument}: no such file or directory")


def is_hidden(path: str) -> bool:
    name = os.path.basename(path)
    return name.startswith(".") or name.lower() in HOUSEKEEPING


def is_housekeeping(path: str) -> bool:
    """What `find` lists and no user means. macOS keeps a file's attributes in `._NAME`."""
    *folders, name = os.path.normpath(path).lower().split(os.sep)
    return not HOUSEKEEPING.isdisjoint(folders) or (name.startswith("._") and not sniff_file(path))


def is_special(path: str) -> bool:
    """A pipe or a device, where reading could wait for ever."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
