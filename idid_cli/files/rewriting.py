"""A file's coded pixels with a picture's metadata and recipe in place of its own.

Only what a decoder needs is taken over. So whatever we do not know goes, and so does all that
follows the picture, such as a motion photo's video.
"""

from collections.abc import Callable
from dataclasses import replace

from idid_cli.core.compress.jpeg import markers
from idid_cli.errors import keep_quiet
from idid_cli.files.codecs import jpeg_metadata, jpeg_stream, png_chunks, png_metadata, webp
from idid_cli.files.metadata import exif
from idid_cli.files.metadata.directories import Block
from idid_cli.files.picture import DEFAULT_MAX_PIXELS, Chunk, Picture, Reading

WEBP_PIXELS = (b"ALPH", b"VP8 ", b"VP8L")


def rewritten_jpeg(data: bytes, picture: Picture) -> bytes:
    stream, metadata = jpeg_stream.parse(data), picture.metadata
    # Decoders tell RGB from YCbCr by JFIF's segment, else by Adobe's, else by the components' ids.
    had_jfif = any(note.body.startswith(jpeg_metadata.JFIF) for note in stream.notes)
    adobe = [
        note.body[:12]
        for note in stream.notes
        if note.marker == markers.APP14 and note.body.startswith(b"Adobe")
    ]
    may_be_rgb = not had_jfif and (
        any(body[11:] == b"\0" for body in adobe)
        or bytes(stream.sampling) == b"RGB"
        or stream.kind in jpeg_stream.LOSSLESS
    )
    if may_be_rgb and metadata.dpi:
        exif.put_dpi(block := Block(metadata.exif), metadata.dpi)
        picture = replace(picture, metadata=replace(metadata, exif=bytes(block)))
    jfif, *segments = jpeg_metadata.header(picture)
    if had_jfif or (metadata.dpi and not may_be_rgb):
        segments.insert(0, jfif)
    segments += [markers.segment(markers.APP14, body) for body in adobe]
    segments += [markers.segment(part.marker, part.body) + part.coded for part in stream.parts]
    return b"".join([markers.bare(markers.SOI), *segments, markers.bare(markers.EOI)])


def rewritten_png(data: bytes, picture: Picture) -> bytes:
    # With a `Reading`, chunks that have a bad checksum are dropped, as they were in decoding.
    (header, *parts), _ = png_chunks.chunks(data, Reading(DEFAULT_MAX_PIXELS, keep_quiet))
    # These depend on how the samples are stored, so the file's own are right and the picture's not.
    own = b"sBIT", b"PLTE", b"tRNS", b"bKGD"
    others = [chunk for chunk in picture.metadata.chunks if chunk[0] not in own]
    described = png_metadata.written(
        replace(picture, metadata=replace(picture.metadata, chunks=others)),
        png_chunks.PngHeader.parse(header[1]),
        [part for part in parts if part[0] in own],
    )
    pixels = [part for part in parts if part[0] in (b"IDAT", *png_chunks.ANIMATION)]
    return b"".join(png_chunks.serialised([header, *described, *pixels]))


def rewritten_webp(data: bytes, picture: Picture) -> bytes:
    alpha, images = picture.frames[0].alpha, list[Chunk]()
    for name, body in webp.chunks(data, stop=8 + int.from_bytes(data[4:8], "little")):
        if name == b"VP8X":
            alpha = bool(body[0] & webp.ALPHA_FLAG)
        elif name == b"ANMF":
            coded = [c for c in webp.chunks(body, webp.FRAME_HEADER) if c[0] in WEBP_PIXELS]
            images.append((name, body[: webp.FRAME_HEADER] + webp.serialised(coded)))
        elif name in (b"ANIM", *WEBP_PIXELS):
            images.append((name, body))
    return webp.container(images, picture, alpha)


REWRITERS: dict[str, Callable[[bytes, Picture], bytes]] = {
    "jpeg": rewritten_jpeg,
    "png": rewritten_png,
    "webp": rewritten_webp,
}
