"""The two files that hold a whole chain: Direct3D's DDS and Khronos' KTX 2.0."""

import struct
from typing import NamedTuple

import numpy as np

from idid_cli import __version__
from idid_cli.core.geometry import Size
from idid_cli.core.mips.blocks import SIDE
from idid_cli.core.options import AlphaUse
from idid_cli.features.mips.codecs import TextureCodec
from idid_cli.files.codecs import dxgi
from idid_cli.files.codecs.dds import DX10_HEADER, FOURCC, HAS_ALPHA, RGB
from idid_cli.files.codecs.ktx2 import KTX_HEADER, KTX_LEVEL, VK_FORMATS

DDS_HEADER = struct.Struct("<4s7I44s2I4s5II16x")
DDSD_REQUIRED, DDSD_PITCH, DDSD_MIPMAPCOUNT, DDSD_LINEARSIZE = 0x1007, 0x8, 0x20000, 0x80000
DDSCAPS_TEXTURE, DDSCAPS_COMPLEX_MIPMAP, TEXTURE2D = 0x1000, 0x400008, 3
DDS_WRITER = b"idid"
"""In the reserved bytes, where other programs sign too. A rerun knows its own results by it."""
LEGACY_FOURCCS = {"bc1": b"DXT1", "bc3": b"DXT5", "bc4": b"ATI1", "bc5": b"ATI2"}
A8R8G8B8 = RGB | HAS_ALPHA, b"", 32, 0xFF0000, 0xFF00, 0xFF, 0xFF000000
"""Blue comes first. Some readers of the legacy header know no other order."""

KTX_IDENTIFIER = b"\xabKTX 20\xbb\r\n\x1a\n"
RED, GREEN, BLUE, ALPHA, LINEAR_CHANNEL = 0, 1, 2, 15, 0x10
COLOUR = 0
KTX_MODELS = {
    "rgba": (1, (RED, GREEN, BLUE, ALPHA)),
    "bc1": (128, (COLOUR,)),
    "bc3": (130, (ALPHA, COLOUR)),
    "bc4": (131, (RED,)),
    "bc5": (132, (RED, GREEN)),
    "bc7": (134, (COLOUR,)),
}
"""The colour model, and the channels that share a block's bits."""
SRGB_SPACE, NO_SPACE = (1, 2), (0, 1)
"""Primaries and transfer function: BT.709 and sRGB's, or none and linear, as glTF asks of data."""


class Texels(NamedTuple):
    """A chain as a GPU takes it."""

    size: Size
    levels: list[bytes]
    codec: TextureCodec
    srgb: bool
    alpha: AlphaUse | None


def dds(texels: Texels, legacy: bool = False) -> bytes:
    (width, height), levels, codec, _, _ = texels
    flag, extent = (
        (DDSD_LINEARSIZE, len(levels[0])) if codec.has_blocks else (DDSD_PITCH, 4 * width)
    )
    pixel_format = FOURCC, LEGACY_FOURCCS.get(codec.name) if legacy else b"DX10", 0, 0, 0, 0, 0
    is_bgra = legacy and not codec.has_blocks
    header = DDS_HEADER.pack(
        *(b"DDS ", 124, DDSD_REQUIRED | DDSD_MIPMAPCOUNT | flag),
        *(height, width, extent, 1, len(levels), DDS_WRITER),
        *(32, *(A8R8G8B8 if is_bgra else pixel_format)),
        DDSCAPS_TEXTURE | DDSCAPS_COMPLEX_MIPMAP * (len(levels) > 1),
    )
    if is_bgra:
        levels = [np.frombuffer(data, "4u1")[:, [2, 1, 0, 3]].tobytes() for data in levels]
    return b"".join([header, b"" if legacy else dx10_header(texels), *levels])


def dx10_header(texels: Texels) -> bytes:
    """D3DX 10 and 11 refuse a file that states an alpha mode, and readers take alpha for straight
    anyway. So only alpha that is data is marked.
    """
    number = dxgi.NUMBERS[f"{texels.codec.dxgi_name}_UNORM{'_SRGB' * texels.srgb}"]
    alpha_mode = dxgi.ALPHA_CUSTOM if texels.alpha == "data" else dxgi.ALPHA_UNKNOWN
    return DX10_HEADER.pack(number, TEXTURE2D, 0, 1, alpha_mode)


def ktx2(texels: Texels) -> bytes:
    """The index lists the levels from the top down, and their data lies in the opposite order."""
    size, levels, codec, srgb, _ = texels
    descriptor = data_format_descriptor(codec, srgb)
    pairs = key_value(b"KTXorientation", b"rd")
    pairs += key_value(b"KTXwriter", f"idid {__version__}".encode())
    descriptor_at = KTX_HEADER.size + KTX_LEVEL.size * len(levels)
    pairs_at = descriptor_at + len(descriptor)
    padding = bytes(-(pairs_at + len(pairs)) % codec.block_bytes)
    header = KTX_HEADER.pack(
        *(KTX_IDENTIFIER, VK_FORMATS[codec.dxgi_name][srgb], 1),
        # No depth, no layers, one face and no supercompression.
        *(*size, 0, 0, 1, len(levels), 0),
        *(descriptor_at, len(descriptor), pairs_at, len(pairs)),
    )
    index, at = [], pairs_at + len(pairs) + len(padding) + sum(map(len, levels))
    for level in levels:
        at -= len(level)
        index.append(KTX_LEVEL.pack(at, len(level), len(level)))
    return b"".join([header, *index, descriptor, pairs, padding, *reversed(levels)])


def data_format_descriptor(codec: TextureCodec, srgb: bool) -> bytes:
    """One basic block of the Khronos Data Format Specification 1.3, after its total size."""
    model, channels = KTX_MODELS[codec.name]
    bits, side = 8 * codec.block_bytes // len(channels), SIDE if codec.has_blocks else 1
    samples = b"".join(
        struct.pack(
            "<HBB8xI",
            *(index * bits, bits - 1),
            channel | LINEAR_CHANNEL * (srgb and channel == ALPHA),
            2 ** min(bits, 32) - 1,
        )
        for index, channel in enumerate(channels)
    )
    length = 24 + len(samples)
    block = struct.pack(
        "<I4x2H3Bx2B2xB7x",
        *(4 + length, 2, length),
        *(model, *(SRGB_SPACE if srgb else NO_SPACE)),
        *(side - 1, side - 1, codec.block_bytes),
    )
    return block + samples


def key_value(key: bytes, value: bytes) -> bytes:
    pair = key + b"\0" + value + b"\0"
    return struct.pack("<I", len(pair)) + pair + bytes(-len(pair) % 4)
