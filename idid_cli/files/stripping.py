"""`--strip` for a file that is copied and that `rewriting` cannot take: its metadata is cut out.

Each function also gets the picture as it would be written, which says whether its profile stays.
"""

from collections.abc import Callable

from idid_cli.core.compress.jpeg import markers
from idid_cli.files.codecs import gif_blocks, jpeg_metadata, jpeg_stream
from idid_cli.files.codecs.boxes import boxes
from idid_cli.files.codecs.gif_blocks import APPLICATION, COMMENT, EXTENSION, IMAGE, TRAILER
from idid_cli.files.codecs.heif_items import HeifItems
from idid_cli.files.metadata.exporting import ITEMS
from idid_cli.files.picture import Metadata, Picture

GIF_LOOPS = gif_blocks.LOOP, b"ANIMEXTS1.0"


def strippable(metadata: Metadata) -> list[str]:
    """The names of what `--strip` drops."""
    held = (kind for field, kind in ITEMS.items() if getattr(metadata, field))
    return [kind["name"] for kind in held if not kind["survives_strip"]] + metadata.left_out


def stripped_gif(data: bytes, fitted: Picture) -> bytes:
    """Without comments, programs' own blocks and whatever follows the picture."""
    wanted = (*GIF_LOOPS, gif_blocks.ICC) if fitted.metadata.icc else GIF_LOOPS
    at = 13 + len(gif_blocks.palette_at(data, 13, data[10]))
    blocks = [data[:at]]
    while at < len(data) and data[start := at] != TRAILER:
        if data[at] == IMAGE:
            palette = gif_blocks.palette_at(data, at + 10, data[at + 9])
            _, at = gif_blocks.pieces_at(data, at + 11 + len(palette))
            blocks.append(data[start:at])
        elif data[at] == EXTENSION:
            label, (pieces, at) = data[at + 1], gif_blocks.pieces_at(data, at + 2)
            if label not in (COMMENT, APPLICATION) or b"".join(pieces[:1]) in wanted:
                blocks.append(data[start:at])
        else:
            at += 1
    return b"".join(blocks) + data[at : at + 1]


def stripped_avif(data: bytes, _: Picture) -> bytes:
    """EXIF and XMP become zeros, in items of a kind that readers skip. So no offset moves."""
    items = HeifItems(blanked := bytearray(data))  # type: ignore[arg-type]
    described_by = {source for kind, source, _ in items.links if kind == b"cdsc"}
    notes = [
        item
        for number, item in items.items.items()
        if number in described_by or item.kind in (b"Exif", b"mime")
    ]
    for piece in (piece for item in notes for piece in item.pieces):
        piece[:] = bytes(len(piece))
    links = items.parts.get(b"iref", memoryview(b""))
    for link in boxes(links, 4):
        if link.name == b"cdsc":
            links[link.start + 4 : link.start + 8] = b"skip"
    data = bytes(blanked[: items.top[-1].end])
    for item in notes:
        # An animation lists them for its track too.
        data = data.replace(item.entry, item.entry.replace(item.kind, b"skip", 1))
    return data


def stripped_jpeg(data: bytes, _: Picture) -> bytes:
    """For CMYK and the like, whose samples mean nothing without their own profile."""
    stream, wanted = jpeg_stream.parse(data), (jpeg_metadata.JFIF, jpeg_metadata.ICC, b"Adobe")
    notes = [n for n in stream.notes if n.marker != markers.COM and n.body.startswith(wanted)]
    segments = (markers.segment(p.marker, p.body) + p.coded for p in (*notes, *stream.parts))
    return b"".join([markers.bare(markers.SOI), *segments, markers.bare(markers.EOI)])


STRIPPERS: dict[str, Callable[[bytes, Picture], bytes]] = {
    "jpeg": stripped_jpeg,
    "gif": stripped_gif,
    "avif": stripped_avif,
}
