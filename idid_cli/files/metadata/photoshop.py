"""Photoshop's resource blocks, and the IPTC records that they usually wrap."""

import re
import struct
from collections.abc import Iterator

from idid_cli.files.picture import Metadata, Resource

IPTC, DIGEST, ICC, EXIF, XMP, RESOLUTION = 1028, 1061, 1039, 1058, 1060, 1005
PATHS = range(2000, 3000)
STALE = {RESOLUTION, DIGEST, ICC, EXIF, XMP, 1032, 1033, 1036, 1050, 1059}
"""Second copies of other metadata, thumbnails, and the editor's guides and slices."""
CHARACTER_SET = (1, 90)
PROPERTIES = {
    5: "dc:title",
    10: "photoshop:Urgency",
    15: "photoshop:Category",
    20: "photoshop:SupplementalCategories",
    25: "dc:subject",
    40: "photoshop:Instructions",
    55: "photoshop:DateCreated",
    80: "dc:creator",
    85: "photoshop:AuthorsPosition",
    90: "photoshop:City",
    92: "Iptc4xmpCore:Location",
    95: "photoshop:State",
    100: "Iptc4xmpCore:CountryCode",
    101: "photoshop:Country",
    103: "photoshop:TransmissionReference",
    105: "photoshop:Headline",
    110: "photoshop:Credit",
    115: "photoshop:Source",
    116: "dc:rights",
    120: "dc:description",
    122: "photoshop:CaptionWriter",
}
"""IPTC's own mapping of its second record to XMP."""


def resources(data: bytes) -> Iterator[Resource]:
    at = 0
    while data[at : at + 12].strip(b"\0"):
        kind, number, name_length = struct.unpack_from(">4sHB", data, at)
        start = at + 12 + name_length // 2 * 2
        end = start + int.from_bytes(data[start - 4 : start])
        if not kind.isalnum() or end > len(data):
            raise struct.error("a resource is cut short")
        yield Resource(number, data[at + 7 : at + 7 + name_length], data[start:end])
        at = end + (end - start) % 2


def read(data: bytes, metadata: Metadata) -> dict[int, bytes]:
    """Takes what is kept, and returns every body by number."""
    found = {}
    try:
        for resource in resources(data):
            found[resource.number] = resource.body
            if resource.number == IPTC:
                metadata.iptc = metadata.iptc or resource.body
            elif resource.number not in STALE:
                metadata.photoshop.append(resource)
    except struct.error:
        metadata.leave_out("damaged Photoshop data")
    metadata.xmp = metadata.xmp or found.get(XMP)
    metadata.exif = metadata.exif or found.get(EXIF)
    return found


def serialised(settings: list[Resource], iptc: bytes | None = None) -> bytes:
    parts = []
    for number, name, body in [Resource(IPTC, b"", iptc), *settings] if iptc else settings:
        parts += [struct.pack(">4sHB", b"8BIM", number, len(name)), name, bytes(1 - len(name) % 2)]
        parts += [struct.pack(">I", len(body)), body, bytes(len(body) % 2)]
    return b"".join(parts)


def datasets(iptc: bytes) -> Iterator[tuple[tuple[int, int], bytes]]:
    """A rest that cannot be read comes as one of an unknown kind."""
    at = 0
    while at + 5 <= len(iptc) and iptc[at] == 0x1C:
        record, number, length = struct.unpack_from(">BBH", iptc, at + 1)
        at += 5
        if length & 0x8000:
            at, length = at + length - 0x8000, int.from_bytes(iptc[at : at + length - 0x8000])
        yield (record, number), iptc[at : at + length]
        at += length
    if iptc[at:].strip(b"\0"):
        yield (0, 1), iptc[at:]


def as_properties(iptc: bytes) -> tuple[dict[str, list[str]], bool]:
    """The records as XMP, and whether that is all of them."""
    properties: dict[str, list[str]] = {}
    whole = True
    for (record, number), value in datasets(iptc):
        if record == 2 and number in PROPERTIES:
            text = decoded(value)
            text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text) if number == 55 else text
            properties.setdefault(PROPERTIES[number], []).append(text)
        elif number and (record, number) != CHARACTER_SET:
            whole = False
    return properties, whole


def decoded(text: bytes) -> str:
    """Text whose encoding is rarely declared. What is valid as UTF-8 is hardly ever other."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
