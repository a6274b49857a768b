"""PNG's pixels, through libpng at any depth."""

import zlib

import imagecodecs
import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.files import read_ahead
from idid_cli.files.codecs.png_chunks import (
    GREY,
    GREY_ALPHA,
    PALETTE,
    RGB,
    RGBA,
    Body,
    Part,
    PngHeader,
    chunks,
    serialised,
)
from idid_cli.files.codecs.png_deflate import deflated
from idid_cli.files.codecs.samples import straightened
from idid_cli.files.host_settings import captured_log
from idid_cli.files.picture import Frame, Reading

LIBPNG_LARGEST_SIDE = 1_000_000
KINDS = {1: GREY, 2: GREY_ALPHA, 3: RGB, 4: RGBA}


def decode_file(data: bytes, header: PngHeader) -> Array:
    """Palettes and transparent colours are looked up, and low depths stretched to 8 bits."""
    if max(header.width, header.height) <= LIBPNG_LARGEST_SIDE:
        pixels = read_ahead.take(data)
        with captured_log("imagecodecs"):
            return np.atleast_3d(imagecodecs.png_decode(data) if pixels is None else pixels)
    if header.depth == 16:
        if header.kind == GREY_ALPHA or b"tRNS" in dict(chunks(data)[0]):
            raise IdidError("a PNG of this kind is read only up to 1,000,000 pixels a side")
        return np.atleast_3d(imagecodecs.spng_decode(data))
    from idid_cli.files.pillow_bridge import open_image, to_array

    image = open_image(data, "Png")
    mode = "L" if header.kind in (GREY, GREY_ALPHA) else "RGB"
    return to_array(image, mode + "A" * image.has_transparency_data)


def decode_stream(header: PngHeader, tables: list[Part], stream: list[Body]) -> Array:
    parts = [header.chunk, *tables, *((b"IDAT", body) for body in stream)]
    return decode_file(b"".join(serialised(parts)), header)


def decode_stored(header: PngHeader, stream: list[Body]) -> Array:
    """Indices and values as they are. To libpng, indices pass for grey."""
    pixels = decode_stream(
        header._replace(kind=GREY) if header.kind == PALETTE else header, [], stream
    )
    return pixels >> (8 - header.depth) if header.depth < 8 else pixels


def decode_apple(header: PngHeader, stream: list[Body], reading: Reading) -> Array:
    """Xcode's variant has a bare deflate stream, and premultiplied BGRA."""
    largest = (8 * header.width + 8) * (header.height + 8)
    rows = zlib.decompressobj(-15).decompress(b"".join(stream), largest)
    pixels = decode_stream(header, [], [zlib.compress(rows, 0)])
    if header.kind in (RGB, RGBA):
        pixels[..., :3] = pixels[..., 2::-1].copy()
    return straightened(pixels, reading) if header.kind == RGBA else pixels


def palette_of(tables: dict[bytes, Body]) -> Array:
    from idid_cli.files import palettes

    palette = palettes.opaque(np.frombuffer(tables[b"PLTE"], np.uint8).reshape(-1, 3))
    alphas = np.frombuffer(tables.get(b"tRNS", b""), np.uint8)[: len(palette)]
    palette[: len(alphas), 3] = alphas
    return palette


def header_of(frame: Frame) -> PngHeader:
    pixels, indexed = frame.pixels, frame.palette is not None
    depth = 8 * pixels.itemsize
    if (frame.labels or indexed) and frame.depth in (1, 2, 4) and pixels.shape[2] == 1:
        depth = frame.depth
    return PngHeader(*frame.size, depth, PALETTE if indexed else KINDS[pixels.shape[2]])


def palette_chunks(palette: Array | None) -> list[Part]:
    if palette is None:
        return []
    alphas = palette[:, 3].tobytes().rstrip(b"\xff")
    return [(b"PLTE", palette[:, :3].tobytes()), *[(b"tRNS", alphas)] * bool(alphas)]


def encode_pixels(pixels: Array) -> bytes:
    """A whole file, without metadata."""
    header = header_of(Frame(pixels, False))
    return b"".join(serialised([header.chunk, *((b"IDAT", body) for body in deflated(pixels))]))


def encode_stream(pixels: Array, header: PngHeader) -> list[Body]:
    """The bodies of the data chunks."""
    if header.kind != PALETTE and header.depth >= 8:
        return [body for body in deflated(pixels) if body]
    # Filters do indices no good, so rows only need packing.
    rows: Array = pixels[..., 0].astype(np.uint8, copy=False)
    if (count := 8 // header.depth) > 1:
        groups = np.pad(rows, ((0, 0), (0, -rows.shape[1] % count)))
        rows = groups[:, ::count] << (8 - header.depth)
        for place in range(1, count):
            rows |= groups[:, place::count] << (8 - header.depth * (place + 1))
    return [zlib.compress(np.pad(rows, ((0, 0), (1, 0))).data, 9 if rows.size < 1 << 20 else 6)]
