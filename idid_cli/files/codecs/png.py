"""PNG and APNG."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from idid_cli.core.samples import Coding, peak
from idid_cli.errors import IdidError
from idid_cli.files.codecs import png_metadata, png_pixels
from idid_cli.files.codecs.png_chunks import PALETTE, Body, Part, PngHeader, chunks, serialised
from idid_cli.files.formats import check_trailer
from idid_cli.files.picture import Frame, Picture, Reading

FRAME_CONTROL = struct.Struct(">5I2H2B")
RESTORE_NOTHING, RESTORE_CLEAR = 0, 1


def decode(data: bytes, reading: Reading) -> Picture:
    parts, end = chunks(data, reading)
    names = [name for name, _ in parts]
    is_apples = names[:1] == [b"CgBI"]
    if names[is_apples : is_apples + 1] != [b"IHDR"] or b"IDAT" not in names:
        raise IdidError("damaged PNG: it lacks its header or its pixels")
    header = PngHeader.parse(parts[is_apples][1])
    animated = b"acTL" in names
    poster = animated and b"fcTL" not in names[: names.index(b"IDAT")]
    reading.admit(header.width * header.height * (names.count(b"fcTL") + poster if animated else 1))
    picture = Picture([], poster=poster, lossless=True, altered=is_apples)
    picture.paletted = header.kind == PALETTE or header.depth < 8
    if end:
        check_trailer(data, end, picture.metadata)
    else:
        data = b"".join(serialised(parts))
    tables = {name: body for name, body in parts if name in (b"PLTE", b"tRNS")}
    stream = [body for name, body in parts if name == b"IDAT"]
    as_stored = (
        reading.labels and not is_apples and not (animated and blends_by_tables(parts, tables))
    )
    if as_stored:
        still = stored_frame(header, tables, stream, reading)
        if header.kind != PALETTE and b"tRNS" in tables:
            picture.metadata.chunks.append((b"tRNS", bytes(tables[b"tRNS"])))
    else:
        pixels = (
            png_pixels.decode_apple(header, stream, reading)
            if is_apples
            else png_pixels.decode_file(data, header)
        )
        still = Frame(pixels, pixels.shape[2] in (2, 4))
    png_metadata.read(parts, header, still, picture, reading)
    picture.frames = [still] * (poster or not animated)
    if animated:
        count, picture.plays = struct.unpack(">II", parts[names.index(b"acTL")][1])
        if count != names.count(b"fcTL") or not count:
            raise IdidError(
                f"truncated or damaged PNG: of {count} frames it has {names.count(b'fcTL')}"
            )
        picture.frames += composed_frames(parts, header, None if as_stored else tables, still)
    if not end:
        reading.warn("it lacks its end marker, but all its pixels are there")
    return picture


def stored_frame(
    header: PngHeader, tables: dict[bytes, Body], stream: list[Body], reading: Reading
) -> Frame:
    pixels = png_pixels.decode_stored(header, stream)
    if header.kind == PALETTE:
        from idid_cli.files import palettes

        return palettes.indexed_frame(
            pixels[..., 0], png_pixels.palette_of(tables), header.depth, reading
        )
    return Frame(
        pixels, pixels.shape[2] in (2, 4), depth=header.depth if header.depth < 8 else None
    )


def blends_by_tables(parts: list[Part], tables: dict[bytes, Body]) -> bool:
    """Whether an animation's frames depend on transparency that only its tables give."""
    controls = (FRAME_CONTROL.unpack(body) for name, body in parts if name == b"fcTL")
    return b"tRNS" in tables and any(c[-1] or c[-2] == RESTORE_CLEAR for c in controls)


def composed_frames(
    parts: list[Part], header: PngHeader, tables: dict[bytes, Body] | None, still: Frame
) -> Iterator[Frame]:
    """Without `tables`, of samples as they are stored."""
    canvas = np.zeros_like(still.pixels)
    streams: list[tuple[Body, list[Body]]] = []
    for name, body in parts:
        if name == b"fcTL":
            streams.append((body, []))
        elif name in (b"IDAT", b"fdAT") and streams:
            streams[-1][1].append(body[4:] if name == b"fdAT" else body)
    for control, stream in streams:
        _, width, height, left, top, ticks, rate, restore, blends = FRAME_CONTROL.unpack(control)
        region = canvas[top : top + height, left : left + width]
        if region.shape[:2] != (height, width):
            raise IdidError("damaged PNG: a frame lies outside the image")
        own = header._replace(width=width, height=height)
        if tables is None:
            subframe = png_pixels.decode_stored(own, stream)
        else:
            subframe = png_pixels.decode_stream(own, list(tables.items()), stream)
        before = region.copy()
        if blends and still.alpha:
            coding = Coding(canvas.dtype, alpha=True)
            through = 1 - subframe[..., -1:] / np.float32(peak(canvas.dtype))
            coding.store(coding.load(subframe) + through * coding.load(before), region)
        else:
            region[...] = subframe
        yield replace(still, pixels=canvas.copy(), milliseconds=1000 * ticks / (rate or 100))
        if restore != RESTORE_NOTHING:
            region[...] = 0 if restore == RESTORE_CLEAR else before


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    first = picture.frames[0]
    if not all(np.array_equal(frame.palette, first.palette) for frame in picture.frames):  # type: ignore[arg-type]
        raise IdidError("PNG cannot hold pages with different palettes; use TIFF")
    header = png_pixels.header_of(first)
    if header.depth < 8 and max(frame.pixels.max() for frame in picture.frames) >> header.depth:
        header = header._replace(depth=8)
    tables = png_pixels.palette_chunks(first.palette)
    parts = [header.chunk, *png_metadata.written(picture, header, tables)]
    if len(picture.frames) > 1:
        parts.append(
            (b"acTL", struct.pack(">II", len(picture.frames) - picture.poster, picture.plays))
        )
    if len(picture.frames) == 1 or picture.poster:
        parts += [(b"IDAT", body) for body in png_pixels.encode_stream(first.pixels, header)]
    if len(picture.frames) > 1:
        parts += animation_chunks(picture.frames[picture.poster :], header, picture.poster)
    file.writelines(serialised(parts))


def animation_chunks(frames: list[Frame], header: PngHeader, after_poster: bool) -> Iterator[Part]:
    from idid_cli.files import animation

    sequence = 0
    for frame, subframe in zip(
        frames, animation.subframes([f.pixels for f in frames]), strict=True
    ):
        is_default_image = not sequence and not after_poster
        choices = [(png_pixels.encode_stream(subframe.pixels, header), False)]
        if frame.alpha and animation.may_have_holes(subframe, frame):
            holed = subframe.pixels * subframe.changed[..., None]
            choices.append((png_pixels.encode_stream(holed, header), True))
        stream, blends = min(choices, key=lambda choice: sum(map(len, choice[0])))
        seconds = min(Fraction(frame.milliseconds) / 1000, Fraction(65535))
        delay = seconds.limit_denominator(65535 // max(1, -(-seconds // 1)))
        place = (
            *subframe.changed.shape[::-1],
            subframe.left,
            subframe.top,
            delay.numerator,
            delay.denominator,
        )
        yield b"fcTL", FRAME_CONTROL.pack(sequence, *place, RESTORE_NOTHING, blends)
        sequence += 1
        for body in stream:
            yield (
                (b"IDAT", body)
                if is_default_image
                else (b"fdAT", struct.pack(">I", sequence) + body)
            )
            sequence += not is_default_image
