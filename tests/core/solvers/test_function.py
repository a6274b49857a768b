"""A function of an image and a size, as the API takes it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageFilter
from scipy import ndimage

import idid_cli
from idid_cli import IdidError, OptionError, Recipe, downsample, roundtrip, upsample
from tests.support import noise, photo, psnr, sprite, text


def bilinear(image, size):
    return Image.fromarray(image).resize(size, Image.Resampling.BILINEAR)


def sharpened(percent):
    def enlarge(image, size):
        large = Image.fromarray(image).resize(size, Image.Resampling.LANCZOS)
        return large.filter(ImageFilter.UnsharpMask(2, percent, 0))

    return enlarge


def zoom(image, size):
    """For any type and any number of channels."""
    factors = size[1] / image.shape[0], size[0] / image.shape[1], 1
    return ndimage.zoom(image, factors[: image.ndim], order=1, mode="nearest", grid_mode=True)


def gain(image, function, **options):
    """Over a Lanczos shrink, with the function called here and not by the package."""
    size = image.shape[1::-1]
    ours, plain = (
        psnr(image, np.asarray(function(small, size)))
        for small in (
            downsample(image, function, **options),
            downsample(image, method="lanczos3", factor=options.get("factor")),
        )
    )
    return ours - plain


@pytest.mark.parametrize("factor", [1.5, 2, 3])
@pytest.mark.parametrize("image", [photo(97, 131), text()], ids=["photograph", "text"])
def test_around_pillows_bilinear_it_is_as_good_as_exact_idid(image, factor):
    exact = downsample(image, "pillow-bilinear", factor=factor)
    ours = downsample(image, bilinear, factor=factor)
    scores = [psnr(image, np.asarray(bilinear(s, image.shape[1::-1]))) for s in (ours, exact)]
    assert scores[0] > scores[1] - 0.05


def test_a_function_that_sharpens_far_too_much_does_not_make_it_diverge():
    assert gain(photo(), sharpened(250)) > 4


AWKWARD = [
    lambda image, size: 255 - zoom(image, size),
    lambda image, size: zoom(image, size)[::-1] // 2,
    lambda image, size: np.zeros_like(zoom(image, size)),
    sharpened(500),
    bilinear,
]


@given(st.sampled_from(AWKWARD), st.integers(1, 20), st.integers(1, 20), st.integers(1, 4))
def test_it_is_never_worse_than_lanczos(function, height, width, iterations):
    image, size = noise((height, width), seed=height * width), (width, height)
    ours, plain = downsample(image, function, iterations=iterations), downsample(image, strength=0)
    errors = [np.square(np.asarray(function(s, size), int) - image).sum() for s in (ours, plain)]
    assert errors[0] <= errors[1]


@pytest.mark.parametrize("options", [{}, {"refine": True, "strength": 0.5}, {"range": "local"}])
@pytest.mark.parametrize("iterations", [1, 2, 5])
def test_iterations_bound_the_calls_and_progress_counts_them(iterations, options):
    calls, steps = [], []

    def counted(image, size):
        calls.append(size)
        return bilinear(image, size)

    with idid_cli.running(progress=lambda *step: steps.append(step)):
        downsample(photo(), counted, iterations=iterations, tolerance=0, **options)
    total = iterations + 1
    assert calls == [(96, 64)] * total
    assert steps == [("solving", done, total) for done in range(total + 1)]


def test_it_stops_when_nothing_changes_any_more():
    calls = []
    downsample(photo(), lambda *given: calls.append(0) or bilinear(*given), iterations=50)
    assert 3 <= len(calls) < 8


@pytest.mark.parametrize(
    "image",
    [photo(mode="L"), sprite(), photo() * np.uint16(257), photo() / 255, noise((20, 30, 5), "f4")],
    ids=["grey", "alpha", "16 bits", "float", "five bands"],
)
def test_it_gets_the_image_as_it_is_stored(image):
    def checked(small, size):
        assert (small.dtype, small.shape[2:]) == (image.dtype, image.shape[2:])
        large = zoom(small, size)
        small[:] = 0
        return large

    assert roundtrip(image, checked).psnr > roundtrip(image, zoom, method="lanczos3").psnr + 0.05


def test_masked_pixels_do_not_count():
    image, mask = photo(), np.ones((64, 96))
    spoilt, mask[:, 48:] = image.copy(), 0
    spoilt[:, 48:] = noise((64, 48, 3))
    assert np.array_equal(*(downsample(own, bilinear, mask=mask) for own in (image, spoilt)))


def test_it_can_shrink_too():
    expected = np.asarray(bilinear(photo(), (32, 21)))
    assert np.array_equal(downsample(photo(), method=bilinear, factor=3), expected)


def broken(image, size):
    raise KeyError("two\nlines")


FAULTS = {
    r"broken raised KeyError in line \d+: 'two": broken,
    "returned NoneType, not an array": lambda image, size: None,
    r"shape \(96, 64, 3\), not \(64, 96, 3\)": lambda image, size: zoom(image, size[::-1]),
    r"shape \(64, 96\), not": lambda image, size: zoom(image, size)[..., 0],
    "returned float64, not uint8": lambda image, size: zoom(image, size) / 255,
    "raised TypeError.*takes 1 positional": lambda image: image,
    "raised SystemExit": lambda image, size: exit(0),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named(cause):
    with pytest.raises(IdidError, match=cause):
        downsample(photo(), FAULTS[cause])


def test_nan_is_refused():
    with pytest.raises(IdidError, match="returned NaN"):
        upsample(photo() / 255, lambda image, size: zoom(image, size) * np.nan)


def test_only_the_recipe_object_holds_the_function():
    small, recipe = idid_cli.downsample_with_recipe(photo(21, 35), bilinear)
    stored, expected = Recipe.parse(str(recipe)), np.asarray(bilinear(small, (35, 21)))
    assert str(stored) == str(recipe)
    assert np.array_equal(upsample(small, recipe=recipe), expected)
    assert np.array_equal(upsample(small, bilinear, recipe=stored), expected)
    with pytest.raises(IdidError, match="shrunk for the function bilinear"):
        upsample(small, recipe=stored)
    with pytest.raises(OptionError, match="pass the function itself"):
        upsample(small, "mine.py:enlarge")
