import numpy as np
import pytest
from skimage import color, metrics

from idid_cli import IdidError, compare, downsample, upsample
from tests.support import coffee, noise, over, psnr, sprite

WANG = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
def test_scores_agree_with_scikit_image(mode, dtype, white):
    a = (coffee(mode) * (white / 255)).astype(dtype)
    b = upsample(downsample(a, factor=4), factor=4).clip(0, white)
    scores = compare(a, b)
    channel_axis = 2 if mode == "RGB" else None
    similarity = metrics.structural_similarity(
        a, b, data_range=white, channel_axis=channel_axis, **WANG
    )
    labs = [color.rgb2lab(x if mode == "RGB" else color.gray2rgb(x)) for x in (a, b)]
    assert scores.psnr == pytest.approx(
        metrics.peak_signal_noise_ratio(a, b, data_range=white), abs=1e-4
    )
    assert scores.mse == pytest.approx(metrics.mean_squared_error(a, b), rel=1e-5)
    assert scores.ssim == pytest.approx(similarity, abs=1e-5)
    assert scores.delta_e == pytest.approx(color.deltaE_cie76(*labs).mean(), abs=1e-3)


def test_luma_crop_and_channels():
    a, b = coffee(), upsample(downsample(coffee()))
    lumas = [color.rgb2ycbcr(x)[3:-3, 3:-3, 0] for x in (a, b)]
    scores = compare(a, b, luma=True, crop=3)
    assert scores.psnr == pytest.approx(psnr(*lumas), abs=1e-4)
    assert scores.ssim == pytest.approx(
        metrics.structural_similarity(*lumas, data_range=255, **WANG), abs=1e-5
    )
    assert compare(a, b).psnr_channels == pytest.approx(
        [psnr(a[..., c], b[..., c]) for c in range(3)]
    )


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (243, 515)])
def test_one_picture_at_two_depths_is_identical(shape):
    grey = noise(shape)
    scores = compare(grey, np.dstack([grey * np.uint16(257)] * 3))
    assert (scores.psnr, scores.mse, scores.delta_e) == (np.inf, 0, 0)
    assert scores.ssim == pytest.approx(1)


def test_hidden_colour_does_not_count_but_alpha_does():
    a = sprite()
    assert compare(a, sprite(hidden=(255, 0, 255))).psnr == np.inf
    b = a.copy()
    b[..., 3] //= 2
    both = [np.vstack([over(x, 0), over(x, 255)]) for x in (a, b)]
    assert compare(a, b).psnr == pytest.approx(psnr(*both), abs=1e-4)


def test_unlike_images_are_refused():
    with pytest.raises(IdidError, match="5x4 against 4x5"):
        compare(noise((4, 5)), noise((5, 4)))
    with pytest.raises(IdidError, match="leaves nothing"):
        compare(noise((4, 5)), noise((4, 5)), crop=2)
    assert compare(noise((4, 5, 6)), noise((4, 5, 6))).delta_e is None
