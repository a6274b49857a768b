"""The two files that hold a whole chain: Direct3D's DDS and Khronos' KTX 2.0."""

import struct
from typing import NamedTuple

from idid_cli import __version__
from idid_cli.core.geometry import Size
from idid_cli.core.mips.blocks import SIDE
from idid_cli.core.options import AlphaUse
from idid_cli.features.mips.codecs import TextureCodec
from idid_cli.files.codecs import dxgi

DDS_HEADER = struct.Struct("<4s7I44x2I4s20xI16x5I")
DDSD_REQUIRED, DDSD_PITCH, DDSD_MIPMAPCOUNT, DDSD_LINEARSIZE = 0x1007, 0x8, 0x20000, 0x80000
DDPF_FOURCC, DDSCAPS_TEXTURE, DDSCAPS_COMPLEX_MIPMAP, TEXTURE2D = 0x4, 0x1000, 0x400008, 3
ALPHA_MODES = {None: dxgi.ALPHA_OPAQUE, "opacity": dxgi.ALPHA_STRAIGHT, "data": dxgi.ALPHA_CUSTOM}

KTX_IDENTIFIER = b"\xabKTX 20\xbb\r\n\x1a\n"
KTX_HEADER, KTX_LEVEL = struct.Struct("<12s9I4I16x"), struct.Struct("<3Q")
RED, GREEN, BLUE, ALPHA, LINEAR_CHANNEL = 0, 1, 2, 15, 0x10
COLOUR = 0
KTX_FORMATS = {
    "rgba": (37, 43, 1, (RED, GREEN, BLUE, ALPHA)),
    "bc1": (131, 132, 128, (COLOUR,)),
    "bc3": (137, 138, 130, (ALPHA, COLOUR)),
    "bc4": (139, None, 131, (RED,)),
    "bc5": (141, None, 132, (RED, GREEN)),
    "bc7": (145, 146, 134, (COLOUR,)),
}
"""VkFormat as UNORM and as SRGB, the colour model, and the channels that share a block's bits."""
SRGB_SPACE, NO_SPACE = (1, 2), (0, 1)
"""Primaries and transfer function: BT.709 and sRGB's, or none and linear, as glTF asks of data."""


class Texels(NamedTuple):
    """A chain as a GPU takes it."""

    size: Size
    levels: list[bytes]
    codec: TextureCodec
    srgb: bool
    alpha: AlphaUse | None


def dds(texels: Texels) -> bytes:
    """Always with the DX10 header, since the older one cannot say sRGB."""
    (width, height), levels, codec, srgb, alpha = texels
    name = f"{codec if codec.has_blocks else 'R8G8B8A8'}_UNORM{'_SRGB' * srgb}"
    flag, extent = (
        (DDSD_LINEARSIZE, len(levels[0])) if codec.has_blocks else (DDSD_PITCH, 4 * width)
    )
    header = DDS_HEADER.pack(
        *(b"DDS ", 124, DDSD_REQUIRED | DDSD_MIPMAPCOUNT | flag),
        *(height, width, extent, 1, len(levels)),
        *(32, DDPF_FOURCC, b"DX10"),
        DDSCAPS_TEXTURE | DDSCAPS_COMPLEX_MIPMAP * (len(levels) > 1),
        *(dxgi.NUMBERS[name], TEXTURE2D, 0, 1, ALPHA_MODES[alpha]),
    )
    return b"".join([header, *levels])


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
        *(KTX_IDENTIFIER, KTX_FORMATS[codec.name][srgb], 1),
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
    *_, model, channels = KTX_FORMATS[codec.name]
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
