"""What imagecodecs does not pass on of a JPEG XL, from the copy of libjxl that it has loaded.

The functions are those of libjxl's public `jxl/decode.h`. No pixels are decoded here.
"""

import ctypes
import struct
from functools import cache
from typing import NamedTuple

OLDEST_VERSION = 9000
"""0.9 gave the functions for profiles their present arguments."""
SUCCESS, COLOUR_ENCODING, FRAME = 0, 0x100, 0x400
ORIGINAL_PROFILE = 0
FRAME_HEADER = struct.Struct("=I8xI20xI16x")
"""Of `JxlFrameHeader`: the duration, whether it is the last, and the blend mode."""
REPLACE, ADD, BLEND, MULTIPLY_ADD, MULTIPLY = range(5)


class Layer(NamedTuple):
    ticks: int
    is_last: int
    blend_mode: int

    @property
    def is_shown(self) -> bool:
        """Any other only lies under the next one."""
        return bool(self.ticks or self.is_last)


class Outline(NamedTuple):
    profile: bytes | None
    layers: list[Layer]


@cache
def library() -> ctypes.CDLL | None:
    """None where imagecodecs has libjxl linked in without its names, as on Windows."""
    try:
        from imagecodecs import _jpegxl

        found = ctypes.CDLL(_jpegxl.__file__)
        found.JxlDecoderCreate.restype = ctypes.c_void_p
        return found if found.JxlDecoderVersion() >= OLDEST_VERSION else None
    except (ImportError, OSError, AttributeError):
        return None


def outline(data: bytes, most_layers: int) -> Outline | None:
    """None without the library. Of a damaged file it gives what precedes the damage."""
    if not (jxl := library()):
        return None
    if not (decoder := ctypes.c_void_p(jxl.JxlDecoderCreate(None))):
        raise MemoryError
    profile, layers = None, list[Layer]()
    try:
        jxl.JxlDecoderSubscribeEvents(decoder, COLOUR_ENCODING | FRAME)
        jxl.JxlDecoderSetCoalescing(decoder, False)
        jxl.JxlDecoderSetInput(decoder, data, ctypes.c_size_t(len(data)))
        while len(layers) < most_layers:
            event = jxl.JxlDecoderProcessInput(decoder)
            if event == COLOUR_ENCODING:
                profile = profile_of(jxl, decoder)
            elif event == FRAME:
                # With room to spare, should a later version add fields.
                header = ctypes.create_string_buffer(4 * FRAME_HEADER.size)
                jxl.JxlDecoderGetFrameHeader(decoder, header)
                layers.append(Layer(*FRAME_HEADER.unpack_from(header)))
            else:
                break
    finally:
        jxl.JxlDecoderDestroy(decoder)
    return Outline(profile, layers)


def profile_of(jxl: ctypes.CDLL, decoder: ctypes.c_void_p) -> bytes | None:
    size = ctypes.c_size_t()
    if jxl.JxlDecoderGetICCProfileSize(decoder, ORIGINAL_PROFILE, ctypes.byref(size)) != SUCCESS:
        return None
    profile = ctypes.create_string_buffer(size.value)
    status = jxl.JxlDecoderGetColorAsICCProfile(decoder, ORIGINAL_PROFILE, profile, size)
    return profile.raw if status == SUCCESS else None
