"""Alpha, linear light, refinement, shifts and masks."""

import numpy as np
import pytest
from scipy import optimize

from idid_cli import IdidError, downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.samples import Coding
from idid_cli.core.solvers import conjugate_gradients, learned, viewer_fit
from idid_cli.core.solvers.viewer_fit import viewer_objective
from tests.support import largest_difference, noise, over, photo, psnr, sprite, text


@pytest.mark.parametrize("name", ["bicubic", "lanczos3", "gpu-bilinear", "edi", "dwt97", "learned"])
@pytest.mark.parametrize("refine", [False, True])
def test_hidden_colour_has_no_effect(name, refine):
    smalls = [
        downsample(sprite(hidden), name, refine=refine) for hidden in ((0, 255, 0), (255, 0, 255))
    ]
    assert np.array_equal(*smalls)


@pytest.mark.parametrize(
    "name", ["bicubic", "lanczos4", "bspline", "gpu-bilinear", "opencv-cubic", "edi"]
)
def test_a_plain_sprite_gets_no_fringe(name):
    image = sprite()
    image[image[..., 3] > 0, :3] = 200, 40, 90
    small, recipe = downsample_with_recipe(image, name)
    for result in (small, upsample(small, recipe=recipe)):
        assert np.abs(result[result[..., 3] > 0, :3].astype(int) - (200, 40, 90)).max() <= 1


@pytest.mark.parametrize(
    "name", ["bilinear", "chromium", "gpu-bilinear", "gpu-srgb", "pillow-lanczos"]
)
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("background", [0, 255])
def test_a_soft_sprite_beats_a_lanczos_shrink(name, refine, background):
    image = sprite()
    smalls = downsample(image, name, refine=refine), downsample(image, name, method="lanczos3")
    ours, theirs = (
        psnr(over(image, background), over(upsample(s, name), background)) for s in smalls
    )
    assert ours > theirs


def test_refining_gains_on_text():
    assert (
        roundtrip(text(), "bilinear", refine=True).psnr >= roundtrip(text(), "bilinear").psnr + 0.15
    )


def test_refining_reaches_the_bounded_optimum():
    image = text()[:20, :24]
    impulses = np.eye(120).reshape(-1, 10, 12)
    matrix = np.array([upsample(impulse, "bilinear").ravel() for impulse in impulses]).T
    best = optimize.lsq_linear(matrix, image.ravel().astype(float), (0, 255)).x
    assert (
        roundtrip(image, "bilinear", refine=True).psnr > psnr(image.ravel(), matrix @ best) - 0.01
    )


@pytest.mark.parametrize("name", ["nearest", "bicubic", "gpu-srgb", "vips", "edi", "dwt97"])
def test_refining_is_never_worse(name):
    images = photo(33, 41), sprite(), text(48, 60), noise((9, 7), np.uint16), noise((9, 7), "f4")
    for image in (*images, upsample(photo(16, 16), name)):
        assert roundtrip(image, name, refine=True).psnr >= roundtrip(image, name).psnr - 1e-6


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("premultiply", [False, True])
@pytest.mark.parametrize("linear", [False, True])
def test_the_viewers_gradient_matches_finite_differences(alpha, premultiply, linear):
    geometry = downsample_with_recipe(noise((10, 12)))[1].geometry
    x, direction = 20 + 230 * noise((3, 5, 6), float), noise((3, 5, 6), float, 1) - 0.5
    objective = viewer_objective(
        find_interpolator("bicubic").operator(x, geometry),
        Coding(np.dtype(np.uint8), alpha, premultiply, linear),
        255 * noise((3, 10, 12), float, 2),
        noise((10, 12), float, 3),
    )
    slope = (objective(x + 1e-5 * direction)[0] - objective(x - 1e-5 * direction)[0]) / 2e-5
    assert np.vdot(objective(x)[1], direction) == pytest.approx(slope, rel=1e-4)


def test_linear_light_mixes_light():
    pair = np.array([[0, 255]], np.uint8)
    assert upsample(pair, "bilinear", align="corner", linear=True)[0, 1] == 188
    assert np.array_equal(upsample(photo(), "gpu-srgb"), upsample(photo(), "bilinear", linear=True))


@pytest.mark.parametrize("name", ["bilinear", "lanczos3", "edi", "dwt53"])
def test_shrinking_for_linear_light_beats_ignoring_it(name):
    image = photo()
    smalls = downsample(image, name, linear=True), downsample(image, name)
    ours, theirs = (psnr(image, upsample(small, name, linear=True)) for small in smalls)
    assert ours > theirs + 0.2


def test_a_shift_moves_the_samples_and_is_undone():
    ramp = np.tile(np.arange(20.0), (20, 1))
    assert np.allclose((upsample(ramp, shift=(0.25, 0)) - upsample(ramp))[:, 6:-6], 0.25)
    small = noise((90, 90), np.float32)
    large = upsample(small, shift=(0.3, -0.2))
    assert largest_difference(downsample(large, shift=(0.3, -0.2)), small) < 1e-4


def test_a_wrapped_texture_has_no_special_place():
    image = photo()
    rolled = downsample(np.roll(image, (10, 6), (0, 1)), "gpu-bilinear", edge="wrap")
    assert (
        largest_difference(
            rolled, np.roll(downsample(image, "gpu-bilinear", edge="wrap"), (5, 3), (0, 1))
        )
        <= 1
    )


def test_weights_match_weighted_lstsq():
    image, weights = noise((12, 14), np.float32), 0.2 + noise((12, 14), float, 1)
    matrix = np.array([upsample(impulse).ravel() for impulse in np.eye(42).reshape(-1, 6, 7)]).T
    roots = np.sqrt(weights.ravel())
    expected = np.linalg.lstsq(matrix * roots[:, None], image.ravel() * roots)[0]
    assert largest_difference(downsample(image, mask=weights).ravel(), expected) < 5e-3


def test_a_mask_sees_through_a_caption():
    small = photo(32, 80) // 2 + 60
    frame, mask = upsample(small, factor=3), text() > 250
    captioned = [np.where(mask[..., None], frame, np.uint8(ink)) for ink in (0, 255)]
    recovered = [downsample(image, factor=3, mask=mask) for image in captioned]
    assert np.array_equal(*recovered)
    assert psnr(small, recovered[0]) > psnr(small, downsample(captioned[0], factor=3)) + 15


@pytest.mark.parametrize(
    "mask", [np.zeros((4, 4)), -np.ones((4, 4)), np.ones((4, 5)), np.full((4, 4), np.nan)]
)
def test_bad_masks(mask):
    with pytest.raises(IdidError, match="mask"):
        downsample(noise((4, 4)), mask=mask)


def test_chosen_rounding_beats_plain_rounding(monkeypatch):
    image = upsample(photo(24, 32) / np.float32(255), "bspline")
    image = np.rint(255 * image + noise(image.shape, "f4") - 0.5).clip(0, 255).astype(np.uint8)
    chosen = roundtrip(image, "bspline", refine=True).psnr
    monkeypatch.setattr(
        viewer_fit, "THOROUGH", viewer_fit.THOROUGH._replace(chooses_rounding=False)
    )
    assert chosen > roundtrip(image, "bspline", refine=True).psnr + 0.02


@pytest.mark.parametrize(("tolerance", "solves"), [(0, 4), (1e6, 1)])
def test_iterating_stops_at_the_tolerance(tolerance, solves, monkeypatch):
    calls, real = [], conjugate_gradients.solve
    monkeypatch.setattr(conjugate_gradients, "solve", lambda *a: calls.append(a) or real(*a))
    downsample(photo(24, 24), "edi", iterations=4, tolerance=tolerance)
    assert len(calls) == solves


def test_learned_spends_nothing_on_what_is_transparent(monkeypatch):
    weights, real = [], learned.Fit
    monkeypatch.setattr(learned, "Fit", lambda *a: weights.append(a[1]) or real(*a))
    monkeypatch.setattr(learned, "STEPS", 1)
    downsample(sprite(), "learned", refine=True)
    assert np.allclose(weights[0][0], (sprite()[..., 3] / 255) ** 2)
