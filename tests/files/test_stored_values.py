"""Files whose samples are not shades: labels, data under alpha, heights and no-data."""

import imagecodecs
import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageSequence

from idid_cli.errors import IdidError
from idid_cli.files.formats import BY_SUFFIX
from idid_cli.files.picture import Frame, Picture, Reading
from idid_cli.files.reader import read_picture
from tests.file_support import copied, palette_image, write
from tests.support import error_line, load, noise, photo, read, save

INDICES = noise((9, 13)) % 16
PALETTE = noise((16, 3), seed=1)
PALETTE[5] = PALETTE[2]


def labels(path):
    return read_picture(path, Reading(10**9, pytest.fail, labels=True))


@pytest.mark.parametrize("source", ["png", "gif", "tif", "bmp", "tga"])
@pytest.mark.parametrize("target", ["png", "gif", "tif", "bmp", "tga"])
def test_a_palette_and_its_indices_stay(source, target):
    palette_image(INDICES, PALETTE).save(f"a.{source}", optimize=False)
    picture = labels(f"a.{source}")
    assert picture.paletted and picture.lossless
    assert not write(picture, f"b.{target}")
    with Image.open(f"b.{target}") as image:
        assert image.mode == "P" and np.array_equal(image, INDICES)
        assert image.getpalette()[:48] == PALETTE.ravel().tolist()


def test_a_palettes_transparency_stays_or_is_said():
    palette_image(INDICES, PALETTE).save("a.png", transparency=3)
    for suffix in ("png", "gif"):
        assert not write(labels("a.png"), f"b.{suffix}")
        assert Image.open(f"b.{suffix}").info["transparency"] == 3
        assert labels(f"b.{suffix}").frames[0].palette[:, 3].argmin() == 3
    assert "transparency" in write(labels("a.png"), "b.tif")
    assert "palette" in write(labels("a.png"), "b.npy")
    assert np.array_equal(np.load("b.npy"), INDICES)


@pytest.mark.parametrize("suffix", ["gif", "png"])
def test_animated_indices(suffix):
    frames = [np.roll(INDICES, n, 0) for n in range(3)]
    first, *rest = (palette_image(frame, noise((256, 3))) for frame in frames)
    first.save(f"a.{suffix}", save_all=True, append_images=rest, optimize=False)
    write(labels(f"a.{suffix}"), "b.png")
    found = [np.array(frame) for frame in ImageSequence.Iterator(Image.open("b.png"))]
    assert np.array_equal(found, frames)


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16])
def test_grey_values_keep_their_depth(bits):
    values = noise((9, 13), np.uint16) >> (16 - bits)
    with open("a.png", "wb") as file:
        png.Writer(13, 9, greyscale=True, bitdepth=bits).write(file, values.tolist())
    write(labels("a.png"), "b.tif")
    assert tifffile.TiffFile("b.tif").pages[0].bitspersample == bits
    assert np.array_equal(tifffile.imread("b.tif"), values)
    write(labels("b.tif"), "c.png")
    _, _, rows, info = png.Reader(filename="c.png").read()
    assert (list(map(list, rows)), info["bitdepth"]) == (values.tolist(), bits)


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp", "pbm"])
def test_bitmaps_stay_bitmaps(suffix):
    save(f"a.{suffix}", INDICES > 7)
    write(labels(f"a.{suffix}"), f"b.{suffix}")
    assert Image.open(f"b.{suffix}").mode == "1"
    assert np.array_equal(load(f"b.{suffix}"), INDICES > 7)


def test_a_fax_keeps_its_values_and_its_look():
    tifffile.imwrite("a.tif", INDICES > 7, photometric="miniswhite")
    write(labels("a.tif"), "b.tif")
    write(labels("a.tif"), "b.png")
    assert np.array_equal(tifffile.imread("b.tif"), INDICES > 7)
    for path in ("b.tif", "b.png"):
        assert np.array_equal(load(path, "L"), load("a.tif", "L"))


@pytest.mark.parametrize("dtype", ["int8", "int16", "int32", "uint32", "int64"])
def test_wide_and_signed_labels(dtype):
    values = INDICES.astype(dtype)
    np.save("small.npy", values)
    write(labels("small.npy"), "small.png")
    assert np.array_equal(load("small.png"), values)
    values[0, :2] = np.iinfo(dtype).min, np.iinfo(dtype).max
    np.save("a.npy", values)
    write(labels("a.npy"), "b.tif")
    write(labels("b.tif"), "c.npy")
    for found in (tifffile.imread("b.tif"), np.load("c.npy")):
        assert found.dtype == dtype and np.array_equal(found, values)
    with pytest.raises(IdidError, match=f"cannot hold {dtype} values"):
        write(labels("a.npy"), "b.png")


def test_labels_never_pass_through_lossy_coding():
    picture = labels(save("a.png", noise((30, 30, 3))))
    for suffix in ("jpg", "avif", "heic", "hdr", "gif", "pgm"):
        with pytest.raises(IdidError, match="labels"):
            write(picture, f"b.{suffix}")
    for suffix in ("webp", "jxl"):
        write(picture, f"b.{suffix}")
        assert np.array_equal(imagecodecs.imread(f"b.{suffix}"), load("a.png"))
        assert read(f"b.{suffix}").lossless
        with pytest.raises(IdidError, match="--quality 90"):
            write(picture, f"b.{suffix}", quality=90)
    assert not read(save("a.jpg", photo())).lossless


@pytest.mark.parametrize("alpha", [False, True])
def test_colour_under_zero_alpha_stays_when_that_is_data(alpha):
    pixels = np.dstack([photo(), np.zeros((64, 96), np.uint8)])
    pixels[:8, :, 3] = 255
    picture = Picture([Frame(pixels, alpha, alpha_is_data=True)])
    for suffix in ("png", "tga", "tif", "bmp", "webp", "avif"):
        assert not write(picture, f"b.{suffix}")
        error = np.abs(load(f"b.{suffix}", "RGBA").astype(int) - pixels).mean()
        assert error <= 3 * BY_SUFFIX[f".{suffix}"].lossy, suffix
    assert "last channel" in write(picture, "b.ppm")
    assert np.array_equal(load("b.ppm"), photo())


@pytest.mark.parametrize("dtype", ["int8", "int16", "int32", "uint32"])
def test_signed_and_wide_tiffs(dtype):
    heights = (photo(mode="L") // 2 - np.int64(60 * (dtype != "uint32"))).astype(dtype)
    tifffile.imwrite("a.tif", heights)
    assert not copied("a.tif", "b.tif")
    assert tifffile.imread("b.tif").dtype == dtype
    assert np.array_equal(tifffile.imread("b.tif"), heights)
    if heights.min() < 0:
        assert "use TIFF" in error_line("downsample", "a.tif", "-o", "b.png", status=1)
    else:
        assert "values are kept" in copied("a.tif", "b.png")
        assert np.array_equal(load("b.png"), heights)


@pytest.mark.parametrize("nodata", ["-9999", "nan", "-3.4028234663852886e+38"])
def test_the_no_data_value_comes_back_or_is_said(nodata):
    heights = np.full((4, 6), 0.5, np.float32)
    heights[0] = float(nodata)
    tifffile.imwrite("a.tif", heights, extratags=[(42113, "s", 0, nodata)])
    picture = read("a.tif")
    assert not write(picture, "b.tif")
    assert tifffile.TiffFile("b.tif").pages[0].tags[42113].value == nodata
    assert np.array_equal(tifffile.imread("b.tif"), heights, equal_nan=True)
    assert "no-data" in write(picture, "b.png")
    assert load("b.png")[:2, 0].tolist() == [0, 32768]
    assert "no-data" in write(picture, "b.npy")


def test_pbm_takes_labels_of_0_and_1_and_no_others():
    classes = (np.indices((8, 8))[1] // 3).astype(np.uint8)
    line = error_line("downsample", save("a.png", classes), "-o", "b.pbm", "--labels", status=1)
    assert "labels up to 2" in line
    copied(save("a.png", classes // 2), "b.pbm", "--labels")
    assert np.array_equal(Image.open("b.pbm"), classes // 2)


@pytest.mark.parametrize("suffix", ["jpg", "png", "avif", "tga"])
def test_a_huge_value_is_clipped_without_a_warning_of_numpys(suffix):
    picture = Picture([Frame(np.full((8, 8, 3), 1e37, np.float32), False)])
    assert "clipped" in write(picture, f"a.{suffix}")
    assert load(f"a.{suffix}").min() == 255


def test_a_result_that_overflowed_is_not_written():
    with pytest.raises(IdidError, match="too large"):
        write(Picture([Frame(np.full((8, 8, 1), np.inf, np.float32), False)]), "a.tif")
