"""Pictures inside metadata, found by their content. They would show what a crop has cut away."""

import re
from binascii import a2b_base64
from collections.abc import Iterator

from idid_cli.files.formats import sniff
from idid_cli.files.picture import SECOND_PICTURE, Metadata

BASE64 = re.compile(
    rb"(?<![\w+/])[A-Za-z0-9+/]{60}(?:[\w+/]++|(?:\s|&#x?\w{1,2};)++(?=[\w+/]{60}))*+"
)
"""With its further lines, which could start like a picture by chance."""
# Some cameras overwrite the first byte of the preview in their maker note.
JPEG_START = re.compile(rb"\xd8(?=\xff[\xc0-\xc4\xdb\xdd\xe0-\xef\xfe])")
START_OF_SCAN, END_OF_IMAGE = b"\xff\xda", b"\xff\xd9"
MOST_SEGMENTS = 64


def spells_picture(text: bytes) -> bool:
    """In base64, alone or as a data URL."""
    found = (sniff(a2b_base64(run[0][:60])) for run in BASE64.finditer(text))
    # TGA has no signature, and would be seen in a table of numbers.
    return any(entry and entry.signature for entry in found)


def jpegs_in(data: bytes) -> Iterator[slice]:
    end = 0
    while start := JPEG_START.search(data, end):
        at = end = start.end()
        for _ in range(MOST_SEGMENTS):
            if data.startswith(START_OF_SCAN, at) or not data.startswith(b"\xff", at):
                break
            at += 2 + int.from_bytes(data[at + 2 : at + 4])
        if data.startswith(START_OF_SCAN, at):
            if not (end := data.find(END_OF_IMAGE, at) + 1):
                return
            yield slice(start.start(), end + 1)


def without_previews(data: bytes) -> bytes:
    """They are wiped where they lie, so that every offset holds."""
    wiped = bytearray(data)
    for span in jpegs_in(data):
        wiped[span] = bytes(span.stop - span.start)
    return bytes(wiped)


def drop_hidden_pictures(metadata: Metadata) -> None:
    """From all but XMP, which is edited property by property."""

    def is_kept(body: bytes) -> bool:
        if hides := b"\x89PNG\r\n" in body or any(jpegs_in(body)) or spells_picture(body):
            metadata.leave_out(SECOND_PICTURE)
        return not hides

    metadata.exif = metadata.exif and without_previews(metadata.exif)
    metadata.iptc = metadata.iptc and without_previews(metadata.iptc)
    metadata.comments = list(filter(is_kept, metadata.comments))
    metadata.texts = [text for text in metadata.texts if is_kept(text.value.encode())]
    metadata.chunks = [chunk for chunk in metadata.chunks if is_kept(chunk[1])]
    metadata.photoshop = [resource for resource in metadata.photoshop if is_kept(resource.body)]
