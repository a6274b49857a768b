"""DDS textures: the largest level of a plain one."""

import struct
from dataclasses import replace

import numpy as np

from idid_cli.errors import IdidError
from idid_cli.files import palettes
from idid_cli.files.codecs import dds_pixels, dxgi
from idid_cli.files.codecs.dds_pixels import PixelFormat, check_is_plain
from idid_cli.files.codecs.samples import straightened
from idid_cli.files.formats import check_trailer
from idid_cli.files.metadata import colour
from idid_cli.files.picture import Picture, Reading, Truncated

HEADER = struct.Struct("<12x5I48x28s4xI12x")
PIXEL_FORMAT = struct.Struct("<I4s5I")
DX10_HEADER = struct.Struct("<5I")
CUBE_MAP, VOLUME = 0x200, 0x200000
DX10_CUBE_MAP, DX10_VOLUME = 4, 4
"""Among that header's flags, and as its dimension."""
HAS_ALPHA, ONLY_ALPHA, FOURCC, PALETTE, RGB, YUV = 0x1, 0x2, 0x4, 0x20, 0x40, 0x200
PREMULTIPLIED, LUMINANCE, SIGNED, NORMAL_MAP = 0x8000, 0x20000, 0x80000, 0x80000000
PALETTE_BYTES = 1024
FOURCCS = {
    b"DXT1": "BC1_UNORM",
    b"DXT2": "BC2_UNORM",
    b"DXT3": "BC2_UNORM",
    b"DXT4": "BC3_UNORM",
    b"DXT5": "BC3_UNORM",
    b"ATI1": "BC4_UNORM",
    b"BC4U": "BC4_UNORM",
    b"BC4S": "BC4_SNORM",
    b"ATI2": "BC5_UNORM",
    b"BC5U": "BC5_UNORM",
    b"BC5S": "BC5_SNORM",
}
DIRECT3D_9_FORMATS = {
    36: "R16G16B16A16_UNORM",
    110: "R16G16B16A16_SNORM",
    111: "R16_FLOAT",
    112: "R16G16_FLOAT",
    113: "R16G16B16A16_FLOAT",
    114: "R32_FLOAT",
    115: "R32G32_FLOAT",
    116: "R32G32B32A32_FLOAT",
}
"""Their numbers stand in the place of a FourCC."""


def decode(data: bytes, reading: Reading) -> Picture:
    if len(data) < HEADER.size:
        raise Truncated
    height, width, pitch, slices, levels, described, caps = HEADER.unpack_from(data)
    reading.admit(width * height)
    flags, fourcc, bits, *masks = PIXEL_FORMAT.unpack(described)
    check_is_plain("DDS", caps & CUBE_MAP, slices if caps & VOLUME else 1, 1)
    start, alpha_mode = HEADER.size, legacy_alpha_mode(flags, fourcc)
    if fourcc == b"DX10":
        number, dimension, options, layers, alpha_mode = DX10_HEADER.unpack_from(data, start)
        slices = slices if dimension == DX10_VOLUME else 1
        check_is_plain("DDS", options & DX10_CUBE_MAP, slices, layers)
        stored = dds_pixels.named(dxgi.NAMES.get(number, f"number {number}"))
        start += DX10_HEADER.size
    elif flags & FOURCC:
        stored = by_fourcc(fourcc, bits)
    else:
        stored = by_masks(flags, bits, masks)
        start += PALETTE_BYTES * bool(flags & PALETTE)
    body, row_bytes = memoryview(data)[start:], stored.length(width, 1)
    # Some writers pad rows to four bytes, and others only claim to.
    if not stored.blocks and row_bytes < pitch < row_bytes + 4 and len(body) == pitch * height:
        body = np.frombuffer(body, np.uint8).reshape(height, pitch)[:, :row_bytes].ravel().data
    if len(body) < stored.length(width, height):
        raise Truncated
    frame = dds_pixels.decode(body, width, height, stored, reading)
    if flags & PALETTE and not flags & FOURCC:
        table = np.frombuffer(data, np.uint8, PALETTE_BYTES, HEADER.size).reshape(-1, 4)
        table = table if flags & HAS_ALPHA or table[:, 3].any() else palettes.opaque(table[:, :3])
        frame = palettes.indexed_frame(frame.pixels[..., 0], table, 8, reading)
    if frame.alpha and alpha_mode & 7 == dxgi.ALPHA_PREMULTIPLIED:
        frame.pixels = straightened(frame.pixels, reading)
    elif frame.alpha and alpha_mode & 7 == dxgi.ALPHA_OPAQUE:
        frame = replace(frame, pixels=frame.pixels[..., :-1].copy(), alpha=False)
    elif frame.alpha and alpha_mode & 7 == dxgi.ALPHA_CUSTOM:
        frame = replace(frame, alpha=False, spare=1)
    picture = Picture([frame], lossless=not stored.blocks)
    if frame.pixels.dtype.kind == "f" and "B" in stored.channels:
        picture.metadata.colour = dict(colour.LINEAR)
    if levels > 1:
        picture.metadata.leave_out("mipmaps")
    sizes = ((max(1, width >> n), max(1, height >> n)) for n in range(min(levels or 1, 32)))
    end = len(data) - len(body) + sum(stored.length(*size) for size in sizes)
    check_trailer(data, end, picture.metadata)
    return picture


def legacy_alpha_mode(flags: int, fourcc: bytes) -> int:
    if flags & PREMULTIPLIED or fourcc in (b"DXT2", b"DXT4"):
        return dxgi.ALPHA_PREMULTIPLIED
    # NVIDIA's tools mark a normal map, and keep a part of its vectors in DXT5's alpha.
    return dxgi.ALPHA_CUSTOM if flags & NORMAL_MAP and fourcc == b"DXT5" else dxgi.ALPHA_UNKNOWN


def by_fourcc(fourcc: bytes, bits: int) -> PixelFormat:
    number, swizzle = int.from_bytes(fourcc, "little"), bits.to_bytes(4, "little")
    # AMD's tools name another order of channels in the place of the bit count. A2XY is the usual.
    if swizzle.isalnum() and swizzle != b"A2XY":
        raise IdidError(f"a DDS with the channel order {swizzle.decode()} is not read")
    unknown = fourcc.decode().strip() if fourcc.strip().isalnum() else f"number {number}"
    name = FOURCCS.get(fourcc) or DIRECT3D_9_FORMATS.get(number)
    if not name:
        raise dds_pixels.UnknownFormat(unknown)
    return dds_pixels.named(name)


def by_masks(flags: int, bits: int, masks: list[int]) -> PixelFormat:
    if not flags & (RGB | LUMINANCE | SIGNED | ONLY_ALPHA | PALETTE) or bits not in (8, 16, 24, 32):
        raise dds_pixels.UnknownFormat("YUV" if flags & YUV else f"of {bits} bits, {flags=:#x},")
    red, green, blue, alpha = (mask & (2**bits - 1) for mask in masks)
    alpha *= bool(flags & (HAS_ALPHA | ONLY_ALPHA | SIGNED))
    if flags & PALETTE:
        if bits != 8:
            raise dds_pixels.UnknownFormat("A8P8")
        red, green, blue, alpha = 0xFF, 0, 0, 0
    elif flags & LUMINANCE:
        # Some versions of Pillow wrote masks that lie outside the pixel.
        alpha = alpha or (0xFF00 if flags & HAS_ALPHA and bits == 16 else 0)
        red, green, blue = red or (2**bits - 1) & ~alpha, 0, 0
    elif not flags & (RGB | SIGNED):
        red, green, blue, alpha = 0, 0, 0, alpha or 2**bits - 1
    used = {
        name: mask for name, mask in zip("RGBA", (red, green, blue, alpha), strict=True) if mask
    }
    if not used:
        raise IdidError("damaged DDS: it declares no channel")
    return PixelFormat(
        "".join(used), "SNORM" if flags & SIGNED else "UNORM", bits, (*used.values(),)
    )
