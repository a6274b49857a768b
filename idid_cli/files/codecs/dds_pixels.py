"""The pixels of one level of a DDS or KTX2 texture, from blocks, packed fields or plain samples."""

import re
from typing import Any, NamedTuple

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.files.codecs import dxgi
from idid_cli.files.codecs.samples import masked
from idid_cli.files.picture import Frame, Reading

BLOCK_CHANNELS = {"BC4": "R", "BC5": "RG", "BC6H": "RGB"}
"""The others have RGBA."""
NAME = re.compile(r"((?:[RGBADXE]\d+)+)_(TYPELESS|FLOAT|[US]NORM|[US]INT|SHAREDEXP)(?:_SRGB)?")
NUMPY_KINDS = {"FLOAT": "f", "SINT": "i"}


class UnknownFormat(IdidError):
    def __init__(self, name: str) -> None:
        super().__init__(f"a DDS in the format {name} is not read")


class PixelFormat(NamedTuple):
    channels: str
    """Letters of RGBA, with X for an unused one and E for a shared exponent."""
    kind: str
    """The kind of number, by DXGI's name."""
    bits: int
    """Of a pixel."""
    masks: tuple[int, ...] = ()
    """The bits of each channel."""
    blocks: str = ""
    """The name of the block compression, if there is one."""

    @property
    def sample_bits(self) -> int | None:
        """None unless a pixel is a row of equal samples that NumPy has a type for."""
        size = self.bits // len(self.channels)
        masks = tuple((2**size - 1) << start for start in range(0, self.bits, size))
        return size if size in (8, 16, 32) and masks == self.masks else None

    def length(self, width: int, height: int) -> int:
        if self.blocks:
            width, height = width + -width % 4, height + -height % 4
        return width * height * self.bits // 8


def check_is_plain(container: str, is_cube_map: int, slices: int, layers: int) -> None:
    if is_cube_map:
        raise IdidError(f"a {container} cube map is not read; save each face by itself")
    for kind, count, parts in ("volume", slices, "slices"), ("array", layers, "textures"):
        if count > 1:
            raise IdidError(
                f"a {container} {kind} is not read; save each of its {count} {parts} by itself"
            )


def named(name: str) -> PixelFormat:
    start, _, kind = name.removesuffix("_SRGB").partition("_")
    if start in dxgi.BLOCK_BYTES:
        return PixelFormat(
            BLOCK_CHANNELS.get(start, "RGBA"), kind, dxgi.BLOCK_BYTES[start] // 2, blocks=start
        )
    fields = re.findall(r"([A-Z])(\d+)", start) if NAME.fullmatch(name) else []
    widths = [int(width) for _, width in fields]
    # Typeless bytes can only be shades. Wider samples might be floats or integers.
    if not fields or sum(widths) % 8 or (kind == "TYPELESS" and set(widths) != {8}):
        raise UnknownFormat(name)
    masks = tuple((2**width - 1) << sum(widths[:n]) for n, width in enumerate(widths))
    channels = "".join(letter for letter, _ in fields).replace("D", "R")
    return PixelFormat(channels, kind, sum(widths), masks)


def decode(
    body: memoryview, width: int, height: int, stored: PixelFormat, reading: Reading
) -> Frame:
    body, depth = body[: stored.length(width, height)], None
    if stored.blocks:
        samples = from_blocks(body, width, height, stored)
    elif stored.kind != "SNORM" and (size := stored.sample_bits):
        dtype = f"<{NUMPY_KINDS.get(stored.kind, 'u')}{size // 8}"
        samples = np.frombuffer(body, dtype).reshape(height, width, -1)
    else:
        samples, depth = from_fields(words_of(body, stored).reshape(height, width), stored)
    if stored.kind == "SNORM":
        reading.warn("its signed samples are moved up by half their range, so that 0 is mid-grey")
    pixels = in_order(samples, stored)
    has_fourth = "A" in stored.channels
    # Signed and wide integers are numbers, which cannot be an opacity.
    is_alpha = has_fourth and (pixels.dtype.kind == "f" or pixels.dtype in (np.uint8, np.uint16))
    return Frame(pixels, is_alpha, spare=int(has_fourth and not is_alpha), depth=depth)


def from_blocks(body: memoryview, width: int, height: int, stored: PixelFormat) -> Array:
    from imagecodecs import bcn_decode

    blocks: Array = np.frombuffer(body, np.uint8)
    if stored.kind == "SNORM":
        # The decoder knows only unsigned end points. Moving both moves all that lies between.
        blocks = blocks.reshape(-1, 8).copy()
        blocks[:, :2] = np.maximum(blocks[:, :2] ^ 128, 1)
    number, count = (
        int(stored.blocks[2]) * (-1 if stored.kind == "SF16" else 1),
        len(stored.channels),
    )
    shape = height + -height % 4, width + -width % 4, *[count] * (count > 1)
    samples: Any = bcn_decode(blocks.tobytes(), number, shape=shape)
    return np.atleast_3d(samples[:height, :width])


def words_of(body: memoryview, stored: PixelFormat) -> Array:
    """Each pixel as one number."""
    if stored.bits == 24:
        return np.pad(np.frombuffer(body, np.uint8).reshape(-1, 3), ((0, 0), (0, 1))).view("<u4")
    return np.frombuffer(body, f"<u{stored.bits // 8}")


def from_fields(words: Array, stored: PixelFormat) -> tuple[Array, int | None]:
    """The samples, and their depth if it is less than their type's."""
    if stored.kind == "SHAREDEXP":
        mantissas = np.dstack([words >> shift & 511 for shift in (0, 9, 18)]).astype(np.float32)
        return np.ldexp(mantissas, (words >> 27).astype(np.int32)[..., None] - 24), None
    if stored.kind == "FLOAT":
        # R11G11B10's are half floats without their sign and their last bits.
        halves = [(words & 0x7FF) << 4, (words >> 11 & 0x7FF) << 4, words >> 22 << 5]
        return np.dstack(halves).astype(np.uint16).view(np.float16), None
    if stored.kind == "SNORM":
        words = words ^ sum({1 << mask.bit_length() - 1 for mask in stored.masks})
    frame = masked(words, stored.masks, False)
    return frame.pixels, frame.depth


def in_order(samples: Array, stored: PixelFormat) -> Array:
    """Red alone is grey. Any other colour that is not stored is 0, as a GPU samples it."""
    colours = "RGB" if {"G", "B"} & {*stored.channels} else "R"
    wanted = colours + "A" * ("A" in stored.channels)
    dtype = np.float32 if samples.dtype.kind == "f" else samples.dtype
    zero = 1 << 8 * samples.itemsize - 1 if stored.kind == "SNORM" else 0
    pixels = np.full((*samples.shape[:2], len(wanted)), zero, dtype)
    for place, letter in enumerate(wanted):
        if letter in stored.channels:
            pixels[..., place] = samples[..., stored.channels.index(letter)]
    return pixels
