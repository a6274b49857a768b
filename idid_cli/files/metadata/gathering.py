"""A new EXIF block from some of the tags of a TIFF or of another block."""

from idid_cli.files.metadata.directories import (
    CAMERA,
    PARENTS,
    UNDEFINED,
    Block,
    DamagedDirectory,
    Entry,
    Structure,
)
from idid_cli.files.picture import Metadata

MAKER_NOTE = 0x927C
POINTER_TYPES = (13, 16, 18)
MOST_DROPPED = 20
FURTHEST_PINNED_NOTE = 48_000
"""The bytes before a note that must stay in its place, such that it still fits a JPEG."""
NIKON, NIKON_HEADER = b"Nikon\0\2", 10
SELF_CONTAINED_NOTES = (
    b"OLYMPUS\0",
    b"OM SYSTEM",
    b"FUJIFILM",
    b"Apple iOS",
    b"PENTAX ",
)
"""Maker notes whose offsets count from their own start, so that they can be moved."""


def nikon_length(source: Structure, at: int, stated: int) -> int:
    """Its note is a TIFF of its own, whose last value may lie past the stated end."""
    try:
        note = Block(bytes(source.data[at + NIKON_HEADER : at + stated + 256]))
    except DamagedDirectory:
        return stated
    end = NIKON_HEADER + max(span.stop for span in note.spans())
    return min(max(stated, end), len(source.data) - at)


def gathered(
    source: Structure, directories: dict[int, dict[int, Entry]], metadata: Metadata
) -> bytes | None:
    found = {place: dict(entries) for place, entries in directories.items()}
    block = Block(order=source.order)
    if note := found.get(CAMERA, {}).get(MAKER_NOTE):
        value, at = source.value(note), source.span(note).start
        if value.startswith(NIKON) and note.length == note.items:
            found[CAMERA][MAKER_NOTE] = note._replace(items=nikon_length(source, at, len(value)))
        elif not value.startswith((NIKON, *SELF_CONTAINED_NOTES)) and at:
            del found[CAMERA][MAKER_NOTE]
            if 8 <= at <= FURTHEST_PINNED_NOTE:
                block.data += bytes(at - len(block.data)) + value
                block.put(CAMERA, MAKER_NOTE, UNDEFINED, value, at)
            else:
                metadata.leave_out("maker note")
    for place, directory in found.items():
        for tag, entry in directory.items():
            is_plain = entry.kind not in POINTER_TYPES and tag not in PARENTS
            # Entries that share one long value must not multiply it.
            has_room = len(block.data) < 2 * len(source.data)
            if is_plain and has_room and (value := source.value(entry)):
                block.put(place, tag, entry.kind, value)
    return bytes(block) if any(map(block.tags, block.directories)) else None


def cut_down(metadata: Metadata, room: int) -> bytes | None:
    """Its EXIF without as many of the largest tags as must go for it to fit."""
    block = Block(metadata.exif)
    found = {place: block.tags(place) for place in block.directories}
    lengths = [(e.length, place, tag) for place in found for tag, e in found[place].items()]
    for _, place, tag in sorted(lengths, reverse=True)[:MOST_DROPPED]:
        if len(smaller := gathered(block.reader, found, metadata) or b"") <= room:
            return smaller or None
        del found[place][tag]
        metadata.leave_out("maker note" if tag == MAKER_NOTE else f"EXIF tag {tag}")
    metadata.leave_out("EXIF of over 64 kB")
    return None
