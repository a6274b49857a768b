"""Files that bend their format: read as other programs read them, unless pixels are missing."""

import io
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from idid_cli.files.codecs.heif_items import ESSENTIAL, HeifItems
from tests.file_support import (
    by_magick,
    copied,
    directory,
    halved,
    jpeg_bytes,
    magick,
    png_bytes,
    png_chunk,
    run,
    written,
)
from tests.support import (
    error_line,
    idid,
    largest_difference,
    load,
    noise,
    photo,
    pixels_of,
    psnr,
    read,
    save,
    sprite,
)

VIDEO = b"\0\0\0\x18ftypmp42" + noise(3000).tobytes()
CODINGS = {
    "baseline": {},
    "progressive": {"progressive": True},
    "restarts": {"restart_marker_rows": 1},
}


def refusal(data, name="a.dat"):
    return error_line("downsample", written(name, data), "-o", "b.png", status=1)


def first_scan(data):
    """Where its coded data starts."""
    at = data.index(b"\xff\xda") + 2
    return at + int.from_bytes(data[at : at + 2])


def with_spare_bytes_after_a_run(data):
    at = first_scan(data)
    while data[at] != 255 or data[at + 1] == 0:
        at += 1
    return data[:at] + b"spare bytes" + data[at:]


ODDITIES = {
    "none": lambda data: data,
    "junk between segments": lambda data: data.replace(b"\xff\xdb", b"junk\xff\xdb", 1),
    "unknown JFIF version": lambda data: data.replace(b"JFIF\0\1", b"JFIF\0\7", 1),
    "zeros in the scan header": lambda data: data.replace(b"\x11\0\x3f\0", b"\x11\0\0\0", 1),
    "spare bytes after a run": with_spare_bytes_after_a_run,
}


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("oddity", ODDITIES)
def test_no_oddity_hides_lost_jpeg_data(coding, oddity, capfd):
    whole = jpeg_bytes(**CODINGS[coding])
    odd = ODDITIES[oddity](whole)
    assert not copied(written("a.jpg", odd), "b.png")
    assert largest_difference(load("b.png"), load(io.BytesIO(whole))) <= 1
    cuts = [len(odd) - 100, odd.rindex(b"\xff\xd2")] if coding == "restarts" else [len(odd) - 100]
    for cut in cuts:
        assert "truncated" in refusal(odd[:cut] + b"\xff\xd9")
    assert not capfd.readouterr().err


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("after", [b"", VIDEO, bytes(4000)], ids=["nothing", "video", "zeros"])
def test_a_jpeg_without_its_end_marker(coding, after):
    whole = jpeg_bytes(**CODINGS[coding])
    assert "end marker" in copied(written("a.jpg", whole[:-2] + after), "b.png")
    assert largest_difference(load("b.png"), load(io.BytesIO(whole))) <= 1
    for cut in (len(whole) - 60, whole.rindex(b"\xff\xda")):
        assert "truncated" in refusal(whole[:cut] + after)


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize("options", [{"level": 98}, {"lossless": True}], ids=["lossy", "lossless"])
def test_a_12_bit_jpeg(mode, options):
    data = imagecodecs.jpeg_encode(photo(mode=mode) * np.uint16(16), bitspersample=12, **options)
    pixels = pixels_of(written("a.jpg", data)).squeeze()
    assert pixels.dtype == np.uint16 and psnr(pixels / 257, photo(mode=mode)) > 36
    assert "truncated" in refusal(data[:-200] + b"\xff\xd9")


def test_a_cmyk_jpeg_with_an_oddity():
    Image.fromarray(photo()).convert("CMYK").save("a.jpg", restart_marker_rows=1)
    written("b.jpg", with_spare_bytes_after_a_run(Path("a.jpg").read_bytes()))
    assert largest_difference(pixels_of("b.jpg"), load("a.jpg", "RGB")) <= 1


def test_a_bad_checksum_costs_only_its_chunk():
    bad = png_chunk(b"tEXt", b"Title\0lost")[:-1] + b"?"
    data = png_bytes(bad, png_chunk(b"tEXt", b"Author\0Ann"))
    assert "tEXt chunk is damaged" in copied(written("a.png", data), "b.png")
    assert np.array_equal(load("b.png"), photo())
    assert Image.open("b.png").text.keys() == {"Author", "idid"}
    assert "checksum" in refusal(data[:29] + b"????" + data[33:])


def test_a_png_without_its_end():
    whole = png_bytes(pixels=noise((200, 200, 3)))
    for length in (12, 5):
        assert "end marker" in copied(written("a.png", whole[:-length]), "b.png")
        assert np.array_equal(load("b.png"), noise((200, 200, 3)))
    assert "damaged" in refusal(whole[:33] + png_chunk(b"IDAT", whole[41:9999]))


def test_a_png_wider_than_libpng_allows():
    strip = np.tile(photo(2, 100, "L"), 10_001)
    copied(save("a.png", strip), "b.png")
    assert np.array_equal(load("b.png"), strip)


def test_apples_png():
    premultiplied = np.array(Image.fromarray(sprite()).convert("RGBa"))[..., [2, 1, 0, 3]]
    rows = zlib.compress(
        np.pad(premultiplied.reshape(64, -1), ((0, 0), (1, 0))).tobytes(), wbits=-15
    )
    header = struct.pack(">IIBB3x", 64, 64, 8, 6)
    chunks = (b"CgBI", b"P\0 \2"), (b"IHDR", header), (b"IDAT", rows), (b"IEND", b"")
    pixels = pixels_of(
        written("a.png", b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*c) for c in chunks))
    )
    solid = sprite()[..., 3] >= 128
    assert largest_difference(pixels[solid], sprite()[solid]) <= 1


@pytest.mark.parametrize(
    "suffix", ["png", "jpg", "ppm", "pbm", "bmp", "gif", "webp", "tif", "avif", "jp2", "qoi"]
)
def test_several_images_in_a_pipe_are_not_cut_to_the_first(suffix):
    data = Path(
        save(f"a.{suffix}", photo(mode="L") > 99 if suffix == "pbm" else photo())
    ).read_bytes()
    result = idid("downsample", "-", "--format", "png", stdin=data * 3, status=1)
    assert "several images" in result.stderr and not result.stdout_bytes


def tiff_bytes(width, height, strips, **tags):
    entries = {256: [width], 257: [height], 279: list(map(len, strips))}
    entries |= {273: np.cumsum([400, *entries[279][:-1]]).tolist()}
    entries |= {int(name[1:]): np.ravel(values).tolist() for name, values in tags.items()}
    rows = [(tag, 3, len(v), struct.pack(f"<{len(v)}H", *v)) for tag, v in sorted(entries.items())]
    return (b"II*\0\x08\0\0\0" + directory(8, rows)).ljust(400, b"\0") + b"".join(strips)


def test_a_fax_with_a_run_of_no_length():
    horizontal, no_white, no_black, four_black, eight_black = (
        "001",
        "00110101",
        "0000110111",
        "011",
        "000101",
    )
    eight_white = "10011"
    row = horizontal + eight_white + four_black + horizontal + no_white + eight_black + "1"
    bits = (
        row
        + horizontal
        + eight_white
        + no_black
        + horizontal
        + no_white
        + four_black
        + "0001"
        + "1" * 40
    )
    strip = int(bits.ljust(-(-len(bits) // 8) * 8, "0"), 2).to_bytes(-(-len(bits) // 8))
    written("a.tif", tiff_bytes(32, 4, [strip], t259=4, t262=0))
    assert np.array_equal(pixels_of("a.tif")[..., 0], load("a.tif", "L"))
    assert (pixels_of("a.tif")[0] == 0).sum() == 12


@pytest.mark.parametrize("compression", ["group4", "group3", "tiff_ccitt"])
def test_faxes_and_their_lost_rows(compression, capfd):
    page = photo(61, 93, "L") > 99
    data = bytearray(Path(save("a.tif", page, compression=compression)).read_bytes())
    assert "damaged" not in copied("a.tif", "b.png")
    assert np.array_equal(load("b.png") > 0, page)
    first = tifffile.TiffFile("a.tif").pages[0]
    end, lost = first.dataoffsets[0] + first.databytecounts[0], first.databytecounts[0] // 2
    data[end - lost : end] = bytes(lost)
    written("a.tif", data)
    assert "rows are" in idid("downsample", "a.tif", status=compression == "group4").stderr
    assert not capfd.readouterr().err


@pytest.mark.parametrize("turn", [1, 3, 6])
def test_a_ycbcr_tiff(turn):
    Image.fromarray(photo()).convert("YCbCr").save("a.tif", tiffinfo={274: turn})
    assert psnr(pixels_of("a.tif"), np.rot90(photo(), {1: 0, 3: 2, 6: 3}[turn])) > 40


def test_ffmpegs_subsampled_tiff():
    run("ffmpeg", "-i", save("a.png", photo(63, 95)), "-pix_fmt", "yuv420p", "a.tif")
    assert psnr(pixels_of("a.tif"), photo(63, 95)) > 30


def test_a_tiff_of_jpeg_planes():
    magick(save("a.png", photo(63, 95)), "-interlace", "plane", "-compress", "JPEG", "a.tif")
    assert psnr(pixels_of("a.tif"), photo(63, 95)) > 30


def test_a_last_strip_that_is_too_long_and_one_that_is_too_short():
    grey = photo(mode="L")
    strips = [zlib.compress(grey[top : top + 32].tobytes()) for top in (0, 32)]
    tags = {"t258": 8, "t259": 8, "t262": 1, "t278": 32}
    assert np.array_equal(
        pixels_of(written("a.tif", tiff_bytes(96, 50, strips, **tags)))[..., 0], grey[:50]
    )
    plain = tiff_bytes(96, 50, [grey[:32].tobytes(), grey[32:].tobytes()], **tags | {"t259": 1})
    assert np.array_equal(pixels_of(written("a.tif", plain[: -14 * 96]))[..., 0], grey[:50])
    assert "truncated" in refusal(plain[: -15 * 96])
    assert "a.dat" in refusal(tiff_bytes(96, 64, [strips[0], zlib.compress(bytes(99))], **tags))
    assert "truncated" in refusal(tiff_bytes(96, 64, [strips[0], b""], **tags))
    assert "truncated" in refusal(tiff_bytes(96, 64, strips[:1], **tags))


def test_lost_data_in_a_tiffs_jpeg():
    strip = jpeg_bytes(photo(mode="L"))
    tags = {"t258": 8, "t259": 7, "t262": 1}
    assert (
        psnr(
            pixels_of(written("a.tif", tiff_bytes(96, 64, [strip], **tags)))[..., 0],
            photo(mode="L"),
        )
        > 30
    )
    assert "truncated" in refusal(tiff_bytes(96, 64, [strip[:-300] + b"\xff\xd9"], **tags))


@pytest.mark.parametrize(
    ("bits", "masks"),
    [
        (16, (0x7C00, 0x3E0, 0x1F, 0x8000)),
        (16, (0xF00, 0xF0, 0xF, 0xF000)),
        (16, (0xF800, 0x7E0, 0x1F, 0)),
        (32, (0xFF, 0xFF000000, 0xFF00, 0xFF0000)),
        (32, (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000)),
    ],
)
@pytest.mark.parametrize("height", [5, -5])
def test_bmp_masks(bits, masks, height):
    words = noise((5, 8), f"<u{bits // 8}")
    info = struct.pack("<IiiHHI20x4I4s64x", 124, 7, height, 1, bits, 3, *masks, b"BGRs")
    rows = words if bits == 16 else words[:, :7]
    written("a.bmp", struct.pack("<2s8xI", b"BM", 138) + info + rows.tobytes())
    upright = words[::-1, :7] if height > 0 else words[:, :7]
    expected = np.dstack([(upright & mask) / mask for mask in masks if mask])
    pixels = pixels_of("a.bmp")
    assert largest_difference(pixels / np.iinfo(pixels.dtype).max, expected) < 0.002


@pytest.mark.parametrize("mask", [0, 0xFF000000])
def test_a_plain_32_bit_bmp_has_alpha_only_if_its_mask_says_so(mask):
    info = struct.pack("<IiiHH36xI4s64x", 124, 1, 1, 1, 32, mask, b"BGRs")
    written("a.bmp", struct.pack("<2s8xI", b"BM", 138) + info + bytes([1, 2, 3, 4]))
    assert pixels_of("a.bmp").ravel().tolist() == ([3, 2, 1, 4] if mask else [3, 2, 1])


def test_a_bmp_with_alpha_keeps_it():
    run("convert", save("a.png", sprite()), "a.bmp")
    assert "alpha" not in copied("a.bmp", "b.bmp")
    assert np.array_equal(by_magick("b.bmp", 64, 64)[0, ..., 3], sprite()[..., 3])


def tga_bytes(kind, width, height, bits, flags, body):
    return struct.pack("<2xB9xHHBB", kind, width, height, bits, flags) + body


@pytest.mark.parametrize("top_bits", [(1, 1), (0, 0), (1, 0)])
def test_the_alpha_bit_of_a_16_bit_tga(top_bits):
    body = struct.pack("<2H", *(bit << 15 | 0x7C00 for bit in top_bits))
    copied(written("a.tga", tga_bytes(2, 2, 1, 16, 0x21, body)), "b.png")
    assert load("b.png", "RGBA")[0, 0].tolist() == [255, 0, 0, 255]
    assert load("b.png", "RGBA")[0, 1, 3] == (0 if top_bits == (1, 0) else 255)


def test_tga_runs_across_rows():
    data = tga_bytes(
        10, 4, 3, 24, 0, b"\x85\0\0\xff" + b"\x02\1\2\3\4\5\6\7\x08\x09" + b"\x82\xff\0\0"
    )
    assert np.array_equal(
        pixels_of(written("a.tga", data))[::-1].reshape(12, 3)[[0, 5, 6, 8, 11]],
        [[255, 0, 0], [255, 0, 0], [3, 2, 1], [9, 8, 7], [0, 0, 255]],
    )
    assert "truncated" in refusal(data[:-2])


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("options", [{}, {"compression": "tga_rle", "orientation": 1}])
def test_ordinary_tgas(mode, options):
    Image.fromarray(sprite()).convert("RGB" if mode == "P" else mode).convert(mode).save(
        "a.tga", **options
    )
    assert np.array_equal(
        pixels_of("a.tga").squeeze(), load("a.tga", "RGB" if mode == "P" else mode)
    )


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize("quarter_turns", [0, 1])
def test_an_avifs_crop_box(bits, quarter_turns):
    pixels = photo() if bits == 8 else photo() * np.uint16(4)
    data = imagecodecs.avif_encode(pixels, 100, bitspersample=bits, speed=10)
    items = HeifItems(data)
    for name, body in (
        (b"clap", struct.pack(">8i", 40, 1, 30, 1, -8, 1, 3, 1)),
        (b"irot", bytes([quarter_turns])),
    ):
        items.add_property(name, body)
        items.items[items.primary].properties[-1] |= ESSENTIAL
    whole = pixels_of(written("whole.avif", data))
    found = pixels_of(written("a.avif", b"".join(items.serialised())))
    assert np.array_equal(found, np.rot90(whole[20:50, 20:60], quarter_turns))


def test_pnm_outputs_are_of_the_kind_that_they_are_named():
    save("a.png", photo())
    assert "turned to grey" in copied("a.png", "b.pgm")
    assert largest_difference(load("b.pgm"), photo(mode="L")) <= 1
    assert "black and white" in copied("b.pgm", "c.pbm")
    assert np.array_equal(load("c.pbm"), load("b.pgm") >= 128)
    assert not copied("b.pgm", "d.ppm") + copied("b.pgm", "e.pnm")
    halved("c.pbm", "out/")
    starts = [
        Path(name).read_bytes()[:2] for name in ("b.pgm", "c.pbm", "d.ppm", "e.pnm", "out/c.pbm")
    ]
    assert starts == [b"P5", b"P4", b"P6", b"P5", b"P4"]
    assert read("out/c.pbm").recipe


def test_a_box_with_a_64_bit_length():
    stream = imagecodecs.jpegxl_encode(photo(16, 16), lossless=True, effort=1)
    start = b"\0\0\0\x0cJXL \r\n\x87\n\0\0\0\x14ftypjxl \0\0\0\0jxl "
    path = written("a.jxl", start + struct.pack(">I4sQ", 1, b"jxlc", 16 + len(stream)) + stream)
    assert np.array_equal(pixels_of(path), photo(16, 16))


def test_imagemagick_reads_a_tga_whose_recipe_has_40_bytes():
    halved(save("a.png", photo()), "b.tga")
    assert len(f"idid {read('b.tga').recipe}") == 40
    assert np.array_equal(
        by_magick("b.tga", 32, 48, "-auto-orient")[0, ..., :3], pixels_of("b.tga")
    )
