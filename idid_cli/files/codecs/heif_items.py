"""The items of an AVIF or HEIC file: pictures and metadata, with their properties and links."""

import struct
from dataclasses import dataclass, field

from idid_cli.files.codecs.boxes import box, boxes
from idid_cli.files.picture import Chunk, Truncated

ESSENTIAL = 0x8000
MOST_EXTENTS = 1 << 17
"""Twice the tiles of the largest grid, which is 256×256."""


class Fields:
    """Reads big-endian numbers from a box that starts with a version and flags."""

    def __init__(self, body: memoryview) -> None:
        self.body, self.at = body, 0
        self.version, self.flags = self.take(1), self.take(3)

    def take(self, size: int) -> int:
        self.at += size
        if self.at > len(self.body):
            raise Truncated
        return int.from_bytes(self.body[self.at - size : self.at])


@dataclass
class HeifItem:
    kind: bytes = b""
    content_type: bytes = b""
    entry: bytes = b""
    """Its box in the list of items."""
    pieces: list[memoryview] = field(default_factory=list)
    properties: list[int] = field(default_factory=list)
    """Places in the file's list, from 1, with the ESSENTIAL bit."""


class HeifItems:
    def __init__(self, data: bytes) -> None:
        self.top = list(boxes(data))
        meta = next((each.body for each in self.top if each.name == b"meta"), memoryview(b""))
        self.parts = {each.name: each.body for each in boxes(meta, 4)}
        self.items: dict[int, HeifItem] = {}
        self.links: list[tuple[bytes, int, list[int]]] = []
        self.properties: list[Chunk] = []
        self.primary = int.from_bytes(self.parts.get(b"pitm", b"")[4:])
        readers = {b"iinf": self.read_list, b"iref": self.read_links, b"iprp": self.read_properties}
        for name, read in readers.items():
            if name in self.parts:
                read(self.parts[name])
        if b"iloc" in self.parts:
            self.read_places(self.parts[b"iloc"], memoryview(data))

    def item(self, number: int) -> HeifItem:
        return self.items.setdefault(number, HeifItem())

    def read_list(self, body: memoryview) -> None:
        for each in boxes(body, 8 if Fields(body).version else 6):
            fields = Fields(each.body)
            item = self.item(fields.take(4 if fields.version > 2 else 2))
            rest = bytes(each.body[fields.at + 2 :])
            item.kind, item.content_type = rest[:4], b"".join(rest[4:].split(b"\0", 2)[1:2])
            item.entry = box(b"infe", each.body)

    def read_links(self, body: memoryview) -> None:
        size = 4 if Fields(body).version else 2
        for name, _, link, _ in boxes(body, 4):
            targets = [
                int.from_bytes(link[at : at + size]) for at in range(size + 2, len(link), size)
            ]
            self.links.append((name, int.from_bytes(link[:size]), targets))

    def read_properties(self, body: memoryview) -> None:
        for each in boxes(body):
            if each.name == b"ipco":
                self.properties = [(one.name, bytes(one.body)) for one in boxes(each.body)]
            elif each.name == b"ipma":
                fields = Fields(each.body)
                for _ in range(fields.take(4)):
                    item = self.item(fields.take(4 if fields.version else 2))
                    for _ in range(fields.take(1)):
                        place = fields.take(2 if fields.flags & 1 else 1)
                        item.properties.append(
                            place if fields.flags & 1 else place & 127 | (place & 128) << 8
                        )

    def read_places(self, body: memoryview, data: memoryview) -> None:
        fields, extents = Fields(body), 0
        (offset, length), (base, index) = divmod(fields.take(1), 16), divmod(fields.take(1), 16)
        wide = 4 if fields.version > 1 else 2
        for _ in range(fields.take(wide)):
            item = self.item(fields.take(wide))
            is_inline = fields.version and fields.take(2) & 15 == 1
            source = self.parts.get(b"idat", memoryview(b"")) if is_inline else data
            fields.take(2)
            start, count = fields.take(base), fields.take(2)
            if (extents := extents + count) > MOST_EXTENTS:
                raise ValueError("it lists too many pieces")
            for _ in range(count):
                fields.take(index if fields.version else 0)
                at, size = start + fields.take(offset), fields.take(length)
                item.pieces.append(source[at : at + size] if size else source[at:])
            if sum(map(len, item.pieces)) > len(data):
                raise ValueError("an item is larger than the file")

    def properties_of(self, number: int) -> list[Chunk]:
        places = (place & ~ESSENTIAL for place in self.items.get(number, HeifItem()).properties)
        return [self.properties[place - 1] for place in places if 0 < place <= len(self.properties)]

    def linked_to(self, number: int, kind: bytes) -> list[int]:
        return [
            source for name, source, targets in self.links if name == kind and number in targets
        ]

    def add_property(self, name: bytes, body: bytes) -> None:
        self.properties.append((name, body))
        self.items[self.primary].properties.append(len(self.properties))

    def add_description(self, kind: bytes, content_type: bytes, body: bytes) -> None:
        number = max(self.items) + 1
        names = b"\0" + (content_type and content_type + b"\0")
        entry = box(b"infe", struct.pack(">B3xH2x4s", 2, number, kind), names)
        self.items[number] = HeifItem(kind, content_type, entry, [memoryview(body)])
        self.links.append((b"cdsc", number, [self.primary]))

    def serialised(self) -> list[bytes | memoryview]:
        """Of a still that an encoder has just made."""
        brands = box(b"ftyp", self.top[0].body)
        # Metadata goes first, where a reader finds it without loading the picture.
        stored = sorted(self.items.items(), key=lambda pair: pair[1].kind not in (b"Exif", b"mime"))
        start = len(brands) + len(self.meta(stored, 0)) + 8
        pieces = [piece for _, item in stored for piece in item.pieces]
        return [
            brands,
            self.meta(stored, start),
            struct.pack(">I4s", 8 + sum(map(len, pieces)), b"mdat"),
            *pieces,
        ]

    def meta(self, stored: list[tuple[int, HeifItem]], at: int) -> bytes:
        places = {}
        for number, item in stored:
            length = sum(map(len, item.pieces))
            places[number], at = struct.pack(">H2xHII", number, 1, at, length), at + length
        items, count = sorted(self.items.items()), len(self.items)
        links = (
            box(kind, struct.pack(f">{len(to) + 2}H", source, len(to), *to))
            for kind, source, to in self.links
        )
        uses = [
            struct.pack(f">HB{len(i.properties)}H", n, len(i.properties), *i.properties)
            for n, i in items
            if i.properties
        ]
        parts = {name: box(name, body) for name, body in self.parts.items() if name != b"idat"} | {
            b"iloc": box(
                b"iloc", struct.pack(">4xBxH", 0x44, count), *(places[n] for n, _ in items)
            ),
            b"iinf": box(b"iinf", struct.pack(">4xH", count), *(item.entry for _, item in items)),
            b"iref": box(b"iref", bytes(4), *links) if self.links else b"",
            b"iprp": box(
                b"iprp",
                box(b"ipco", *(box(*each) for each in self.properties)),
                box(b"ipma", struct.pack(">II", 1, len(uses)), *uses),
            ),
        }
        return box(b"meta", bytes(4), *parts.values())
