"""What a header says of its channels is honoured, or the file is refused by name."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.file_support import written
from tests.support import error_line, idid, largest_difference, noise, photo, pixels_of, read, save

RGB = photo(16, 24)
ALPHA = noise((16, 24, 1)) | 128
NO_TYPE = 65535


def premultiplied(colours):
    return np.rint(np.dstack([colours * (ALPHA / 255), ALPHA])).astype(np.uint8)


def box(name, body):
    return struct.pack(">I4s", 8 + len(body), name) + body


def jp2(samples, space=16, definitions=(), more=b""):
    stream = imagecodecs.jpeg2k_encode(
        samples, codecformat="j2k", reversible=True, planar=False, mct=False
    )
    head = box(b"ihdr", struct.pack(">IIH4B", *np.atleast_3d(samples).shape, 7, 7, 0, 0))
    head += box(b"colr", struct.pack(">B2xI", 1, space)) + more
    if definitions:
        rows = (struct.pack(">3H", n, *row) for n, row in enumerate(definitions))
        head += box(b"cdef", len(definitions).to_bytes(2) + b"".join(rows))
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return written("a.jp2", start + box(b"jp2h", head) + box(b"jp2c", stream))


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_jpeg_2000s_order_of_channels(scale):
    rgba = np.dstack([RGB, ALPHA]) * scale
    frame = read(jp2(rgba[..., ::-1], 16, [(1, 0), (0, 3), (0, 2), (0, 1)])).frames[0]
    assert frame.alpha and np.array_equal(frame.pixels, rgba)


def test_jpeg_2000s_premultiplied_alpha_and_spare_bands():
    colours = [(0, 1), (0, 2), (0, 3)]
    straight = pixels_of(jp2(premultiplied(RGB), 16, [*colours, (2, 0)]))
    assert largest_difference(straight, np.dstack([RGB, ALPHA])) <= 1
    frame = read(jp2(np.dstack([RGB, ALPHA]), 16, [*colours, (NO_TYPE, NO_TYPE)])).frames[0]
    assert (frame.alpha, frame.spare) == (False, 1)
    assert read(jp2(RGB, 17)).frames[0].spare == 2


def test_jpeg_2000s_colour_spaces():
    image = Image.fromarray(RGB)
    assert largest_difference(pixels_of(jp2(np.asarray(image.convert("YCbCr")), 18)), RGB) <= 3
    assert np.array_equal(pixels_of(jp2(np.asarray(image.convert("CMYK")), 12)), RGB)
    assert read(jp2(RGB, 21)).metadata.colour[b"gAMA"] == round(1e5 / 1.8).to_bytes(4)


def test_jpeg_2000s_palette():
    table, indices = noise((200, 3)), noise((16, 24)) // 2
    more = box(b"pclr", struct.pack(">H4B", 200, 3, 7, 7, 7) + table.tobytes())
    more += box(b"cmap", b"".join(struct.pack(">HBB", 0, 1, n) for n in (2, 1, 0)))
    assert np.array_equal(pixels_of(jp2(indices, more=more)), table[indices][..., ::-1])


@pytest.mark.parametrize("kind", ["separated", "miniswhite"])
def test_a_tiffs_alpha_is_multiplied_into_what_is_stored(kind):
    inks = np.dstack([~RGB, 0 * ALPHA]) if kind == "separated" else ~RGB[..., :1]
    options = {"photometric": kind, "extrasamples": ["assocalpha"], "planarconfig": "contig"}
    tifffile.imwrite("a.tif", premultiplied(inks), **options)
    assert largest_difference(pixels_of("a.tif"), np.dstack([~inks[..., :3], ALPHA])) <= 1


def test_an_avifs_premultiplied_alpha():
    pixels = np.dstack([np.full_like(RGB, 200), ALPHA])
    save("a.avif", pixels, quality=100, alpha_premultiplied=True, subsampling="4:4:4")
    assert largest_difference(pixels_of("a.avif"), pixels) <= 2


@pytest.mark.parametrize(
    ("meaning", "found"), [(0, (4, True, 0)), (1, (3, False, 0)), (2, (4, False, 1))]
)
def test_what_a_tgas_attribute_bits_are(meaning, found):
    data = Path(save("a.tga", np.dstack([RGB, ALPHA]))).read_bytes()[:-26]
    footer = struct.pack("<II", len(data), 0) + b"TRUEVISION-XFILE.\0"
    frame = read(written("a.tga", data + bytes(494) + bytes([meaning]) + footer)).frames[0]
    assert (frame.pixels.shape[2], frame.alpha, frame.spare) == found


def test_a_grey_tga_without_attribute_bits_has_16_of_grey():
    grey = noise((4, 5, 1), np.uint16)
    head = struct.pack("<2xB9xHHBB", 3, 5, 4, 16, 0x20)
    assert np.array_equal(pixels_of(written("a.tga", head + grey.astype("<u2").tobytes())), grey)


def test_an_icon_whose_alpha_is_unused_goes_by_its_mask():
    colours = np.dstack([RGB[::-1, :16, ::-1], np.zeros((16, 16), np.uint8)])
    body = struct.pack("<IiiHH24x", 40, 16, 32, 1, 32) + colours.tobytes() + b"\xff\0\0\0" * 16
    entry = struct.pack("<BB2xHHII", 16, 16, 1, 32, len(body), 22)
    pixels = pixels_of(written("a.ico", b"\0\0\1\0\1\0" + entry + body))
    assert np.array_equal(pixels[..., :3], RGB[:, :16])
    assert (pixels[..., 3] == [0] * 8 + [255] * 8).all()


def edited(path, at, value):
    data = Path(save(path, RGB)).read_bytes()
    return written(path, data[:at] + value + data[at + len(value) :])


def tiff_with(tag, value, **options):
    tifffile.imwrite("a.tif", np.dstack([RGB, ALPHA]), **options)
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages[0].tags[tag].overwrite(value)
    return "a.tif"


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: jp2(RGB, 14), "Lab"),
        (lambda: jp2(RGB, 24), "e-sYCC"),
        (lambda: jp2(RGB, 17, [(0, 1), (1, 1), (1, 2)]), "an opacity for each"),
        (lambda: edited("a.bmp", 30, b"\5"), "PNG-coded"),
        (lambda: edited("a.bmp", 28, b"\x40"), "64-bit"),
        (lambda: edited("a.pcx", 65, b"\4"), "4 planes"),
        (lambda: tiff_with(259, 34661), "JBIG"),
        (lambda: tiff_with(332, 2, photometric="separated", extratags=[(332, 3, 1, 1)]), "inks"),
        (lambda: written("a.ktx", b"\xabKTX 11\xbb" + bytes(99)), "KTX 1 files"),
        (lambda: written("a.pnm", b"P7\nWIDTH 1\n"), "PAM files"),
    ],
)
def test_what_is_not_read_is_refused_by_name(make, name):
    line = error_line("downsample", make(), "-o", "b.png", status=1)
    assert name in line and "damaged" not in line


def premultiplied_tiff(colour, alpha, dtype):
    pixels = np.full((8, 8, 4), (*colour, alpha), dtype)
    tifffile.imwrite("a.tif", pixels, photometric="rgb", extrasamples=["assocalpha"])
    return "a.tif"


@pytest.mark.parametrize(
    ("dtype", "light", "result_type"),
    [("f2", 2.0**-11, "f2"), ("f2", 128, "f4"), ("f4", 2.0**126, "f8")],
)
def test_premultiplied_floats_are_divided_in_a_type_with_room(dtype, light, result_type):
    source = premultiplied_tiff((light, light / 2, 0), 2.0**-10, dtype)
    assert not idid("downsample", source, "-o", "b.tif", "--factor", 1).stderr
    found = tifffile.imread("b.tif")
    assert found.dtype == result_type
    assert found[2, 2].tolist() == pytest.approx([light * 1024, light * 512, 0, 2.0**-10])


@pytest.mark.parametrize(
    ("dtype", "light", "alpha", "said"),
    [
        ("f2", 0.25, 0, "under an alpha of 0"),
        ("u1", 90, 0, "under an alpha of 0"),
        ("u1", 90, 40, "brighter than its alpha"),
        ("u1", 41, 40, ""),
        ("f4", 0, 0, ""),
    ],
)
def test_premultiplied_colour_that_cannot_be_kept_is_said(dtype, light, alpha, said):
    source = premultiplied_tiff((light, 0, 0), alpha, dtype)
    warnings = idid("downsample", source, "-o", "b.tif").stderr
    assert said in warnings if said else not warnings


@pytest.mark.parametrize("way_up", [1, -1])
def test_a_bmp_of_2_bits(way_up):
    rows = [b"\x1b\xc0\0\0", b"\xe4\x40\0\0"][::-way_up]
    head = struct.pack("<2sI4xIIiiHH24x", b"BM", 78, 70, 40, 5, 2 * way_up, 1, 2)
    path = written("a.bmp", head + bytes(range(16)) + b"".join(rows))
    palette = np.arange(16).reshape(4, 4)[:, 2::-1]
    assert np.array_equal(pixels_of(path), palette[[[0, 1, 2, 3, 3], [3, 2, 1, 0, 1]]])
