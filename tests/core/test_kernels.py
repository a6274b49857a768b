"""Plain resampling against Pillow, OpenCV and SciPy, and the shapes that the API takes."""

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy import interpolate, ndimage

from idid_cli import (
    IdidError,
    Kernel,
    OptionError,
    downsample,
    downsample_with_recipe,
    mips,
    roundtrip,
    upsample,
)
from idid_cli.core import kernels
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.interpolators import classic, find_interpolator
from tests.support import largest_difference, noise, photo, process

PILLOW = {"nearest": 0, "box": 4, "bilinear": 2, "bicubic": 3, "lanczos3": 1}


@pytest.mark.parametrize("kernel", PILLOW)
@pytest.mark.parametrize("size", [(48, 32), (59, 43), (96, 13)])
def test_resizing_matches_pillow(kernel, size):
    image = noise((64, 96), np.float32)
    small = downsample(image, method=kernel, size=size, edge="renorm")
    large = upsample(small, kernel, size=(97, 67), edge="renorm")
    for source, ours in ((image, small), (small, large)):
        theirs = np.asarray(Image.fromarray(source).resize(ours.shape[::-1], PILLOW[kernel]))
        # At an exact tie between two pixels, Pillow's choice depends on its rounding errors.
        share = 0.95 if kernel in ("nearest", "box") else 1
        assert np.quantile(np.abs(ours - theirs), share) < 1e-5


@pytest.mark.parametrize(
    ("kernel", "flag"),
    [
        ("bilinear", cv2.INTER_LINEAR),
        ("cubic:c=0.75", cv2.INTER_CUBIC),
        ("lanczos4", cv2.INTER_LANCZOS4),
    ],
)
def test_enlarging_matches_opencv(kernel, flag):
    image = noise((20, 30, 3), np.float32)
    expected = cv2.resize(image, (77, 41), interpolation=flag)
    assert largest_difference(upsample(image, kernel, size=(77, 41)), expected) < 1e-3


@pytest.mark.parametrize(("kernel", "order"), [("cubic-spline", 3), ("bspline", 3), ("bell", 2)])
@pytest.mark.parametrize(
    ("edge", "mode"), [("mirror", "mirror"), ("wrap", "grid-wrap"), ("zero", "grid-constant")]
)
def test_splines_match_scipy(kernel, order, edge, mode):
    image = noise((30, 30), np.float64)
    places = np.indices((90, 90)) / 3
    expected = ndimage.map_coordinates(
        image, places, order=order, mode=mode, prefilter=kernel == "cubic-spline"
    )
    assert (
        largest_difference(upsample(image, kernel, factor=3, align="corner", edge=edge), expected)
        < 1e-5
    )


@pytest.mark.parametrize("kernel", [kernels.SPLINE16, kernels.SPLINE36, kernels.SPLINE64])
def test_spline_kernels_are_natural_splines_through_their_samples(kernel):
    knots, places = np.arange(1 - kernel.support, kernel.support + 1), np.linspace(0, 0.99, 12)
    expected = interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(places)
    assert np.allclose(kernel.function(places[:, None] - knots), expected)


def test_cubics_have_their_published_values():
    x = np.array([0, 0.5, 1, 1.5])
    assert np.allclose(kernels.MITCHELL.function(x), [8 / 9, 77 / 144, 1 / 18, -5 / 144])
    assert np.allclose(kernels.HERMITE.function(x / 2), [1, 27 / 32, 0.5, 5 / 32])


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("lanczos", "lanczos3"),
        ("lanczos:taps=4", "lanczos4"),
        ("Lanczos:blur=1.25:taps=7", "lanczos7:blur=1.25"),
        ("lanczos12", "lanczos12"),
        ("bicubic:blur=1", "bicubic"),
        ("cubic", "cubic:b=0:c=0.5"),
        ("cubic:blur=0.9", "cubic:b=0:c=0.5:blur=0.9"),
    ],
)
def test_names_with_blur_and_taps(given, stored):
    assert find_interpolator(given).name == find_interpolator(stored).name == stored
    assert find_downsampler(given).name == stored


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("lanczos0", "from 1 to 64"),
        ("lanczos3:taps=5", "twice"),
        ("bilinear:blur=0", "from 0.5 to 4"),
        ("bicubic5", "unknown"),
    ],
)
def test_bad_blur_and_taps(name, cause):
    with pytest.raises(OptionError, match=cause):
        find_interpolator(name)


@pytest.mark.parametrize(("taps", "blur"), [(1, 1), (6, 1), (3, 1.15), (5, 0.85)])
def test_blur_and_taps_match_dense_matrices(taps, blur):
    distances = ((np.arange(70)[:, None] + 0.5) * 40 / 70 - 0.5 - np.arange(40)) / blur
    dense = np.sinc(distances) * np.sinc(distances / taps) * (np.abs(distances) < taps)
    dense /= dense.sum(axis=1, keepdims=True)
    name, small, large = f"lanczos{taps}:blur={blur}", noise((40, 40), "f8"), noise((70, 70), "f8")
    enlarged = upsample(small, name, size=(70, 70), edge="renorm")
    assert np.allclose(enlarged, dense @ small @ dense.T, atol=1e-5)
    inverse = np.linalg.pinv(dense)
    shrunk = downsample(large, name, size=(40, 40), edge="renorm")
    assert np.allclose(shrunk, inverse @ large @ inverse.T, atol=1e-4)


@pytest.mark.parametrize("method", classic.METHODS, ids=lambda method: method.name)
def test_blur_smooths_with_every_kernel(method):
    image = noise((24, 24), np.float32)
    assert upsample(image, f"{method.name}:blur=2").std() < 0.9 * upsample(image, method.name).std()


def test_direct_and_mpeg_b():
    image = noise((31, 40), np.float64)
    assert np.array_equal(downsample(image, method="direct", factor=3), image[::3, ::3])
    taps = np.array([2, 0, -4, -3, 5, 19, 26, 19, 5, -3, -4, 0, 2]) / 64
    half = ndimage.convolve(image, np.outer(taps, taps), mode="mirror")[::2, ::2]
    assert np.allclose(downsample(image, method="mpeg-b"), half)
    assert np.allclose(
        downsample(image, method="mpeg-b", factor=4), downsample(half, method="mpeg-b")
    )


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({}, (3, 5)),
        ({"factor": 4}, (1, 2)),
        ({"factor": 4, "align": "corner"}, (2, 3)),
        ({"factor": 1e5}, (1, 1)),
        ({"factor": (3, 1)}, (5, 3)),
        ({"size": (4, None)}, (2, 4)),
        ({"size": (None, 3)}, (3, 5)),
    ],
)
def test_sizes(options, shape):
    assert downsample(noise((5, 9)), **options).shape == shape


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 7])
def test_channels_are_independent_and_keep_their_type(dtype, channels):
    image = noise((19, 45, channels), dtype)
    for resize in (downsample, upsample):
        result = resize(image, alpha=False)
        apart = np.dstack([resize(image[..., c]) for c in range(channels)])
        assert result.dtype == dtype
        assert largest_difference(result, apart) <= (1 if result.dtype.kind == "u" else 1e-3)


def test_floats_are_not_clipped():
    image = photo().astype(np.float32)
    assert np.allclose(downsample(image * 4 - 500), downsample(image) * 4 - 500, atol=1e-2)


def test_a_kernel_of_the_callers_own():
    image = photo()
    tent = Kernel(lambda x: 1 - np.abs(x), support=1)
    assert np.array_equal(downsample(image, tent), downsample(image, "bilinear"))
    assert roundtrip(image, tent).psnr > roundtrip(image, tent, method=tent).psnr + 1
    with pytest.raises(OptionError, match="positive sum"):
        downsample(image, Kernel(np.zeros_like, 1))


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.zeros((4, 4), np.int64), "int64"),
        (np.zeros((0, 4), np.uint8), "shape"),
        (np.zeros(4, np.uint8), "shape"),
        (np.array([[0, np.nan]]), "NaN"),
        (np.array([[0, -np.inf]]), "infinity"),
    ],
)
def test_bad_arrays_are_named(image, cause):
    with pytest.raises(IdidError, match=cause):
        downsample(image)


def test_a_misspelt_keyword_is_an_error():
    with pytest.raises(TypeError, match="facter"):
        downsample(photo(), facter=3)


def test_what_the_main_path_imports(monkeypatch):
    Image.fromarray(photo()).save("a.png")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imports = process("downsample", "a.png", check=True).stderr
    assert b"numpy" in imports
    assert not any(name in imports for name in (b"scipy", b"torch", b"matplotlib", b"distributed"))
    assert b"numpy" not in process("--help", check=True).stderr


RESIZES = {
    "downsample": lambda kernel: downsample(photo(), kernel),
    "method": lambda kernel: downsample(photo(), method=kernel),
    "upsample": lambda kernel: upsample(photo(), kernel),
    "mips": lambda kernel: mips(photo(), method=kernel).levels[1],
}


@pytest.mark.parametrize("resize", RESIZES.values(), ids=RESIZES)
@pytest.mark.parametrize("half", [lambda x: 1 - x, lambda x: 1 - np.sqrt(x), lambda x: 4.0**-x])
def test_a_formula_for_positive_distances_is_mirrored(resize, half):
    with pytest.warns(UserWarning, match=r"given abs\(x\)"):
        found = resize(Kernel(half, 1))
    assert np.array_equal(found, resize(Kernel(lambda x: half(np.abs(x)), 1)))


def test_an_asymmetric_kernel_keeps_its_sign(recwarn):
    def moved(x):
        return np.maximum(0, 1 - np.abs(x + 0.25))

    image = noise((9, 9), np.float32)
    expected = upsample(image, "bilinear", shift=(0.25, 0.25))
    assert np.allclose(upsample(image, Kernel(moved, 1.25, asymmetric=True)), expected)
    ramp = upsample(image, Kernel(lambda x: 1 - x, 1, asymmetric=True))
    assert largest_difference(ramp, upsample(image, "bilinear")) > 0.1
    upsample(image, Kernel(lambda x: (x >= -0.5) & (x < 0.5), 1))
    assert not recwarn
    with pytest.warns(UserWarning, match="moves the picture"):
        assert np.allclose(upsample(image, Kernel(moved, 1.25)), expected)


@pytest.mark.parametrize("way", [*RESIZES, "recipe"])
def test_a_kernel_whose_parameter_has_changed(way):
    def by_recipe(kernel):
        if kernel not in recipes:
            recipes[kernel] = downsample_with_recipe(photo(), kernel)[1]
        return upsample(downsample(photo()), recipe=recipes[kernel])

    resize, recipes, sharpness = RESIZES.get(way, by_recipe), {}, 2
    kernel = Kernel(lambda x: np.exp(-sharpness * x**2), 2)
    before = resize(kernel)
    sharpness = 5
    assert not np.array_equal(resize(kernel), before)
    assert np.array_equal(resize(kernel), resize(Kernel(lambda x: np.exp(-5 * x**2), 2)))
