"""A JPEG 2000's components, and what its boxes say that they mean (ITU-T T.800, annex I).

OpenJPEG gets the bare codestream, because it applies only a part of what the boxes say.
"""

import struct
from dataclasses import replace

import numpy as np
from imagecodecs import jpeg2k_decode

from idid_cli.core.samples import Array, peak, quantise
from idid_cli.errors import IdidError
from idid_cli.files.codecs.samples import frame_of, straightened, stretched
from idid_cli.files.metadata import colour
from idid_cli.files.picture import Frame, Metadata, Reading

BY_NUMBER, BY_PROFILE = 1, (2, 3)
CMYK, SRGB, GREY, SYCC, ROMM = 12, 16, 17, 18, 21
COLOUR_COUNTS = {CMYK: 4, SRGB: 3, GREY: 1, SYCC: 3, ROMM: 3}
UNREAD_SPACES = {1: "YCbCr", 3: "YCbCr", 4: "YCbCr", 9: "PhotoYCC", 11: "CMY", 13: "YCCK"}
UNREAD_SPACES |= {14: "Lab", 15: "bi-level", 19: "Jab", 20: "e-sRGB", 24: "e-sYCC"}
ROMM_POINTS = 0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001
ROMM_GAMMA = 55556
COLOUR, OPACITY, PREMULTIPLIED_OPACITY = 0, 1, 2
YCC_TO_RGB = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)
Definition = tuple[int, int, int]
"""A channel, its type, and the colour that it belongs to, from 1. 0 is the whole picture."""


def decode(
    stream: bytes, boxes: dict[bytes, bytes], data: bytes, metadata: Metadata, reading: Reading
) -> Frame:
    count = int.from_bytes(stream[40:42])
    components = list(struct.iter_unpack("3B", stream[42 : 42 + 3 * count]))
    if len({precision for precision, _, _ in components}) > 1:
        raise IdidError("a JPEG 2000 with mixed depths is not read")
    space, depth = read_colour(boxes.get(b"colr"), metadata), (components[0][0] & 127) + 1
    definitions = list(struct.iter_unpack(">3H", boxes.get(b"cdef", b"")[2:]))
    if any(steps != [1, 1] for _, *steps in components):
        is_reordered = any(kind == COLOUR and at != n + 1 for n, kind, at in definitions)
        samples, space = from_subsampled(data, is_reordered), SRGB
    else:
        samples = np.atleast_3d(jpeg2k_decode(stream, planar=False))
    if b"pclr" in boxes:
        frame = looked_up(samples, depth, boxes)
    else:
        frame = (
            frame_of(samples, depth, False, reading)
            if samples.dtype.kind == "u"
            else Frame(samples, False)
        )
    profile_colours = {"GRAY": 1, "RGB": 3, "CMYK": 4}.get(
        colour.profile_space(metadata.icc or b"")
    )
    colours = COLOUR_COUNTS.get(space) or profile_colours or 3
    colours = colours if frame.pixels.shape[2] >= colours else 1
    frame = arranged(frame, colours, definitions, reading)
    if space == SYCC and colours == 3:
        frame.pixels[..., :3] = from_ycc(frame.pixels[..., :3], depth)
    elif colours == 4:
        from idid_cli.files.pillow_bridge import cmyk_to_rgb

        rgb = cmyk_to_rgb(frame.pixels[..., :4], metadata.icc, reading)
        frame.pixels, metadata.icc = np.dstack([rgb, frame.pixels[..., 4:]]), None
    return frame


def read_colour(body: bytes | None, metadata: Metadata) -> int:
    """Returns the number of the colour space, or 0 if it has none."""
    if body and body[0] in BY_PROFILE:
        metadata.icc = body[3:]
    space = int.from_bytes(body[3:7]) if body and body[0] == BY_NUMBER else 0
    if space and space not in COLOUR_COUNTS:
        name = UNREAD_SPACES.get(space, f"number {space}")
        raise IdidError(f"a JPEG 2000 in the colour space {name} is not read")
    if space == ROMM:
        metadata.colour[b"cHRM"] = colour.chromaticities(ROMM_POINTS)
        metadata.colour[b"gAMA"] = ROMM_GAMMA.to_bytes(4)
    return space


def from_subsampled(data: bytes, is_reordered: bool) -> Array:
    """From the whole file, OpenJPEG turns the usual kinds of subsampled YCC into RGB."""
    try:
        if not is_reordered:
            return np.atleast_3d(jpeg2k_decode(data, planar=False))
    except NotImplementedError:
        pass
    raise IdidError("a JPEG 2000 with subsampled components is read only as ordinary YCC")


def looked_up(samples: Array, depth: int, boxes: dict[bytes, bytes]) -> Frame:
    """Each channel is a component as it is, or a column of the palette at that component."""
    entries, columns = struct.unpack_from(">HB", table := boxes[b"pclr"])
    bits = table[3] + 1
    mapping = list(struct.iter_unpack(">HBB", boxes[b"cmap"]))
    is_uniform = len(set(table[3 : 3 + columns])) == 1 and bits <= 16 and len(mapping) <= 5
    if not is_uniform or (depth != bits and not all(uses for _, uses, _ in mapping)):
        raise IdidError("a JPEG 2000 with mixed or signed depths in its palette is not read")
    dtype = np.dtype(np.uint8 if bits <= 8 else np.uint16)
    palette = np.frombuffer(table, dtype.newbyteorder(">"), entries * columns, 3 + columns)
    planes = [
        palette[column::columns].take(samples[..., n], mode="clip") if uses else samples[..., n]
        for n, uses, column in mapping
    ]
    return Frame(stretched(np.dstack(planes).astype(dtype), 2**bits - 1), False)


def arranged(frame: Frame, colours: int, definitions: list[Definition], reading: Reading) -> Frame:
    """Colours in their order, then spare channels, then straight alpha."""
    count = frame.pixels.shape[2]
    if not definitions:
        # A bare codestream cannot declare its alpha, and some writers of boxes do not.
        has_alpha = count == colours + 1 and frame.pixels.dtype.kind == "u"
        return replace(frame, alpha=has_alpha, spare=count - colours - has_alpha)
    by_colour = {at: n for n, kind, at in definitions if kind == COLOUR}
    base = [by_colour.get(at, at - 1) for at in range(1, colours + 1)]
    opacities = {n: kind for n, kind, _ in definitions if kind in (OPACITY, PREMULTIPLIED_OPACITY)}
    if len(opacities) > 1:
        raise IdidError("a JPEG 2000 with an opacity for each colour is not read")
    spare = [n for n in range(count) if n not in (*base, *opacities)]
    order = [*base, *spare, *opacities]
    if sorted(order) != list(range(count)):
        raise IdidError("damaged JP2: its channel definitions contradict each other")
    pixels = frame.pixels if order == sorted(order) else frame.pixels.take(order, axis=2)
    if PREMULTIPLIED_OPACITY in opacities.values():
        pixels = straightened(pixels, reading, len(spare))
    return replace(frame, pixels=pixels, alpha=bool(opacities), spare=len(spare))


def from_ycc(pixels: Array, depth: int) -> Array:
    values = pixels.astype(np.float32)
    if pixels.dtype.kind == "u":
        values[..., 1:] -= peak(pixels.dtype) * 2 ** (depth - 1) / (2**depth - 1)
    return quantise(values @ YCC_TO_RGB, pixels.dtype)
