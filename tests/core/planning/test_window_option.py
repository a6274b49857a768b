"""`--window` against dense matrices and Pillow's `box`."""

import numpy as np
import pytest
from PIL import Image

from idid_cli import downsample, downsample_with_recipe, upsample
from idid_cli.core.interpolators import find_interpolator
from tests.support import coffee, error_line, largest_difference, noise, photo, psnr, save

WINDOWS = [(0.25, 0.4, 59.5, 39.3), (-0.7, -0.3, 61, 40.5), (3.6, 7.2, 50.1, 30.9), (30, 20, 9, 7)]


def dense(name, start, length, large, small):
    kernel = find_interpolator(name).kernel
    taps = np.arange(-20, small + 20)
    distances = (start + (np.arange(large) + 0.5) * length / large - 0.5)[:, None] - taps
    weights = np.where(abs(distances) <= kernel.support, kernel.function(distances), 0)
    return weights / weights.sum(axis=1, keepdims=True) @ np.eye(small)[taps.clip(0, small - 1)]


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("name", ["bilinear", "bicubic", "lanczos3", "bicubic:blur=1.1"])
def test_both_ways_match_dense_matrices(name, window):
    left, top, width, height = window
    rows, columns = dense(name, top, height, 81, 40), dense(name, left, width, 113, 60)
    small = noise((40, 60), np.float32)
    large = upsample(small, name, window=window, size=(113, 81))
    assert largest_difference(large, rows @ small @ columns.T) < 1e-5
    image = photo(81, 113, "L") / np.float32(255)
    exact = np.linalg.pinv(rows) @ image @ np.linalg.pinv(columns).T
    ours = downsample(image, name, window=window, size=(60, 40))
    if window in WINDOWS[:2]:
        assert largest_difference(ours, exact) < 1e-4
    plain = downsample(image, name, window=window, size=(60, 40), method="lanczos3")
    errors = [np.square(rows @ x @ columns.T - image).sum() for x in (ours, plain)]
    assert errors[0] < errors[1]
    # The pixels that the window hardly sees are held back, and still an enlargement is undone.
    large = rows @ photo(40, 60, "L") @ columns.T
    found = downsample(large / 255, name, window=window, size=(60, 40))
    assert psnr(large, 255 * rows @ found @ columns.T) > 55


def test_it_is_pillows_box():
    small, (left, top, width, height) = photo(40, 60, "L"), WINDOWS[2]
    box = left, top, left + width, top + height
    theirs = Image.fromarray(small.astype(np.float32)).resize((113, 81), Image.BICUBIC, box)
    ours = upsample(small / np.float32(255), "pillow-bicubic", window=WINDOWS[2], size=(113, 81))
    assert largest_difference(255 * ours, np.asarray(theirs)) < 0.01


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"linear": True}])
def test_a_cropped_enlargement_is_undone_across_patches(options):
    linear = options.get("linear")
    small = coffee("L")[:60] // 2 + 60
    frame = upsample(small, factor=2.5, linear=linear)[7:-9, 103:-31]
    window = 103 / 2.5, 7 / 2.5, frame.shape[1] / 2.5, len(frame) / 2.5
    found, recipe = downsample_with_recipe(frame, window=window, size=(600, 60), **options)
    assert str(recipe).startswith(
        "v2 bicubic center clamp 600x60>1366x134 window=41.2,2.8,546.4,53.6"
    )
    assert largest_difference(found[8:-8, 46:-18], small[8:-8, 46:-18]) <= 1
    assert psnr(frame, upsample(found, recipe=recipe)) > 55


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--window 0,0,48", 2, "--window"),
        ("--window 0,0,0,5", 2, "at least"),
        ("--window 0,0,48,32 --for edi", 2, "cannot take a window"),
        ("--window 0,0,48,32 --fit 30", 2, "does not go with"),
        ("--window 0,0,200,32", 1, "more pixels"),
        ("--window 90,0,48,32 --size 48x32", 1, "outside"),
    ],
)
def test_windows_that_cannot_be(flags, status, words):
    assert words in error_line("downsample", save("a.png", photo()), *flags.split(), status=status)


def test_what_the_window_never_sees_continues_what_it_does():
    assert (
        downsample(np.full((81, 113), np.uint8(77)), window=WINDOWS[3], size=(60, 40)) == 77
    ).all()
