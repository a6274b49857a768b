"""`--mod-crop`, against cropping beforehand."""

import numpy as np
import pytest

from idid_cli import OptionError, downsample, roundtrip
from tests.support import error_line, idid, load, photo, rows, save


def test_it_is_a_crop_of_the_right_and_the_bottom():
    image = photo(32, 43)
    expected = downsample(image[:30, :42], factor=3)
    assert np.array_equal(downsample(image, factor=3, mod_crop=3), expected)
    idid("downsample", save("a.png", image), "--factor", 3, "--mod-crop", 3)
    assert np.array_equal(load("a.down.png"), expected)
    scores = roundtrip(image[:30, :42], factor=3)
    assert roundtrip(image, factor=3, mod_crop=3) == scores
    (row,) = rows("roundtrip", "a.png", "--down", "idid", "--factor", 3, "--mod-crop", 3)
    assert row["psnr"] == pytest.approx(scores.psnr)


def test_a_region_is_cropped_to_the_multiple():
    small = downsample(photo(), region=(1, 2, 19, 13), mod_crop=4)
    assert np.array_equal(small, downsample(photo()[2:14, 1:17]))


def test_a_crop_must_leave_something():
    line = error_line("downsample", save("a.png", photo(8, 20)), "--mod-crop", 9, status=1)
    assert "a.png" in line and "--mod-crop 9 leaves nothing of 20x8" in line
    with pytest.raises(OptionError, match="mod_crop"):
        downsample(photo(), mod_crop=0)
