"""JPEG XL files of the kinds that only libjxl's own encoder makes."""

import ctypes
import struct

import numpy as np
import pytest

from idid_cli.files.codecs import libjxl
from tests.file_support import written

ALPHA, OPTIONAL = 0, 16
REPLACE, ADD, BLEND, MULTIPLY = 0, 1, 2, 4


def library():
    return libjxl.library() or pytest.skip("libjxl's own functions are out of reach")


def jxl_file(
    frames, extras=(), profile=None, primaries=1, transfer=13, nits=(0, 0), ticks=0, blend=0
):
    """Lossless, from grey or RGB frames. An extra channel is a type, a name and a plane.

    `nits` are the peak and the black level. The first frame lasts `ticks` of 10 ms, the second
    twice that, and so on.
    """
    jxl = library()
    jxl.JxlEncoderCreate.restype = ctypes.c_void_p
    jxl.JxlEncoderFrameSettingsCreate.restype = ctypes.c_void_p
    encoder, size = ctypes.c_void_p(jxl.JxlEncoderCreate(None)), ctypes.c_size_t

    def call(name, *arguments):
        assert getattr(jxl, f"JxlEncoder{name}")(*arguments) == 0, name

    height, width, colours = frames[0].shape
    alpha_bits = 8 * any(kind == ALPHA for kind, _, _ in extras)
    info = struct.pack("<5I2f8x3I", 0, width, height, 8, 0, *nits, True, 0, ticks > 0)
    info += struct.pack("<4I16x2I", 1, colours, len(extras), alpha_bits, 100, 1)
    call("SetBasicInfo", encoder, info + bytes(200))
    if profile:
        call("SetICCProfile", encoder, profile, size(len(profile)))
    else:
        call(
            "SetColorEncoding",
            encoder,
            struct.pack("<2I16xI52xI12xI4x", colours == 1, 1, primaries, transfer, 1),
        )
    for index, (kind, name, _) in enumerate(extras):
        call("SetExtraChannelInfo", encoder, size(index), struct.pack("<2I36x", kind, 8))
        call("SetExtraChannelName", encoder, size(index), name, size(len(name)))
    settings = ctypes.c_void_p(jxl.JxlEncoderFrameSettingsCreate(encoder, None))
    call("SetFrameLossless", settings, True)
    layout = struct.pack("<3I12x", colours, 2, 0)
    for number, pixels in enumerate(frames):
        mode = blend if number else REPLACE
        call("SetFrameHeader", settings, struct.pack("<I32xI16x", ticks * (number + 1), mode))
        call("AddImageFrame", settings, layout, pixels.tobytes(), size(pixels.size))
        for index, (_, _, plane) in enumerate(extras):
            call(
                "SetExtraChannelBuffer", settings, layout, plane.tobytes(), size(plane.size), index
            )
    jxl.JxlEncoderCloseInput(encoder)
    out = np.zeros(1 << 18, np.uint8)
    at, room = ctypes.c_void_p(out.ctypes.data), size(len(out))
    call("ProcessOutput", encoder, ctypes.byref(at), ctypes.byref(room))
    jxl.JxlEncoderDestroy(encoder)
    return written("a.jxl", out[: len(out) - room.value].tobytes())
