"""No texel leaves the range of the pixels that it covers, in a channel or in hue."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.mips import drawn
from benchmarks.mips.chains import twigs
from benchmarks.mips.views import light, overshoot
from idid_cli import mips
from tests.support import noise, photo


def patchwork(height, width, channels, seed):
    """A few flat colours with straight borders."""
    random = np.random.default_rng(seed)
    parts = random.integers(4, size=(height, width))[np.arange(height) // 7][
        :, np.arange(width) // 5
    ]
    colours = random.integers(256, size=(4, channels), dtype=np.uint8)
    colours[0, 3:] = 0
    return colours[parts]


@settings(max_examples=40)
@given(
    st.tuples(
        st.integers(2, 45), st.integers(2, 45), st.sampled_from([1, 3, 4]), st.integers(0, 99)
    ),
    st.sampled_from(["colour", "data"]),
    st.sampled_from(["clamp", "wrap"]),
    st.sampled_from([1, 1.2, 2, 2.7]),
    st.sampled_from([{}, {}, {"method": "lanczos3"}, {"alpha_test": 0.4}]),
)
@pytest.mark.filterwarnings("ignore:image")
def test_every_texel_lies_within_its_cell(shape, kind, edge, factor, options):
    image = patchwork(*shape)
    hides = kind == "colour" and image.shape[2] == 4 and image[..., 3].any()
    for level in mips(image, kind=kind, edge=edge, factor=factor, **options).levels:
        channels, hues = overshoot(image, level, hides)
        assert channels == 0 and (kind == "data" or hues <= 2)


def test_it_holds_across_tiles_and_at_16_bits():
    image = patchwork(520, 1100, 3, 1) * np.uint16(251)
    for level in mips(image).levels[1:4]:
        channels, hues = overshoot(image, level, False)
        assert channels == 0 and hues <= 2 * 257


def test_the_measure_sees_the_rings_of_an_unbounded_chain():
    stripe = np.zeros((64, 64, 3), np.uint8)
    stripe[:, :31], stripe[:, 31:33] = (40, 110, 220), 255
    free, held = (mips(stripe, range=word).levels[3] for word in ("none", "local"))
    assert min(overshoot(stripe, free, False)) > 5
    assert not np.ptp(held[:, 4:], axis=2).any() and (held[:, :3] == (40, 110, 220)).all()


def test_clear_texels_have_a_colour_of_the_shape():
    image = drawn.tokens()[:64, :64].copy()
    image[..., :3] = np.where(image[..., :1] > 30, 255, np.uint8([40, 110, 220]))
    for level in mips(image).levels:
        red, green, blue = np.moveaxis(level[..., :3].astype(int), 2, 0)
        assert (red <= green + 2).all() and (green <= blue + 2).all() and red.min() >= 40


@pytest.mark.parametrize("options", [{}, {"factor": 2}], ids=str)
def test_a_normal_does_not_tilt_against_the_slope(options):
    bevel = np.tile(np.uint8([128, 128, 255]), (64, 64, 1))
    bevel[:, 27:38], bevel[:5, 27:38] = (218, 128, 218), (200, 200, 204)
    for level in mips(bevel, kind="normal", **options).levels:
        assert overshoot(bevel[..., :2], level[..., :2], False)[0] == 0
    assert mips(bevel, kind="normal", range="none", **options).levels[1][..., 0].min() < 122


@pytest.mark.parametrize("options", [{}, {"factor": 2}], ids=str)
def test_thin_things_keep_their_light_and_their_alpha(options):
    def amounts(image):
        alpha = image[..., 3:] / 255
        return [*(light(image[..., :3] / 255) * alpha).mean(axis=(0, 1)), alpha.mean()]

    for level in mips(twigs(128), **options).levels[:4]:
        assert amounts(level) == pytest.approx(amounts(twigs(128)), 0.02)
    specks = np.where(noise((90, 120)) > 245, 200, np.uint8(20))
    for level in mips(specks, kind="data", **options).levels[:4]:
        assert level.mean() == pytest.approx(specks.mean(), 0.01)


def test_a_top_level_that_hardly_shrinks_is_not_sharpened():
    def contrast(image):
        return math.sqrt(np.square(np.diff(image.astype(float), axis=1)).mean())

    image = photo(67, 98)
    assert contrast(mips(image, size=(96, 64)).levels[0]) <= 1.02 * contrast(image)
