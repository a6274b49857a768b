"""What XMP says about the pixels and the file, and XMP as the home of other formats' captions."""

import re
from codecs import BOM_UTF8
from collections.abc import Mapping, Sequence

from idid_cli.files.metadata import regions
from idid_cli.files.metadata.change import Change
from idid_cli.files.metadata.hidden_pictures import spells_picture
from idid_cli.files.metadata.packets import EMPTY, NAMESPACES, Node, Packet
from idid_cli.files.picture import CREDENTIALS, DEPTH_MAP, GAIN_MAP, SECOND_PICTURE, VIDEO

STALE = (
    "tiff:ImageWidth",
    "tiff:ImageLength",
    "tiff:XResolution",
    "tiff:YResolution",
    "exif:PixelXDimension",
    "exif:PixelYDimension",
    "exif:SubjectArea",
    "exif:SubjectLocation",
)
"""Copies of EXIF's values."""
EXTENSION_POINTER = "xmpNote:HasExtendedXMP"
JPEG_ROOM = 65502
"""The longest packet that XMP's specification allows in one JPEG segment."""
ATTACHMENTS = {
    "GCamera:MotionPhoto": VIDEO,
    "GCamera:MicroVideo": VIDEO,
    "hdrgm:": GAIN_MAP,
    "HDRGainMap:": GAIN_MAP,
    "Device:": DEPTH_MAP,
    "GDepth:": DEPTH_MAP,
    "GFocus:": DEPTH_MAP,
    "GImage:": SECOND_PICTURE,
    "LImage:": SECOND_PICTURE,
    "GAudio:": "sound",
    "xmp:Thumbnails": None,
    "xmp:PageInfo": None,
    "Container:": None,
    EXTENSION_POINTER: "extended XMP",
}
"""The starts of properties that hold or declare other media, which are not carried on."""
PICTURE_TABLES = ("crs:MaskDigest", "crs:pm_patch", "crs:pm_patch_mask", "crs:pm_patch_variation")
"""Lightroom's. Each names a table that holds a mask's or a retouch's pixels."""
C2PA_LINK = re.compile(rb"self#jumbf|https?://")
"""How C2PA uses Dublin Core's provenance, which is otherwise a line of history."""
ARRAYS = {
    "dc:creator": "Seq",
    "dc:subject": "Bag",
    "photoshop:SupplementalCategories": "Bag",
} | dict.fromkeys(("dc:rights", "dc:title", "dc:description", "xmpRights:UsageTerms"), "Alt")
NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_utf8(data: bytes) -> bytes:
    if b"\0" in data[:4] and data[:2] != b"\0\0":
        is_big = data[0] in (0, 0xFE)
        data = data.decode("utf-16-be" if is_big else "utf-16-le", "replace").encode()
    return data.strip(b"\0").removeprefix(BOM_UTF8)


def drop_attachments(packet: Packet) -> list[str]:
    """Returns what was held or declared."""
    tables = {
        f"crs:Table_{packet.text(n).decode('latin-1')}" for n in packet.root.all(*PICTURE_TABLES)
    }
    declarations = [f"xmlns:{start[:-1]}" for start in ATTACHMENTS if start.endswith(":")]
    names: list[str | None] = []

    def search(parent: Node) -> None:
        for node in parent.children:
            start = next((start for start in ATTACHMENTS if node.name.startswith(start)), None)
            if start:
                names.append(ATTACHMENTS[start] if packet.text(node) != b"0" else None)
            elif node.name in tables:
                names.append("Lightroom's masks")
            elif node.name == "dcterms:provenance" and C2PA_LINK.search(packet.data[node.outer]):
                names.append(CREDENTIALS)
            elif packet.is_simple(node) and spells_picture(packet.text(node)):
                names.append(SECOND_PICTURE)
            elif node.name not in declarations:
                search(node)
                continue
            packet.remove(node)

    search(packet.root)
    return [name for name in names if name]


def follow(packet: Packet, change: Change) -> list[str]:
    """Returns what had to go."""
    packet.remove(*packet.root.all(*STALE))
    nodes = [packet.root.find(f"exif:FocalPlane{axis}Resolution") for axis in "XY"]
    x, y = map(packet.number, nodes)
    if x and y:
        for node, value in zip(nodes, change.lengths(x, y), strict=True):
            packet.put(node, f"{round(value * 1000)}/1000")
    return regions.follow(packet, change)


def escaped(text: str) -> str:
    text = NOT_IN_XML.sub("", text).strip()
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def description(properties: Mapping[str, Sequence[str]]) -> bytes:
    prefixes = dict.fromkeys(["rdf", *(name.partition(":")[0] for name in properties)])
    parts = ['<rdf:Description rdf:about=""', *(f' xmlns:{p}="{NAMESPACES[p]}"' for p in prefixes)]
    parts.append(">")
    for name, values in properties.items():
        body, kind = "; ".join(map(escaped, values)), ARRAYS.get(name)
        if kind == "Alt":
            body = f'<rdf:li xml:lang="x-default">{body}</rdf:li>'
        elif kind:
            body = "".join(f"<rdf:li>{escaped(value)}</rdf:li>" for value in values)
        parts += [f"<{name}>", f"<rdf:{kind}>{body}</rdf:{kind}>" if kind else body, f"</{name}>"]
    return "".join([*parts, "</rdf:Description>"]).encode()


def with_properties(
    data: bytes | None, properties: Mapping[str, Sequence[str]]
) -> tuple[bytes | None, set[str]]:
    """Add what the packet lacks. Also returns the names for which it says something else."""
    if not properties:
        return data, set()
    from html import unescape

    packet = Packet(data or EMPTY)
    top = packet.root.find("rdf:RDF")
    if not top or top.inner.stop == top.outer.stop:
        return data, set(properties)
    present = {node.name: node for node in packet.properties() if node.name in properties}
    said = {
        name: unescape(packet.text(node).decode(errors="replace")) for name, node in present.items()
    }
    differing = {
        name
        for name, text in said.items()
        if not all(" ".join(v.split()) in " ".join(text.split()) for v in properties[name][:500])
    }
    if missing := {name: values for name, values in properties.items() if name not in present}:
        packet.add(description(missing))
    return bytes(packet), differing


def merged(standard: bytes, extension: bytes) -> bytes:
    """One packet from the two that a JPEG holds when 64 kB is too little."""
    packet, extra = Packet(standard), Packet(extension)
    packet.remove(*packet.root.all(EXTENSION_POINTER))
    above = [
        node for top in (*extra.root.children, *extra.root.all("rdf:RDF")) for node in top.children
    ]
    for node in extra.descriptions():
        # It leaves the elements that may have declared its prefixes.
        declarations = {
            extension[n.outer].split(b"=")[0].strip(): extension[n.outer]
            for n in above[:100]
            if n.name.startswith("xmlns:")
        }
        text, start_tag = extension[node.outer], extension[node.outer.start : node.inner.start]
        lacking = b"".join(v for key, v in declarations.items() if key + b"=" not in start_tag)
        cut = len(re.split(rb"[\s/>]", start_tag, maxsplit=1)[0])
        packet.add(text[:cut] + lacking + text[cut:])
    return bytes(packet)


def split(data: bytes) -> tuple[bytes, bytes, bytes] | None:
    """A packet that fits a JPEG, the extension with its largest properties, and that one's name."""
    if len(data) > JPEG_ROOM:
        data = data[Packet(data).root.children[0].outer]
    if len(data) <= JPEG_ROOM:
        return data, b"", b""
    from hashlib import md5

    packet, extra = Packet(data), Packet(data)
    excess = len(data) + len(description({EXTENSION_POINTER: ["0" * 32]})) - JPEG_ROOM
    for node in sorted(packet.properties(), key=lambda node: node.outer.start - node.outer.stop):
        (packet if excess > 0 else extra).remove(node)
        excess -= node.outer.stop - node.outer.start
    if excess > 0:
        return None
    extension = bytes(extra)
    digest = md5(extension, usedforsecurity=False).hexdigest().upper()
    packet.add(description({EXTENSION_POINTER: [digest]}))
    return bytes(packet), extension, digest.encode()
