"""What the API takes as an image and as an option."""

import warnings

import numpy as np
import pytest
from PIL import Image

from idid_cli import IdidError, OptionError, compare, downsample, roundtrip, upsample
from idid_cli.api import ShrinkOptions
from tests.support import largest_difference, noise, photo, sprite


@pytest.mark.parametrize("axis", [0, 1, 2, -3, -1])
def test_channels_may_be_on_any_axis(axis):
    moved = np.moveaxis(sprite(), 2, axis)
    small = downsample(moved, channel_axis=axis)
    assert np.array_equal(np.moveaxis(small, axis, 2), downsample(sprite()))
    large = upsample(small, channel_axis=axis)
    assert compare(moved, large, channel_axis=axis) == roundtrip(moved, channel_axis=axis)
    assert roundtrip(moved, channel_axis=axis) == roundtrip(sprite())


@pytest.mark.parametrize("function", [downsample, upsample, roundtrip])
def test_likely_mistakes_are_named_at_the_callers_line(function):
    with pytest.warns(UserWarning, match=r"\(3, 24, 32\).*channel_axis=0") as caught:
        function(noise((3, 24, 32)))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match=r"0\.\.255"):
        function(photo().astype(np.float32))


def test_ordinary_arrays_get_no_warning():
    with warnings.catch_warnings(action="error"):
        downsample(noise((3, 24, 32)), channel_axis=-1)
        for image in (noise((3, 24, 3)), noise((20, 20, 30)), noise((9, 9), "f4") * 4):
            downsample(image)
        downsample(noise((9, 9), "f4") * 900)


@pytest.mark.parametrize(
    ("mode", "meant"),
    [
        *((mode, "RGB") for mode in ("P", "CMYK", "YCbCr", "HSV", "RGBX")),
        *((mode, mode) for mode in ("L", "LA", "RGBA")),
        ("1", "L"),
        ("RGBa", "RGBA"),
        ("PA", "RGBA"),
    ],
)
def test_a_pillow_image_is_read_by_its_mode(mode, meant):
    source = Image.fromarray(sprite() if mode in ("RGBa", "RGBA", "LA") else photo())
    image = source.convert("P").convert("PA") if mode == "PA" else source.convert(mode)
    assert largest_difference(downsample(image), downsample(np.asarray(image.convert(meant)))) <= 1


def test_pillows_deep_keyed_and_label_images():
    deep = noise((8, 8), np.uint16)
    assert np.array_equal(downsample(Image.fromarray(deep)), downsample(deep))
    keyed = Image.fromarray(photo()).convert("P")
    assert np.array_equal(
        downsample(keyed, labels=True), downsample(np.asarray(keyed), labels=True)
    )
    keyed.info["transparency"] = keyed.getpixel((0, 0))
    assert np.array_equal(downsample(keyed), downsample(np.asarray(keyed.convert("RGBA"))))
    bits = noise((8, 8)) > 100
    assert np.array_equal(
        downsample(Image.fromarray(bits), labels=True), downsample(bits, labels=True)
    )


WRONG = ["2", b"2", {}, [1, "2"], object(), np.zeros((2, 2)), 1j]
KEYWORDS = ShrinkOptions.__optional_keys__


@pytest.mark.parametrize("keyword", sorted({*KEYWORDS, "interpolator", "labels", "luma", "crop"}))
def test_wrong_types_raise_option_errors(keyword):
    for value in WRONG[:-2] if keyword == "mask" else WRONG:
        with pytest.raises(OptionError):
            roundtrip(photo(8, 8), **{keyword: value})


@pytest.mark.parametrize("image", ["a.png", None, 3, {}, [[1, 2], [3]]])
def test_what_is_not_an_image(image):
    with pytest.raises(OptionError, match="an array or a Pillow image"):
        downsample(image)


def test_a_recipe_must_be_parsed_first():
    with pytest.raises(OptionError, match=r"Recipe\.parse"):
        upsample(photo(), recipe="v1 bicubic center clamp 96x64>192x128")


def test_lists_and_numpy_numbers_are_taken():
    expected = downsample(photo(), size=(48, 32))
    for options in ({"size": [48, 32]}, {"size": np.array([48.0, 32])}, {"factor": np.int64(2)}):
        assert np.array_equal(downsample(photo(), **options), expected)


def test_ssimulacra2_is_scored_on_request():
    image = photo()
    assert compare(image, image).ssimulacra2 is None
    assert compare(image, image, ssimulacra2=True).ssimulacra2 == 100
    restored = upsample(downsample(image))
    expected = compare(image, restored, ssimulacra2=True).ssimulacra2
    assert roundtrip(image, ssimulacra2=True).ssimulacra2 == expected < 100
    with pytest.raises(OptionError, match="labels"):
        compare(image, image, labels=True, ssimulacra2=True)


@pytest.mark.parametrize("labels", [False, True])
def test_images_without_a_valid_pixel_are_not_perfect(labels):
    image, left = photo(8, 8, "L"), np.indices((8, 8))[1] < 4
    with pytest.raises(IdidError, match="no pixel can be compared"):
        compare(np.ma.array(image, mask=left), np.ma.array(image, mask=~left), labels=labels)


def test_a_pillow_tiffs_no_data_value_counts():
    Image.fromarray(np.full((8, 8), -9999, "f4")).save("a.tif", tiffinfo={42113: "-9999"})
    with Image.open("a.tif") as tiff, pytest.raises(IdidError, match="no pixel"):
        compare(tiff, tiff)


def test_masked_pixels_are_not_scored_and_resizing_them_is_said():
    image = np.moveaxis(photo(20, 20), 2, 0)
    test = np.ma.array(image ^ 2, mask=False)
    test[1, :7] = np.ma.masked
    test.data[:, :7] = 0
    assert compare(image, test, crop=3, channel_axis=0).mse == pytest.approx(4, rel=1e-4)
    same = np.ma.array(np.where(test.mask, 0, image), mask=test.mask)
    assert compare(image, same, channel_axis=0, labels=True).accuracy == 1
    for resize in (downsample, upsample):
        with pytest.warns(UserWarning, match="140 pixels have no data"):
            resize(test, channel_axis=0)
