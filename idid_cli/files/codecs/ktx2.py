"""KTX 2.0 textures: the largest level of a plain one, in the formats that `mips` writes."""

import struct
from collections.abc import Iterator
from dataclasses import replace

from idid_cli.errors import IdidError
from idid_cli.files.codecs import dds_pixels
from idid_cli.files.codecs.samples import straightened
from idid_cli.files.formats import check_trailer
from idid_cli.files.picture import Picture, Reading, Truncated

KTX_HEADER, KTX_LEVEL = struct.Struct("<12s9I4I16x"), struct.Struct("<3Q")
VK_FORMATS = {
    "R8G8B8A8": (37, 43),
    "BC1": (131, 132),
    "BC3": (137, 138),
    "BC4": (139,),
    "BC5": (141,),
    "BC7": (145, 146),
}
"""As UNORM and as SRGB, by the start of DXGI's name. BC1 is the form without alpha."""
SUPERCOMPRESSIONS = {1: "BasisLZ", 2: "Zstandard", 3: "zlib"}
USUAL_VALUES = {b"KTXorientation": b"rd", b"KTXswizzle": b"rgba"}
"""With any other, the stored texels are not the picture."""
DESCRIPTOR_FLAGS, PREMULTIPLIED = 15, 1
"""Their place in the data format descriptor, and the only one."""


def decode(data: bytes, reading: Reading) -> Picture:
    if len(data) < KTX_HEADER.size + KTX_LEVEL.size:
        raise Truncated
    _, number, _, width, height, *rest = KTX_HEADER.unpack_from(data)
    slices, layers, faces, levels, scheme, descriptor_at, _, pairs_at, pairs_length = rest
    height = height or 1
    reading.admit(width * height)
    dds_pixels.check_is_plain("KTX2", faces > 1, slices, layers)
    name = format_name(number, scheme)
    stored = dds_pixels.named(f"{name}_UNORM")
    start, length, _ = KTX_LEVEL.unpack_from(data, KTX_HEADER.size)
    if start + length > len(data):
        raise Truncated
    if length != stored.length(width, height):
        raise IdidError(f"damaged KTX2: its largest level does not hold {width}x{height} texels")
    for key, value in key_values(data[pairs_at : pairs_at + pairs_length]):
        if value != USUAL_VALUES.get(key, value):
            shown = value.decode("ascii", "replace")
            raise IdidError(f"a KTX2 whose {key.decode()} is {shown!r} is not read")
    frame = dds_pixels.decode(memoryview(data)[start:], width, height, stored, reading)
    if name == "BC1":
        frame = replace(frame, pixels=frame.pixels[..., :-1].copy(), alpha=False)
    elif frame.alpha and data[descriptor_at + DESCRIPTOR_FLAGS] & PREMULTIPLIED:
        frame.pixels = straightened(frame.pixels, reading)
    picture = Picture([frame], lossless=not stored.blocks)
    if levels > 1:
        picture.metadata.leave_out("mipmaps")
    # The largest level comes last.
    check_trailer(data, start + length, picture.metadata)
    return picture


def format_name(number: int, scheme: int) -> str:
    names = [name for name, numbers in VK_FORMATS.items() if number in numbers]
    if names and not scheme:
        return names[0]
    if not number:
        kind = "in Basis Universal"
    elif scheme:
        kind = f"with {SUPERCOMPRESSIONS.get(scheme, 'unknown')} supercompression"
    else:
        kind = f"in VkFormat {number}"
    raise IdidError(f"a KTX2 {kind} is not read; only plain {', '.join(VK_FORMATS)} are")


def key_values(pairs: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(pairs):
        length = int.from_bytes(pairs[at : at + 4], "little")
        key, _, value = pairs[at + 4 : at + 4 + length].partition(b"\0")
        yield key, value.rstrip(b"\0")
        at += 4 + length + -length % 4
