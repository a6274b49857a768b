import math

import numpy as np
import pytest

from idid_cli.core.compress import drawn_error
from idid_cli.core.compress.drawn_error import DrawnError
from tests.support import coffee, noise, text


def psnr_of(pixels, test, alpha=False):
    return DrawnError(np.atleast_3d(pixels), alpha).psnr(np.atleast_3d(test), alpha)


@pytest.mark.parametrize("is_dithered", [False, True])
def test_an_error_in_a_gradient_counts_32_times_beyond_rounding(is_dithered):
    ramp = np.add.outer(np.linspace(40, 90, 150), np.linspace(0, 110, 203))
    ramp = (ramp + is_dithered * noise(ramp.shape, float)).astype(np.uint8)
    assert psnr_of(ramp, ramp + 3) == pytest.approx(10 * math.log10(255**2 / (32 * 8.25)), abs=0.01)


def test_texture_hides_everything():
    assert psnr_of(coffee(), coffee() // 2) == math.inf


def test_one_bad_spot_counts_more_than_its_mean():
    lines = np.zeros((160, 160), np.uint8)
    lines[4::24] = 200
    spoilt = lines.copy()
    spoilt[:8, :8] += 40
    assert psnr_of(lines, spoilt) == pytest.approx(10 * math.log10(255**2 / 80), abs=0.01)


def test_a_flat_patch_between_lines_is_smooth_however_small():
    lines = np.zeros((160, 160), np.uint8)
    lines[4::24] = 200
    on_line, between = lines.copy(), lines.copy()
    on_line[:8, :8] += 40
    between[8:16, :8] += 40
    assert psnr_of(lines, on_line) - psnr_of(lines, between) == pytest.approx(15, abs=0.1)


def test_alpha_counts_on_the_page_that_shows_it_and_hidden_colour_does_not():
    veil = np.full((40, 40, 4), (0, 0, 0, 100), np.uint8)
    assert psnr_of(veil, veil + np.uint8([0, 0, 0, 9]), True) < 25
    clear = np.dstack([noise((40, 40, 3)), np.zeros((40, 40), np.uint8)])
    assert psnr_of(clear, 0 * clear, True) == math.inf


def test_strips_and_depth_change_nothing(monkeypatch):
    page = text(150, 99).copy()
    page[128:] = 90
    spoilt = page // 16 * 16
    found = psnr_of(page, spoilt)
    monkeypatch.setattr(drawn_error, "STRIP_ROWS", 800)
    assert psnr_of(page * np.uint16(257), spoilt * np.uint16(257)) == pytest.approx(found)
    assert found < 40
