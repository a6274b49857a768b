import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from idid_cli import IdidError
from idid_cli.core import pyramid, xyb
from idid_cli.core import ssimulacra2 as metric
from idid_cli.core.metrics import ImagePair, pooled, score
from idid_cli.core.parallel import running
from idid_cli.core.ssimulacra2 import ssimulacra2
from tests.support import DATA, load, needs_data, noise, over, photo, sprite

DISTORTIONS = (
    lambda a: a // 8 * 8 + 4,
    lambda a: a // 32 * 32 + 16,
    lambda a: a[::2, ::2].repeat(2, axis=0).repeat(2, axis=1),
    lambda a: np.minimum(a + np.array([6, 0, 0]), 255).astype(np.uint8),
)
TRUE_VALUES = {"kodim03": (77.17, -21.48, 37.82, 92.36), "kodim13": (87.63, 43.41, -13.03, 93.27)}
"""From Jon Sneyers' program, version 2.1. Its rounding noise costs near-perfect pairs a little."""


def banded(pixels):
    return pixels // 16 * 16 + 8


@needs_data
@pytest.mark.parametrize("name", TRUE_VALUES)
def test_the_values_of_its_authors_program(name):
    a = load(DATA / f"images/kodak/{name}.png")
    found = [ssimulacra2(a, distort(a)) for distort in DISTORTIONS]
    assert found[:3] == pytest.approx(TRUE_VALUES[name][:3], abs=0.1)
    assert found[3] == pytest.approx(TRUE_VALUES[name][3], abs=0.5)


def test_the_window_is_a_gaussian():
    plane = noise((40, 50), np.float32)
    wanted = gaussian_filter(plane, 1.5, mode="constant")
    assert np.abs(pyramid.local_mean(plane, zero_outside=True) - wanted).max() < 0.005


@pytest.mark.parametrize("shape", [(8, 8), (9, 70), (131, 203)])
def test_regions_and_threads_change_nothing(shape, monkeypatch):
    a = photo(*shape)
    whole = ssimulacra2(a, banded(a))
    monkeypatch.setattr(metric, "REGION_HEIGHT", 28)
    monkeypatch.setattr(metric, "REGION_WIDTH", 44)
    with running(threads=3):
        assert ssimulacra2(a, banded(a)) == pytest.approx(whole, abs=0.01)
    assert whole < 95
    assert ssimulacra2(a, a) == 100


def test_a_small_image_is_dealt_the_first_weights():
    assert metric.terms_for(113, 500) == metric.WEIGHTS
    assert metric.terms_for(112, 500)[xyb.Y, 1] == metric.WEIGHTS[xyb.Y, 0]


def test_depth_and_grey_do_not_matter():
    a = photo(mode="L")[..., None]
    wanted = ssimulacra2(a.repeat(3, axis=2), banded(a).repeat(3, axis=2))
    assert ssimulacra2(a * np.uint16(257), banded(a) / 255) == pytest.approx(wanted, abs=0.02)


def test_alpha_takes_the_worse_of_two_backgrounds():
    a, b = sprite(), sprite(hidden=(255, 0, 255))
    assert ssimulacra2(a, b, True, True) == 100
    b[..., 3] //= 2
    both = [ssimulacra2(*(over(x, 255 * grey) / 255 for x in (a, b))) for grey in (0.1, 0.9)]
    assert ssimulacra2(a, b, True, True) == pytest.approx(min(both), abs=0.02)
    assert abs(both[0] - both[1]) > 0.5


def test_it_is_scored_only_when_asked_for():
    pair = ImagePair(photo(), banded(photo()), False, False)
    assert score(pair).ssimulacra2 is None
    found = score(pair, ssimulacra2=True)
    perfect = score(ImagePair(photo(), photo(), False, False), ssimulacra2=True)
    assert pooled([found, perfect], [1, 3]).ssimulacra2 == pytest.approx(found.ssimulacra2 / 4 + 75)


@pytest.mark.parametrize(("shape", "words"), [((7, 40, 3), "not 40x7"), ((9, 9, 5), "5 channels")])
def test_what_it_cannot_score_is_refused(shape, words):
    with pytest.raises(IdidError, match=words):
        ssimulacra2(noise(shape), noise(shape))
