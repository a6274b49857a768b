"""What every registered interpolator must do, and what each family does of its own."""

import numpy as np
import pytest
from scipy import signal

from idid_cli import OptionError, downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core import patches
from idid_cli.core.geometry import Size
from idid_cli.core.interpolators import METHODS, all_phase, find_interpolator, hong
from idid_cli.core.options import Layout
from idid_cli.core.planning import ShrinkRequest
from tests.support import coffee, largest_difference, noise, photo, psnr

NAMES = [method.name for method in METHODS] + ["dwt97:detail=0", "pi:order=3", "gpi:order=3"]
FILTERING = [name for name in NAMES if not find_interpolator(name).solver]


def frozen(name, small, large, factor=2):
    interpolator = find_interpolator(name)
    _, recipe = ShrinkRequest("idid", interpolator, Layout(factor=factor)).plan(large, False, print)
    return interpolator.operator(small(recipe.small), recipe.geometry), recipe


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_idid_beats_direct_and_lanczos(name, mode):
    image = photo(63, 81, mode)
    ours = roundtrip(image, name).psnr
    assert ours >= roundtrip(image, name, method="lanczos3").psnr
    if name in ("learned", "superres"):
        # It has no corner grid, so the two cannot be paired in one round trip.
        direct = psnr(image, upsample(downsample(image, method="direct"), name, size=(81, 63)))
    else:
        direct = roundtrip(image, name, method="direct").psnr
    assert ours >= direct


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(1, 1), (1, 6, 3), (3, 2), (21, 34, 3)])
@pytest.mark.parametrize("value", [np.uint8(77), np.uint16(54321)])
def test_flat_stays_flat_at_any_size(name, shape, value):
    image = np.full(shape, value)
    for factor in (2, 4):
        small, recipe = downsample_with_recipe(image, name, factor=factor)
        assert (small == value).all()
        assert np.array_equal(upsample(small, recipe=recipe), image)


@pytest.mark.parametrize("name", FILTERING)
@pytest.mark.parametrize(
    ("large", "factor"), [(Size(37, 22), 2), (Size(29, 43), 4), (Size(2, 9), 8)]
)
def test_adjoints_pass_the_dot_product_test(name, large, factor):
    operator, recipe = frozen(name, lambda size: noise((2, *size[::-1]), "f4") * 255, large, factor)
    x, y = noise((2, *recipe.small[::-1]), "f4", 1) - 0.5, noise((2, *large[::-1]), "f4", 2) - 0.5
    assert np.vdot(operator.apply(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)), abs=1e-3)


@pytest.mark.parametrize(
    "name", ["dwt97", "dwt53", "dwt97:detail=0", "apnsct", "pi", "gpi", "apdct"]
)
def test_linear_methods_match_lstsq(name):
    image = photo(18, 21, "L") / np.float32(255)
    small = downsample(image, name)
    impulses = np.eye(small.size, dtype=np.float32).reshape(-1, *small.shape)
    matrix = np.array([upsample(impulse, name, size=(21, 18)).ravel() for impulse in impulses]).T
    assert largest_difference(small.ravel(), np.linalg.lstsq(matrix, image.ravel())[0]) < 1e-4


@pytest.mark.parametrize(
    "name", ["edi", "nledi", "carrato", "hong", "a-bicubic", "dwt97", "apnsct"]
)
def test_patches_leave_no_seams(name, monkeypatch):
    image = coffee("L")[100:301, :331]
    whole = downsample(image, name, iterations=1)
    enlarged = upsample(whole, name, factor=4)
    cut = patches.cover
    monkeypatch.setattr(patches, "cover", lambda geometry: cut(geometry, side=128))
    assert len(patches.cover(downsample_with_recipe(image)[1].geometry)) > 4
    assert largest_difference(downsample(image, name, iterations=1), whole) <= 1
    assert largest_difference(upsample(whole, name, factor=4), enlarged) <= 1


@pytest.mark.parametrize("name", ["edi", "nledi", "carrato", "hong", "dwt53", "apnsct"])
def test_doublers_repeat_and_refuse_other_factors(name):
    image = photo(12, 14) / np.float32(255)
    twice = upsample(upsample(image, name), name)
    assert largest_difference(upsample(image, name, factor=4), twice) < 1e-3
    with pytest.raises(OptionError, match="takes the factors 2, 4 or 8, not 3"):
        upsample(image, name, factor=3)
    with pytest.raises(OptionError, match="corner grid"):
        upsample(image, name, align="center")


@pytest.mark.parametrize("name", ["edi", "nledi", "carrato", "hong"])
@pytest.mark.parametrize("slope", [1, -1, 0.5])
def test_edge_directed_methods_follow_an_edge(name, slope):
    y, x = np.indices((64, 64)) - 32
    image = np.rint(128 + 100 * np.tanh(y - slope * x + 0.3)).astype(np.uint8)
    scores = [roundtrip(image, up, method="direct", crop=6).psnr for up in (name, "bilinear")]
    assert scores[0] > scores[1] + 0.5


@pytest.mark.parametrize(
    ("kind", "down", "across"),
    [
        ("SMOOTH", 0, 0),
        ("HORIZONTAL", 1, 0),
        ("VERTICAL", 0, 1),
        ("FALLING", 1, -1),
        ("RISING", 1, 1),
    ],
)
def test_hong_smooths_along_the_edge_that_it_finds(kind, down, across):
    y, x = np.indices((9, 9), np.float32) - 4
    guide, fitted = 100 + 80 * np.tanh(down * y + across * x), hong.Fitted()
    found = hong.edge_types(hong.cosine(guide, 1, 0), hong.cosine(guide, 0, 1), fitted)[8, 8]
    assert found == getattr(hong, kind)
    gaussian = hong.gaussians(fitted)[found].reshape(3, 3)
    assert kind == "SMOOTH" or gaussian[1 + across, 1 - down] > gaussian[1 + down, 1 + across]


@pytest.mark.parametrize("without", ["zero_order", "follows_diagonal"])
def test_each_of_hongs_mixes_helps_on_a_disc(without):
    large = 128 + 100 * np.tanh(2 * (np.hypot(*(np.indices((1, 96, 96), "f4")[1:] - 47.7)) - 36))
    small, fitted = large[:, ::2, ::2], hong.Fitted()
    with_it, without_it = (
        psnr(large, hong.doubling(numbers, small).apply(small))
        for numbers in (fitted, fitted._replace(**{without: 0}))
    )
    assert with_it > without_it


def test_hong_has_no_blocks():
    image = photo()
    whole = upsample(image, "hong")
    for shift in (1, 2, 3):
        part = upsample(image[shift:, shift:], "hong")[24:, 24:]
        assert largest_difference(part, whole[24 + 2 * shift :, 24 + 2 * shift :]) <= 1


def test_cubic6_has_keys_taps_and_reproduces_cubics():
    taps = find_interpolator("cubic6").kernel.function(np.arange(-2.5, 3))
    assert taps * 96 == pytest.approx([1, -9, 56, 56, -9, 1])
    line = (np.arange(100.0)[None] / 50 - 0.7) ** 3
    errors = [
        np.abs(upsample(line[:, ::5], name, factor=5, align="corner")[:1] - line)[:, 15:-20].max()
        for name in ("cubic6", "bicubic")
    ]
    assert errors[0] < 1e-12 < 1e-5 < errors[1]


@pytest.mark.parametrize("kernel", ["bilinear", "bicubic"])
def test_inverse_gradient_at_zero_is_the_plain_kernel(kernel):
    image = photo()
    plain = upsample(image, kernel, factor=1.7)
    assert largest_difference(upsample(image, f"a-{kernel}:alpha=0", factor=1.7), plain) <= 1
    assert largest_difference(upsample(image, f"a-{kernel}:alpha=1", factor=1.7), plain) > 3


def test_more_iterations_are_never_worse_and_the_tolerance_stops_them():
    image = photo(mode="L")
    scores = [roundtrip(image, "edi", iterations=count, tolerance=0).psnr for count in (1, 2, 5)]
    assert scores == sorted(scores)
    assert roundtrip(image, "edi", iterations=5, tolerance=1e9).psnr == scores[0]


def test_wavelet_low_band_has_the_jpeg_2000_taps():
    impulse = np.zeros((1, 32))
    impulse[0, 16] = 1
    assert np.allclose(downsample(impulse, method="dwt53")[0, 7:10], [-1 / 8, 3 / 4, -1 / 8])
    assert np.allclose(
        downsample(impulse, method="dwt97")[0, 6:9], [0.026749, -0.078223, 0.602949], atol=1e-6
    )


@pytest.mark.parametrize("name", ["dwt97", "dwt53"])
def test_wavelet_analysis_undoes_synthesis(name):
    small = noise((13, 16), np.float32)
    assert largest_difference(downsample(upsample(small, name), method=name), small) < 1e-5


def test_apdct_has_the_papers_half_sample_taps():
    taps = all_phase.apdct_kernel(6).function(np.arange(5) + 0.5)
    assert taps == pytest.approx([0.60638, -0.14731, 0.05708, -0.02087, 0.00471], abs=1e-5)


def bands(image):
    return {
        name: signal.fftconvolve(image, taps, "same")
        for name, taps in all_phase.band_filters().items()
    }


def test_apnsct_bands_sum_to_the_input():
    image = photo(mode="L").astype(float)
    assert np.allclose(sum(bands(image).values()), image)


@pytest.mark.parametrize(
    ("band", "frequency"),
    [("horizontal", (1, 0)), ("vertical", (0, 1)), ("falling", (1, -1)), ("rising", (1, 1))],
)
def test_apnsct_bands_hold_the_stripes_that_their_kernels_follow(band, frequency):
    y, x = np.indices((100, 100))
    powers = {
        name: part[30:70, 30:70].var()
        for name, part in bands(np.cos(2.1 * (frequency[0] * y + frequency[1] * x))).items()
    }
    assert max(powers, key=powers.get) == band
    kernel = all_phase.directional_kernels(6)[band]
    rows, columns = np.nonzero(np.abs(kernel) > 1e-9) - np.array(len(kernel) // 2)
    assert np.abs(frequency[0] * rows + frequency[1] * columns).max() == 1


@pytest.mark.parametrize("order", [1, 2, 3])
def test_pi_reproduces_polynomials_of_its_order(order):
    line = (np.arange(37.0)[None] / 36) ** order
    assert np.allclose(upsample(line[:, ::3], f"pi:order={order}", factor=3)[:1, :37], line)


def test_gpi_follows_the_papers_steps():
    image = noise((1, 9), np.float64)
    assert np.allclose(upsample(image, "gpi:order=1"), upsample(image, "bilinear", align="corner"))
    x = image[0, :3]
    accumulated = np.cumsum(x)
    between = np.polyval(np.polyfit([0, 1, 2], accumulated, 2), [0.5, 1.5])
    expected = 0.3 * x[:2] + 0.7 * 2 * (between - accumulated[:2])
    assert np.allclose(upsample(image, "gpi:order=2:alpha=0.3")[0, [1, 3]], expected)
    with pytest.raises(OptionError, match="whole numbers"):
        upsample(image, "gpi", factor=1.5)


def test_blockwise_solves_each_block_with_the_rest_held():
    image = photo(24, 24, "L") / np.float32(255)
    operator, _ = frozen("pi:order=1", lambda size: None, Size(24, 24))
    matrix = operator.apply(np.eye(144, dtype=np.float32).reshape(-1, 12, 12)).reshape(
        12, 12, 24, 24
    )
    ours = downsample(image, "bilinear", align="corner", solver="blockwise", block_size=4)
    outside = image[::2, ::2].copy()
    outside[4:8, 8:12] = 0
    phi = np.tensordot(outside, matrix)[8:16, 16:24]
    block = matrix[4:8, 8:12, 8:16, 16:24].reshape(16, 64).T
    expected = np.linalg.lstsq(block, (image[8:16, 16:24] - phi).ravel())[0]
    assert largest_difference(ours[4:8, 8:12].ravel(), expected) < 1e-3


@pytest.mark.parametrize("name", ["bicubic", "edi", "dwt53"])
def test_blockwise_lies_between_direct_and_exact(name):
    options = [{"method": "direct"}, {"solver": "blockwise", "block_size": 8}, {}]
    scores = [roundtrip(photo(), name, align="corner", **option).psnr for option in options]
    assert scores[0] < scores[1] < scores[2]
