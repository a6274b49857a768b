"""Direct3D's pixel formats and alpha modes, by which a DDS with a DX10 header names its own.

A format's name lists its channels from the lowest bits up, and then their kind of number.
"""

_INTEGERS = "UNORM UINT SNORM SINT"
_WIDE, _SHORT = "TYPELESS FLOAT UINT SINT", f"TYPELESS FLOAT {_INTEGERS}"
_COLOUR, _DATA = "TYPELESS UNORM UNORM_SRGB", "TYPELESS UNORM SNORM"
_RUNS = (
    (1, "R32G32B32A32", _WIDE),
    (5, "R32G32B32", _WIDE),
    (9, "R16G16B16A16", _SHORT),
    (15, "R32G32", _WIDE),
    (19, "", "R32G8X24_TYPELESS D32_FLOAT_S8X24_UINT R32_FLOAT_X8X24_TYPELESS"),
    (22, "", "X32_TYPELESS_G8X24_UINT"),
    (23, "R10G10B10A2", "TYPELESS UNORM UINT"),
    (26, "R11G11B10", "FLOAT"),
    (27, "R8G8B8A8", f"{_COLOUR} UINT SNORM SINT"),
    (33, "R16G16", _SHORT),
    (39, "", "R32_TYPELESS D32_FLOAT R32_FLOAT R32_UINT R32_SINT"),
    (44, "", "R24G8_TYPELESS D24_UNORM_S8_UINT R24_UNORM_X8_TYPELESS X24_TYPELESS_G8_UINT"),
    (48, "R8G8", f"TYPELESS {_INTEGERS}"),
    (53, "", "R16_TYPELESS R16_FLOAT D16_UNORM"),
    (56, "R16", _INTEGERS),
    (60, "R8", f"TYPELESS {_INTEGERS}"),
    (65, "", "A8_UNORM R1_UNORM R9G9B9E5_SHAREDEXP R8G8_B8G8_UNORM G8R8_G8B8_UNORM"),
    (70, "BC1", _COLOUR),
    (73, "BC2", _COLOUR),
    (76, "BC3", _COLOUR),
    (79, "BC4", _DATA),
    (82, "BC5", _DATA),
    (85, "", "B5G6R5_UNORM B5G5R5A1_UNORM B8G8R8A8_UNORM B8G8R8X8_UNORM"),
    (89, "", "R10G10B10_XR_BIAS_A2_UNORM"),
    (90, "B8G8R8A8", "TYPELESS UNORM_SRGB"),
    (92, "B8G8R8X8", "TYPELESS UNORM_SRGB"),
    (94, "BC6H", "TYPELESS UF16 SF16"),
    (97, "BC7", _COLOUR),
    (100, "", "AYUV Y410 Y416 NV12 P010 P016 420_OPAQUE YUY2 Y210 Y216 NV11 AI44 IA44 P8 A8P8"),
    (115, "B4G4R4A4", "UNORM"),
    (191, "A4B4G4R4", "UNORM"),
)
"""The number of the first of several formats, what their names start with, and how they go on."""

NAMES = {
    number: f"{start}_{rest}" if start else rest
    for first, start, rests in _RUNS
    for number, rest in enumerate(rests.split(), first)
}
NUMBERS = {name: number for number, name in NAMES.items()}
BLOCK_BYTES = {"BC1": 8, "BC2": 16, "BC3": 16, "BC4": 8, "BC5": 16, "BC6H": 16, "BC7": 16}
"""For each 4×4 pixels of a block-compressed format."""

ALPHA_UNKNOWN, ALPHA_STRAIGHT, ALPHA_PREMULTIPLIED, ALPHA_OPAQUE, ALPHA_CUSTOM = range(5)
"""The low three bits of the DX10 header's last field. A custom alpha is a channel of data."""
