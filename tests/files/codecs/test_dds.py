"""DDS: every common pixel format, and what the header says of alpha."""

import struct

import numpy as np
import pytest
from PIL import DdsImagePlugin, Image

from idid_cli.files.codecs import dxgi
from tests.file_support import copied, written
from tests.support import error_line, largest_difference, load, noise, pixels_of, read, save, sprite

HEIGHT, WIDTH = 6, 9
RGB, ALPHA, LUMINANCE, SIGNED = 0x40, 0x1, 0x20000, 0x80000


def dds(body, flags=4, fourcc=b"", bits=0, masks=(0,) * 4, extension=b"", **fields):
    fields = {"pitch": 0, "slices": 0, "levels": 0, "caps": 0} | fields
    *sizes, caps = fields.values()
    head = struct.pack("<4s7I44x", b"DDS ", 124, 0x1007, HEIGHT, WIDTH, *sizes)
    described = struct.pack("<II4s5I2I12x", 32, flags, fourcc, bits, *masks, 0x1000, caps)
    return written("a.dds", head + described + extension + bytes(body))


def dx10(name, body, alpha_mode=0, dimension=3, options=0, layers=1, **fields):
    number = DdsImagePlugin.DXGI_FORMAT[name]
    extension = struct.pack("<5I", number, dimension, options, layers, alpha_mode)
    return dds(body, fourcc=b"DX10", extension=extension, **fields)


def test_the_formats_have_pillows_numbers():
    theirs = {entry.value: entry.name for entry in DdsImagePlugin.DXGI_FORMAT}
    ours = dxgi.NAMES | {106: "OPAQUE_420"}
    assert all(ours[number] == theirs[number] for number in range(1, 116))


@pytest.mark.parametrize(
    ("name", "fourcc"),
    [
        ("BC1_UNORM", b"DXT1"),
        ("BC2_UNORM", b"DXT3"),
        ("BC3_UNORM", b"DXT5"),
        ("BC4_UNORM", b"ATI1"),
        ("BC5_UNORM", b"ATI2"),
        ("BC5_SNORM", b"BC5S"),
        ("BC7_UNORM", None),
    ],
)
def test_blocks_as_pillow_decodes_them(name, fourcc):
    blocks = noise((6, dxgi.BLOCK_BYTES[name[:3]]))
    blocks[:, 0] |= 0x40
    theirs = np.atleast_3d(load(dx10(name, blocks)))
    assert largest_difference(pixels_of("a.dds"), theirs) <= 1
    if fourcc:
        assert largest_difference(pixels_of(dds(blocks, fourcc=fourcc)), theirs) <= 1
    if f"{name}_SRGB" in dxgi.NUMBERS:
        assert largest_difference(pixels_of(dx10(f"{name}_SRGB", blocks)), theirs) <= 1


def test_signed_bc4_has_zero_at_mid_grey():
    block = struct.pack("<bb6x", -100, -120)
    assert "signed" in copied(dx10("BC4_SNORM", block * 6), "b.png")
    assert (load("b.png") == 28).all()
    # -128 stands for -1, as -127 does.
    assert (pixels_of(dx10("BC4_SNORM", struct.pack("<bb6x", -128, 0) * 6)) == 1).all()


@pytest.mark.parametrize(
    ("name", "dtype", "stored", "wanted"),
    [
        ("R8G8B8A8_UNORM_SRGB", "u1", (1, 2, 3, 4), (1, 2, 3, 4)),
        ("B8G8R8A8_UNORM", "u1", (1, 2, 3, 4), (3, 2, 1, 4)),
        ("B8G8R8X8_UNORM_SRGB", "u1", (1, 2, 3, 4), (3, 2, 1)),
        ("R8G8_UNORM", "u1", (1, 2), (1, 2, 0)),
        ("R8G8_SNORM", "i1", (-127, 127), (1, 255, 128)),
        ("R8_UNORM", "u1", (7,), (7,)),
        ("A8_UNORM", "u1", (7,), (0, 7)),
        ("R16_UNORM", "u2", (999,), (999,)),
        ("D16_UNORM", "u2", (999,), (999,)),
        ("R16_SINT", "i2", (-999,), (-999,)),
        ("R32_UINT", "u4", (10**6,), (10**6,)),
        ("R16G16B16A16_UNORM", "u2", (1, 2, 3, 999), (1, 2, 3, 999)),
        ("R16G16B16A16_SNORM", "i2", (-5, 0, 5, 32767), (32763, 32768, 32773, 65535)),
        ("R16G16B16A16_FLOAT", "f2", (-1, 2.5, 300, 1), (-1, 2.5, 300, 1)),
        ("R32G32B32_FLOAT", "f4", (-1, 2.5, 1e6), (-1, 2.5, 1e6)),
        ("R32_FLOAT", "f4", (-2.5,), (-2.5,)),
        ("B5G6R5_UNORM", "u2", (31 << 11 | 21 << 5,), (255, 85, 0)),
        ("B5G5R5A1_UNORM", "u2", (1 << 15 | 31,), (0, 0, 255, 255)),
        ("B4G4R4A4_UNORM", "u2", (0x1234,), (34, 51, 68, 17)),
        ("R10G10B10A2_UNORM", "u4", (1 << 30 | 341 << 10 | 1023,), (65535, 21845, 0, 21845)),
        # Exponents have a bias of 15, and stand above 6, 6 and 5 bits of mantissa.
        ("R11G11B10_FLOAT", "u4", (14 << 27 | 16 << 17 | 15 << 6 | 32,), (1.5, 2, 0.5)),
        ("R9G9B9E5_SHAREDEXP", "u4", (17 << 27 | 64 << 18 | 128 << 9 | 384,), (3, 1, 0.5)),
    ],
)
def test_plain_and_packed_pixels(name, dtype, stored, wanted):
    pixels = pixels_of(dx10(name, np.array(stored * HEIGHT * WIDTH, dtype)))
    assert pixels.shape == (HEIGHT, WIDTH, len(wanted)) and (pixels == wanted).all()


@pytest.mark.parametrize(
    ("flags", "bits", "masks", "stored", "wanted"),
    [
        (LUMINANCE | ALPHA, 8, (0x0F, 0, 0, 0xF0), 0x3A, (170, 51)),
        (LUMINANCE, 16, (0xFFFF, 0, 0, 0), 999, (999,)),
        (LUMINANCE, 8, (0xFF000000,) * 3 + (0,), 7, (7,)),
        (LUMINANCE | ALPHA, 16, (0xFF, 0xFF, 0xFF, 0xFF000000), 0x0907, (7, 9)),
        (RGB, 24, (0xFF0000, 0xFF00, 0xFF, 0), 0x010203, (1, 2, 3)),
        (RGB, 32, (0xFF, 0xFF00, 0xFF0000, 0xFF000000), 0x010203, (3, 2, 1)),
        (RGB, 32, (0xFFFF, 0xFFFF0000, 0, 0), 0x10203, (0x203, 1, 0)),
        (SIGNED, 16, (0xFF, 0xFF00, 0, 0), 0x01FF, (127, 129, 128)),
        (0x2, 8, (0, 0, 0, 0xFF), 7, (0, 7)),
    ],
)
def test_channels_by_their_masks(flags, bits, masks, stored, wanted):
    body = stored.to_bytes(bits // 8, "little") * HEIGHT * WIDTH
    pixels = pixels_of(dds(body, flags, bits=bits, masks=masks))
    assert pixels.shape[2] == len(wanted) and (pixels == wanted).all()


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_as_pillow_writes_them(mode):
    pixels = np.asarray(Image.fromarray(sprite()[:37, :41]).convert(mode))
    assert np.array_equal(pixels_of(save("a.dds", pixels)), np.atleast_3d(pixels))


def test_a_palette_and_padded_rows():
    table, indices = noise((256, 4)), noise((HEIGHT, 12))
    path = dds(table.tobytes() + indices.tobytes(), 0x20, bits=8, pitch=12)
    assert np.array_equal(pixels_of(path), table[indices[:, :WIDTH]])


def test_a_padded_pitch_is_not_believed_of_rows_that_are_not_padded():
    grey = noise((HEIGHT, WIDTH, 1))
    body = grey.tobytes() + bytes(4 * 3 + 2 + 1 + 9)
    path = dds(body, LUMINANCE, bits=8, masks=(255, 0, 0, 0), pitch=12, levels=4)
    assert np.array_equal(pixels_of(path), grey)


def test_alpha_modes():
    body = bytes([20, 40, 60, 85]) * HEIGHT * WIDTH
    frames = [read(dx10("R8G8B8A8_UNORM", body, mode)).frames[0] for mode in range(1, 5)]
    assert [(tuple(f.pixels[0, 0]), f.alpha, f.spare) for f in frames] == [
        ((20, 40, 60, 85), True, 0),
        ((60, 120, 180, 85), True, 0),
        ((20, 40, 60), False, 0),
        ((20, 40, 60, 85), False, 1),
    ]
    assert "--alpha data" in copied("a.dds", "b.png")
    block = struct.pack("<BB6xHH4x", 85, 85, 21 << 5, 0)
    assert (pixels_of(dds(block * 6, fourcc=b"DXT4")) == (0, 255, 0, 85)).all()


def test_levels_are_said_and_so_is_what_follows_them():
    body = bytes([1]) * 8 * (6 + 1 + 1 + 1)
    assert read(dx10("BC1_UNORM", body, levels=4)).metadata.left_out == ["mipmaps"]
    assert "data after" in copied(dx10("BC1_UNORM", body + b"\1", levels=4), "b.png")


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda body: dx10("BC1_UNORM", body, options=4), "cube map"),
        (lambda body: dx10("BC1_UNORM", body, layers=3), "array"),
        (lambda body: dx10("BC1_UNORM", body, dimension=4, slices=2), "volume"),
        (lambda body: dds(body, fourcc=b"DXT1", caps=0x200000, slices=2), "volume"),
        (lambda body: dx10("NV12", body), "NV12"),
        (lambda body: dx10("R16_TYPELESS", body), "R16_TYPELESS"),
        (lambda body: dx10("R8G8_B8G8_UNORM", body), "R8G8_B8G8_UNORM"),
        (lambda body: dds(body, fourcc=b"RXGB"), "RXGB"),
        (lambda body: dds(body, fourcc=b"DXT5", bits=int.from_bytes(b"xGBR", "little")), "xGBR"),
        (lambda body: dds(body, 0x200, bits=16), "YUV"),
    ],
)
def test_what_is_not_read_is_refused_by_name(make, name):
    line = error_line("downsample", make(bytes(999)), "-o", "b.png", status=1)
    assert name in line and "damaged" not in line


def test_alpha_as_data_keeps_a_custom_channel():
    dx10("R8G8B8A8_UNORM", bytes([20, 40, 60, 0]) * HEIGHT * WIDTH, dxgi.ALPHA_CUSTOM)
    assert not copied("a.dds", "b.png", "--alpha", "data")
    assert load("b.png")[0, 0].tolist() == [20, 40, 60, 0]
