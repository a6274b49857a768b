"""XMP packets, edited in place: bytes outside an edit stay as their writer left them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

_ADOBE, _GOOGLE = "http://ns.adobe.com/", "http://ns.google.com/photos/"
NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "crs": _ADOBE + "camera-raw-settings/1.0/",
    "xmp": _ADOBE + "xap/1.0/",
    "xmpRights": _ADOBE + "xap/1.0/rights/",
    "xmpNote": _ADOBE + "xmp/note/",
    "tiff": _ADOBE + "tiff/1.0/",
    "exif": _ADOBE + "exif/1.0/",
    "photoshop": _ADOBE + "photoshop/1.0/",
    "hdrgm": _ADOBE + "hdr-gain-map/1.0/",
    "stArea": _ADOBE + "xmp/sType/Area#",
    "stDim": _ADOBE + "xap/1.0/sType/Dimensions#",
    "GPano": _GOOGLE + "1.0/panorama/",
    "GCamera": _GOOGLE + "1.0/camera/",
    "GDepth": _GOOGLE + "1.0/depthmap/",
    "GImage": _GOOGLE + "1.0/image/",
    "GFocus": _GOOGLE + "1.0/focus/",
    "GAudio": _GOOGLE + "1.0/audio/",
    "Container": _GOOGLE + "1.0/container/",
    "Item": _GOOGLE + "1.0/container/item/",
    "Device": _GOOGLE + "dd/1.0/device/",
    "HDRGainMap": "http://ns.apple.com/HDRGainMap/1.0/",
    "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
}
PREFIXES = {uri.rstrip("/#"): prefix for prefix, uri in NAMESPACES.items()}
EMPTY = (
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{NAMESPACES["rdf"]}">'
    "</rdf:RDF></x:xmpmeta>"
).encode()
DEEPEST = 100
"""Levels of elements. Real packets have about ten."""

START_TAG = re.compile(rb"""<[^\s/>]++((?:[^"'>]++|"[^"]*+"|'[^']*+')*+)>""")
ATTRIBUTE = re.compile(rb"""\s++([^\s=]++)\s*+=\s*+("[^"]*+"|'[^']*+')""")
# The parser only finds positions. So it is shown no entities to expand, and no bytes to refuse.
MASK = bytes(32 if n < 32 else 95 if n == 38 or n > 126 else n for n in range(256))


class DamagedPacket(ValueError):
    pass


@dataclass(eq=False)
class Node:
    """An element or an attribute. RDF lets a simple property be either."""

    name: str
    """With the usual prefix, whichever the packet uses."""
    outer: slice
    inner: slice
    children: list["Node"] = field(default_factory=list)

    def walk(self) -> Iterator["Node"]:
        pending = self.children[::-1]
        while pending:
            yield (node := pending.pop())
            pending += node.children[::-1]

    def all(self, *names: str) -> list["Node"]:
        return [node for node in self.walk() if node.name in names]

    def find(self, name: str) -> "Node | None":
        return next((node for node in self.walk() if node.name == name), None)


class Packet:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.root = Node("", slice(0, len(data)), slice(0, len(data)))
        self.edits: list[tuple[slice, bytes]] = []
        self._open = [self.root]
        self._prefixes: dict[str, str] = {}
        self._parser = expat.ParserCreate("US-ASCII")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._masked = data.translate(MASK)
        try:
            self._parser.Parse(self._masked, True)
        except expat.ExpatError:
            # What follows a whole packet is padding or junk, which readers pass over.
            if len(self._open) > 1 or not self.root.children:
                raise DamagedPacket from None

    def _usual(self, name: str) -> str:
        prefix, colon, local = name.partition(":")
        if prefix == "xmlns":
            return f"xmlns:{self._prefixes.get(local, local)}"
        return self._prefixes.get(prefix, prefix) + colon + local

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = START_TAG.match(self._masked, self._parser.CurrentByteIndex)
        if not tag or len(self._open) > DEEPEST:
            raise DamagedPacket
        for key, uri in attributes.items():
            if key.startswith("xmlns:"):
                self._prefixes[key[6:]] = PREFIXES.get(uri.rstrip("/#"), key[6:])
        node = Node(self._usual(name), slice(*tag.span()), slice(tag.end(), tag.end()))
        at = tag.start(1)
        while found := ATTRIBUTE.match(self._masked, at, tag.end()):
            value, at = slice(found.start(2) + 1, found.end(2) - 1), found.end()
            node.children.append(Node(self._usual(found[1].decode()), slice(*found.span()), value))
        self._open[-1].children.append(node)
        self._open.append(node)

    def _end(self, name: str) -> None:
        node, at = self._open.pop(), self._parser.CurrentByteIndex
        if self.data[node.outer.stop - 2] != ord("/"):
            node.inner = slice(node.inner.start, at)
            node.outer = slice(node.outer.start, self.data.index(b">", at) + 1)

    def descriptions(self) -> list[Node]:
        top = self.root.find("rdf:RDF")
        return [n for n in top.children if n.name == "rdf:Description"] if top else []

    def properties(self) -> list[Node]:
        nodes = (node for description in self.descriptions() for node in description.children)
        return [node for node in nodes if not node.name.startswith(("xml", "rdf:", "about"))]

    def is_simple(self, node: Node) -> bool:
        """Whether it holds no elements."""
        return all(child.outer.start < node.inner.start for child in node.children)

    def text(self, node: Node | None) -> bytes:
        return self.data[node.inner].strip() if node else b""

    def number(self, node: Node | None) -> float | None:
        found = re.fullmatch(
            rb"([-+]?[\d.]{1,40}(?:[eE][-+]?\d\d?)?)(?:/(\d{1,20}))?", self.text(node)
        )
        try:
            return float(found[1]) / int(found[2] or 1) if found else None
        except (ValueError, ZeroDivisionError):
            return None

    def put(self, node: Node | None, text: str) -> None:
        if node:
            self.edits.append((node.inner, text.encode()))

    def remove(self, *nodes: Node) -> None:
        self.edits += [(node.outer, b"") for node in nodes]

    def add(self, description: bytes) -> None:
        top = self.root.find("rdf:RDF")
        if not top or top.inner.stop == top.outer.stop:
            raise DamagedPacket
        self.edits.append((slice(top.inner.stop, top.inner.stop), description))

    def __bytes__(self) -> bytes:
        pieces, at = [], 0
        for span, replacement in sorted(self.edits, key=lambda edit: edit[0].start):
            # An edit inside something that is removed falls away with it.
            if span.start >= at:
                pieces += [self.data[at : span.start], replacement]
                at = span.stop
        return b"".join([*pieces, self.data[at:]])
