"""Photoshop's merged picture."""

import struct
from dataclasses import replace

import numpy as np

from idid_cli.core.samples import Array, peak, quantise
from idid_cli.errors import IdidError
from idid_cli.files import imageio_bridge, palettes, pillow_bridge
from idid_cli.files.metadata import photoshop
from idid_cli.files.picture import Frame, Picture, Reading, Truncated

HEADER = struct.Struct(">4sH6xHIIHH")
BITMAP, GREY, INDEXED, RGB, CMYK, DUOTONE = 0, 1, 2, 3, 4, 8
COLOURS = {BITMAP: 1, GREY: 1, INDEXED: 1, RGB: 3, CMYK: 4, DUOTONE: 1}
TYPES = {1: "u1", 8: "u1", 16: "u2", 32: "f4"}
CHANNEL_NAMES, CLEAR_INDEX, VERSION = 1006, 1047, 1057
MERGED_TRANSPARENCY = (b"8BIMMtrn", b"8BIMMt16", b"8BIMMt32")
MOST_CHANNELS = 56


def decode(data: bytes, reading: Reading) -> Picture:
    _, version, channels, height, width, depth, mode = HEADER.unpack_from(data)
    if version != 1 or mode not in COLOURS or depth not in TYPES:
        raise IdidError("PSB files, and PSDs in Lab or multichannel mode, are not read")
    if not COLOURS[mode] <= channels <= MOST_CHANNELS:
        raise IdidError(f"damaged PSD: it declares {channels} channels")
    reading.admit(width * height)
    sections, at = [], HEADER.size
    for _ in range(3):
        start, at = at + 4, at + 4 + int.from_bytes(data[at : at + 4])
        sections.append(data[start:at])
    if at + 2 > len(data):
        raise Truncated
    table, resources, layers = sections
    picture = Picture([], lossless=True, paletted=mode in (BITMAP, INDEXED))
    metadata = picture.metadata
    found = photoshop.read(resources, metadata)
    if found.get(VERSION, b"")[4:5] == b"\0":
        raise IdidError(
            "it was saved without a merged picture; save it with Maximize Compatibility"
        )
    metadata.icc = found.get(photoshop.ICC)
    metadata.photoshop = [item for item in metadata.photoshop if item.number in photoshop.PATHS]
    if all(fixed := struct.unpack_from(">I4xI", found.get(photoshop.RESOLUTION, bytes(12)))):
        metadata.dpi = fixed[0] / 65536, fixed[1] / 65536
    count = int.from_bytes(layers[4:6], signed=True) if any(layers[:4]) else 0
    # Any other extra channel is a saved selection or a spot colour.
    alpha = channels > COLOURS[mode] and (
        count < 0
        or any(sign in layers for sign in MERGED_TRANSPARENCY)
        or found.get(CHANNEL_NAMES, b"Transparency").lstrip(b"\x0c").startswith(b"Transparency")
    )
    lost = {
        "layers": abs(count) > 1 or b"8BIMLr" in layers,
        "saved channels": channels > COLOURS[mode] + alpha,
        "duotone inks": mode == DUOTONE,
    }
    metadata.leave_out(*(name for name, is_lost in lost.items() if is_lost))
    pixels = merged_samples(data, at, COLOURS[mode] + alpha, reading)
    frame = Frame(off_white(pixels) if alpha and mode != INDEXED else pixels, alpha)
    if mode == INDEXED:
        palette = palettes.opaque(np.frombuffer(table, np.uint8, 768).reshape(3, 256).T)
        if CLEAR_INDEX in found:
            palette[found[CLEAR_INDEX][-1], 3] = 0
        frame = palettes.indexed_frame(pixels[..., 0], palette, 8, reading)
    elif mode == CMYK:
        rgb = pillow_bridge.cmyk_to_rgb(~frame.pixels[..., :4], metadata.icc, reading)
        frame.pixels, metadata.icc = np.dstack([rgb, frame.pixels[..., 4:]]), None
    return replace(picture, frames=[frame])


def merged_samples(data: bytes, at: int, wanted: int, reading: Reading) -> Array:
    """The reader knows only 8 bits and few channels, so it is shown one tall picture of bytes."""
    mark, version, channels, height, width, depth, _ = HEADER.unpack_from(data)
    coding, rows, row_bytes = (
        int.from_bytes(data[at : at + 2]),
        wanted * height,
        -(-width * depth // 8),
    )
    if coding > 1:
        raise IdidError("a PSD whose merged picture is deflated is not read")
    lengths, body = (
        data[at + 2 :][: 2 * rows * coding],
        data[at + 2 + 2 * channels * height * coding :],
    )
    if rows * row_bytes > len(body) * (64 if coding else 1):
        raise Truncated
    header = HEADER.pack(mark, version, 1, rows, row_bytes, 8, GREY)
    tall = b"".join([header, bytes(12), coding.to_bytes(2), lengths, body])
    planes = imageio_bridge.read_frame(tall, reading, index=1).pixels.reshape(wanted, height, -1)
    if depth == 1:
        planes = (np.unpackbits(planes, axis=2, count=width) ^ 1) * np.uint8(255)
    return np.moveaxis(planes.view(">" + TYPES[depth]), 0, 2).astype(TYPES[depth], order="C")


def off_white(pixels: Array) -> Array:
    """Photoshop stores the merged picture as it looks on white. Other programs do not."""
    white = peak(pixels.dtype)
    if (pixels[..., :-1].min(axis=2) + np.float32(white / 100) < white - pixels[..., -1]).any():
        return pixels
    coverage = np.maximum(pixels[..., -1] / np.float32(white), 1e-6)
    for channel in range(pixels.shape[2] - 1):
        straight = white - (white - pixels[..., channel].astype(np.float32)) / coverage
        pixels[..., channel] = quantise(straight, pixels.dtype)
    return pixels
