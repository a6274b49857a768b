"""TIFF's directories of tags, edited in place.

A maker note points into the block around it, and cameras choose field types freely. So nothing
is written anew: a value changes where it lies, and what does not fit there goes at the end.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

MAIN, CAMERA, GPS, INTEROP = 0, 0x8769, 0x8825, 0xA005
"""A directory goes by the tag that points to it."""
PARENTS = {CAMERA: MAIN, GPS: MAIN, INTEROP: CAMERA}
ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 2, 3, 4, 5, 7, 10
LAYOUTS = dict(enumerate(("B", "s", "H", "I", "II", "b", "s", "h", "i", "ii", "f", "d", "I"), 1))
LAYOUTS |= {16: "Q", 18: "Q", 129: "s"}
"""Each field type, for `struct`."""
ORDERS = {b"II": "<", b"MM": ">"}
THUMBNAIL_PLACES = ((0x201, 0x202), (0x111, 0x117))


class DamagedDirectory(ValueError):
    pass


class Entry(NamedTuple):
    kind: int
    items: int
    slot: bytes
    """The value if it fits, and otherwise its offset."""

    @property
    def length(self) -> int:
        return self.items * struct.calcsize("<" + LAYOUTS.get(self.kind, "0s"))


class Structure(NamedTuple):
    """Reads a TIFF or an EXIF block."""

    data: bytes | bytearray
    order: str
    big: bool = False

    def offset(self, slot: bytes | bytearray) -> int:
        return int.from_bytes(slot, "little" if self.order == "<" else "big")

    def entries(self, at: int) -> dict[int, Entry]:
        start, layout = (at + 8, "HHQ8s") if self.big else (at + 2, "HHI4s")
        rows = struct.Struct(self.order + layout)
        end = start + self.offset(self.data[at:start]) * rows.size
        if at < 8 or end > len(self.data):
            raise DamagedDirectory
        return {tag: Entry(*rest) for tag, *rest in rows.iter_unpack(self.data[start:end])}

    def span(self, entry: Entry) -> range:
        """Where a value lies. Empty if it is in its slot, or beyond the data."""
        at = self.offset(entry.slot)
        outside = entry.length > len(entry.slot) and at + entry.length <= len(self.data)
        return range(at, at + entry.length) if outside else range(0)

    def value(self, entry: Entry | None) -> bytes:
        if entry and entry.length <= len(entry.slot):
            return entry.slot[: entry.length]
        span = self.span(entry) if entry else range(0)
        return bytes(self.data[span.start : span.stop])

    def numbers(self, entry: Entry | None) -> list[float]:
        """Empty unless the value is a few finite numbers."""
        if not entry or entry.items > 256 or (layout := LAYOUTS.get(entry.kind, "s")) == "s":
            return []
        rows = struct.iter_unpack(self.order + layout, self.value(entry))
        found: list[Any] = [row[0] if len(row) == 1 else row[1] and Fraction(*row) for row in rows]
        return found if all(map(math.isfinite, found)) else []

    def number(self, entry: Entry | None, default: float = 0) -> float:
        return (self.numbers(entry) or [default])[0]

    def child(self, entry: Entry) -> int:
        return int(self.number(entry, self.offset(entry.slot)))


@dataclass
class Directory:
    at: int = 0
    room: int = -1
    """How many entries fit at `at`."""
    entries: dict[int, Entry] = field(default_factory=dict)
    changed: bool = False

    @property
    def link(self) -> int:
        return self.at + 2 + 12 * self.room


class Block:
    """An EXIF block."""

    def __init__(self, data: bytes | None = None, order: str = ">") -> None:
        self.data = bytearray(data or (b"MM\0*" if order == ">" else b"II*\0") + bytes(4))
        if bytes(self.data[:4]) not in (b"MM\0*", b"II*\0"):
            raise DamagedDirectory
        self.order = ORDERS[bytes(self.data[:2])]
        self.reader = Structure(self.data, self.order)
        first = self.directory_at(self.reader.offset(self.data[4:8])) if data else Directory()
        self.directories = {MAIN: first}
        self.has_lost_parts = False
        for child, parent in PARENTS.items():
            if pointer := self.entry(parent, child):
                try:
                    self.directories[child] = self.directory_at(self.reader.child(pointer))
                except DamagedDirectory:
                    self.has_lost_parts |= self.reader.child(pointer) != 0
                    self.remove(parent, child)

    def directory_at(self, at: int) -> Directory:
        entries = self.reader.entries(at)
        return Directory(at, self.reader.offset(self.data[at : at + 2]), entries)

    def tags(self, place: int) -> dict[int, Entry]:
        return self.directories[place].entries if place in self.directories else {}

    def entry(self, place: int, tag: int) -> Entry | None:
        return self.tags(place).get(tag)

    def value(self, place: int, tag: int) -> bytes:
        return self.reader.value(self.entry(place, tag))

    def numbers(self, place: int, tag: int) -> list[float]:
        return self.reader.numbers(self.entry(place, tag))

    def number(self, place: int, tag: int, default: float = 0) -> float:
        return self.reader.number(self.entry(place, tag), default)

    def spans(self) -> Iterator[range]:
        yield range(8)
        for directory in self.directories.values():
            yield range(directory.at, directory.link + 4)
            yield from map(self.reader.span, directory.entries.values())

    def users_of(self, span: range) -> int:
        return sum(other.start < span.stop and span.start < other.stop for other in self.spans())

    def append(self, value: bytes) -> int:
        self.data += bytes(len(self.data) % 2) + value
        return len(self.data) - len(value)

    def put(self, place: int, tag: int, kind: int, value: bytes, at: int | None = None) -> None:
        """`at` is where the value already lies."""
        old = self.entry(place, tag)
        span = self.reader.span(old) if old else range(0)
        if len(value) <= 4:
            slot = value.ljust(4, b"\0")
        elif old and len(span) == len(value) and self.users_of(span) == 1:
            self.data[span.start : span.stop], slot = value, old.slot
        else:
            slot = struct.pack(self.order + "I", at or self.append(value))
        directory = self.directories.setdefault(place, Directory())
        directory.entries[tag] = Entry(kind, len(value) // Entry(kind, 1, b"").length, slot)
        directory.changed = True

    def put_numbers(self, place: int, tag: int, kind: int, values: Sequence[float]) -> None:
        """Whole numbers take the wider type where they need it."""
        if kind == RATIONAL:
            flat = [part for value in values for part in as_ratio(value)]
        else:
            flat = [min(max(0, round(value)), 2**32 - 1) for value in values]
            kind = SHORT if kind == SHORT and max(flat) < 65536 else LONG
        self.put(place, tag, kind, struct.pack(f"{self.order}{len(flat)}{LAYOUTS[kind][0]}", *flat))

    def update(self, place: int, tag: int, *values: float) -> None:
        """Change a tag only if it is there, in its own type if that is a standard one."""
        if (entry := self.entry(place, tag)) and self.numbers(place, tag) != list(values):
            is_fraction = entry.kind in (RATIONAL, SIGNED_RATIONAL, 11, 12)
            self.put_numbers(place, tag, RATIONAL if is_fraction else entry.kind, values)

    def remove(self, place: int, tag: int) -> None:
        if self.tags(place).pop(tag, None):
            self.directories[place].changed = True

    def drop_thumbnail(self) -> None:
        """Unlink the second directory, and wipe it and its picture."""
        link = self.directories[MAIN].link
        at = self.reader.offset(self.data[link : link + 4])
        if not at or self.users_of(range(link, link + 4)) > 1:
            return
        self.data[link : link + 4] = bytes(4)
        try:
            second = self.directory_at(at)
        except DamagedDirectory:
            return
        spans = [range(at, second.link + 4), *map(self.reader.span, second.entries.values())][:32]
        for tags in THUMBNAIL_PLACES:
            starts, lengths = (self.reader.numbers(second.entries.get(tag)) for tag in tags)
            spans += [range(int(a), int(a + n)) for a, n in zip(starts, lengths, strict=False)]
        owned = [span for span in spans if span.start > 0 and not self.users_of(span)]
        for span in owned:
            self.data[span.start : span.stop] = bytes(len(self.data[span.start : span.stop]))
        # Zeros before the thumbnail may be another's: Nikon's maker note runs past its stated end.
        used = max(len(self.data.rstrip(b"\0")), *(span.stop for span in self.spans()))
        del self.data[min((s.start for s in owned if s.start >= used), default=len(self.data)) :]

    def __bytes__(self) -> bytes:
        for place in (INTEROP, CAMERA, GPS, MAIN):
            directory = self.directories.get(place)
            if directory and (directory.changed or not directory.at):
                self.store(place, directory)
        return bytes(self.data)

    def store(self, place: int, directory: Directory) -> None:
        entries = sorted(directory.entries.items())
        if len(entries) > 65535:
            raise DamagedDirectory
        rows = (struct.pack(self.order + "HHI4s", tag, *entry) for tag, entry in entries)
        table = struct.pack(self.order + "H", len(entries)) + b"".join(rows)
        if directory.at:
            self.data[directory.at : directory.link] = bytes(directory.link - directory.at)
        if len(entries) <= directory.room:
            self.data[directory.at : directory.at + len(table)] = table
        else:
            directory.at = self.append(table + bytes(4))
            pointer = struct.pack(self.order + "I", directory.at)
            if place == MAIN:
                self.data[4:8] = pointer
            else:
                self.put(PARENTS[place], place, LONG, pointer)
        directory.room, directory.changed = len(entries), False


def as_ratio(value: float) -> tuple[int, int]:
    """The nearest fraction whose parts fit 31 bits, since some readers take them as signed."""
    largest = 2**31 - 1
    exact = Fraction(min(max(value, 0), largest))
    limit = largest // max(1, math.ceil(exact))
    near = exact.limit_denominator(limit if isinstance(value, Fraction) else min(limit, 10**6))
    return near.numerator, near.denominator
