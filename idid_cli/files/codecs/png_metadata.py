"""PNG's ancillary chunks."""

import struct
import zlib
from dataclasses import dataclass

from idid_cli.files.codecs import png_colour
from idid_cli.files.codecs.png_chunks import ANIMATION, GREY, GREY_ALPHA, PALETTE, Part, PngHeader
from idid_cli.files.metadata import exif, photoshop
from idid_cli.files.metadata.directories import as_ratio
from idid_cli.files.picture import CREDENTIALS, Chunk, Frame, Metadata, Picture, Reading, Text

COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
TEXT = (b"tEXt", b"zTXt", b"iTXt")
STRUCTURE = (b"IHDR", b"CgBI", b"PLTE", b"tRNS", b"IDAT", *ANIMATION)
CODING = (b"sBIT", b"hIST", b"sPLT", b"tIME", b"iDOT")
"""About how and when the old samples were stored."""
PLACED = {
    b"oFFs": "offset",
    b"sCAL": "scale",
    b"vpAg": "page",
    b"caNv": "page",
    b"caBX": CREDENTIALS,
}
"""Marked as safe to copy, but untrue of new pixels."""
RECIPE_KEY, XMP_KEY = b"idid", b"XML:com.adobe.xmp"
RAW_PROFILE = b"Raw profile type "
"""ImageMagick's hexadecimal form of other formats' metadata."""
INCHES_PER_METRE = 1 / 0.0254
LARGEST_INFLATED = 64 << 20
"""In bytes. It stops a small file from filling the memory."""


@dataclass
class ChunkReader:
    picture: Picture
    reading: Reading
    room: int
    """For all of a file's compressed chunks together."""
    is_past_pixels: bool = False
    has_exif: bool = False

    def inflated(self, data: bytes, states_its_length: bool = False) -> bytes:
        """The stream's checksum is passed over: the chunk has its own."""
        stream = zlib.decompressobj(-15)
        result = stream.decompress(data[2:], max(1, self.room))
        self.room -= len(result)
        # Some writers never finish the stream of a profile.
        if not (stream.eof or (states_its_length and int.from_bytes(result[:4]) == len(result))):
            raise ValueError("incomplete or too large")
        return result

    def text_of(self, name: bytes, rest: bytes) -> bytes:
        if name == b"iTXt":
            text = rest[2:].split(b"\0", 2)[2]
            return self.inflated(text) if rest[0] else text
        return self.inflated(rest[1:]) if name == b"zTXt" else rest

    def read(self, name: bytes, body: bytes) -> None:
        metadata = self.picture.metadata
        key, _, rest = body.partition(b"\0")
        if name in COLOUR:
            metadata.colour[name] = body
        elif name == b"iCCP":
            metadata.icc = self.inflated(rest[1:], states_its_length=True)
        elif name == b"eXIf" and self.has_exif:
            metadata.leave_out(*["second EXIF block"] * (body != metadata.exif))
        elif name == b"eXIf":
            metadata.exif, self.has_exif = body, True
            metadata.exif_orients = not (self.is_past_pixels or body.startswith(exif.PREFIX))
        elif name == b"pHYs":
            x, y, is_metric = struct.unpack(">IIB", body)
            if is_metric and x and y:
                metadata.dpi = x / INCHES_PER_METRE, y / INCHES_PER_METRE
            elif x and y and x != y:
                metadata.density = x, y
        elif name in TEXT:
            self.read_text(key, self.text_of(name, rest), (name, body))
        elif name in PLACED:
            is_zero_offset = name == b"oFFs" and not any(body[:8])
            if not is_zero_offset:
                metadata.leave_out(PLACED[name])
        elif name[3:].islower():
            metadata.chunks.append((name, body))
        else:
            metadata.leave_out(f"{name.decode()} chunk")

    def read_text(self, key: bytes, text: bytes, chunk: Chunk) -> None:
        metadata = self.picture.metadata
        kind = key[len(RAW_PROFILE) :].lower() if key.startswith(RAW_PROFILE) else None
        if key == RECIPE_KEY:
            self.picture.recipe = text.decode("latin-1")
        elif key == XMP_KEY:
            metadata.xmp = text
        elif kind in (b"icc", b"icm"):
            self.reading.ignored("ICC profile in a text chunk")
        elif kind in (b"exif", b"app1", b"xmp", b"iptc", b"8bim"):
            *_, digits = text.lstrip(b"\n").split(b"\n", 2)
            read_profile(kind, bytes.fromhex(digits.decode()), metadata)
        # ImageMagick copies EXIF into texts, where the old size and orientation would live on.
        elif not key.startswith(
            (b"exif:thumbnail:", b"exif:Pixel", b"exif:ExifImage", b"exif:Orientation")
        ):
            value = photoshop.decoded(text)
            metadata.texts.append(Text(key.decode("latin-1"), value, chunk))


def read_profile(kind: bytes | None, data: bytes, metadata: Metadata) -> None:
    if kind == b"xmp" or data.startswith(b"http:"):
        metadata.xmp = metadata.xmp or data[data.index(b"<") :]
    elif kind in (b"exif", b"app1"):
        metadata.exif = metadata.exif or data
    elif data.startswith(b"\x1c"):
        metadata.iptc = data
    else:
        photoshop.read(data.removeprefix(b"Photoshop 3.0\0"), metadata)


def read(
    parts: list[Part], header: PngHeader, still: Frame, picture: Picture, reading: Reading
) -> None:
    reader = ChunkReader(picture, reading, LARGEST_INFLATED)
    picture.metadata.exif_orients = False
    for name, body in png_colour.well_placed(parts, picture.metadata, reading):
        reader.is_past_pixels |= name == b"IDAT"
        try:
            if name == b"bKGD":
                # It shows only through transparency.
                colour = background(bytes(body), header, parts) if still.alpha else None
                picture.metadata.chunks += [(name, colour)] if colour else []
            elif name not in (*STRUCTURE, *CODING):
                reader.read(name, bytes(body))
        except (ValueError, LookupError, zlib.error, struct.error):
            reading.damaged(f"{name.decode()} chunk")
    png_colour.drop_losers(picture.metadata, header.kind in (GREY, GREY_ALPHA), reading)


def background(body: bytes, header: PngHeader, parts: list[Part]) -> bytes | None:
    """As the chunk for the decoded pixels. White is what it is taken for anyway."""
    if header.kind == PALETTE:
        values = list(dict(parts)[b"PLTE"][3 * body[0] : 3 * body[0] + 3])
    else:
        gain = 255 // (2**header.depth - 1) or 1
        values = [value * gain for (value,) in struct.iter_unpack(">H", body)]
    is_white = set(values) == {65535 if header.depth == 16 else 255}
    return None if is_white else struct.pack(f">{len(values)}H", *values)


def text_chunk(key: bytes, text: bytes) -> Chunk:
    text = text.replace(b"\0", b"")
    is_utf8 = not text.isascii() and photoshop.decoded(text).encode() == text
    return (b"iTXt", key + bytes(5) + text) if is_utf8 else (b"tEXt", key + b"\0" + text)


def raw_profile(kind: bytes, data: bytes) -> Chunk:
    text = b"\n%s\n%8d\n%s\n" % (kind, len(data), data.hex("\n", -36).encode())
    return b"zTXt", RAW_PROFILE + kind + bytes(2) + zlib.compress(text)


def written(picture: Picture, header: PngHeader, tables: list[Part]) -> list[Part]:
    """What goes between the header and the pixels, in the order that PNG wants."""
    metadata = picture.metadata
    parts: list[Part] = [c for c in metadata.colour.items() if c[0] != b"sRGB" or not metadata.icc]
    if metadata.icc:
        parts.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    parts += tables
    if metadata.dpi:
        x, y = (min(max(1, round(dpi * INCHES_PER_METRE)), 2**31 - 1) for dpi in metadata.dpi)
        parts.append((b"pHYs", struct.pack(">IIB", x, y, 1)))
    elif metadata.density:
        ratio = as_ratio(round(metadata.density[0] / metadata.density[1], 4))
        parts.append((b"pHYs", struct.pack(">IIB", *ratio, 0)))
    if metadata.exif:
        parts.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        parts.append((b"iTXt", XMP_KEY + bytes(5) + metadata.xmp))
    if metadata.iptc:
        parts.append(raw_profile(b"iptc", photoshop.serialised([], metadata.iptc)))
    if metadata.photoshop:
        parts.append(raw_profile(b"8bim", photoshop.serialised(metadata.photoshop)))
    if picture.recipe:
        parts.append(text_chunk(RECIPE_KEY, picture.recipe.encode()))
    parts += [text_chunk(b"Comment", comment) for comment in metadata.comments]
    parts += [t.chunk or text_chunk(t.key.encode(), t.value.encode()) for t in metadata.texts]
    return parts + [c for c in metadata.chunks if c[0] != b"bKGD" or header.kind != PALETTE]
