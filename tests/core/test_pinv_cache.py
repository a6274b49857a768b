"""An axis's inverse against the dense solution of its damped problem, and what is kept of it."""

import gc
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from idid_cli import downsample
from idid_cli.core import pinv_cache
from idid_cli.core.geometry import ALIGNS, EDGES, Axis
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.pinv_cache import LocalProblems

KERNELS = "nearest", "bilinear", "bicubic", "bspline", "lanczos6", "cubic-spline", "chromium"


def dense(matrix):
    whole = np.zeros((len(matrix), matrix.size))
    np.add.at(
        whole, (np.arange(len(matrix))[:, None], matrix.columns % matrix.size), matrix.weights
    )
    return whole


def problem(kernel, axis):
    return LocalProblems(find_interpolator(kernel).matrix(axis), axis)


@st.composite
def axes(draw):
    small = draw(st.integers(1, 150))
    large = round(small * draw(st.sampled_from([1, 1.01, 1.04, 1.14, 1.6, 2, 3.3, 17])))
    grid = draw(st.sampled_from(ALIGNS)), draw(st.sampled_from(EDGES))
    axis = Axis.on_grid(large, small, Fraction(large, small), *grid)
    moved = Fraction(draw(st.sampled_from([0, 0, 3, -7, 18])), 10)
    window_start = moved if draw(st.booleans()) else None
    return replace(axis, origin=axis.origin + moved, window_start=window_start)


@pytest.mark.parametrize("kernel", KERNELS)
@settings(max_examples=20)
@given(axes(), st.sampled_from([4e-4, 1e-7]), st.sampled_from([24, pinv_cache.BLOCK]))
@example(Axis.on_grid(6, 4, Fraction(3, 2), "center", "clamp"), 1e-7, 24)
def test_rows_lose_no_more_than_their_tails(kernel, axis, tolerance, block):
    problems = problem(kernel, axis)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pinv_cache, "BLOCK", block)
        found = dense(problems.inverse(tolerance))
    enlarging, damping = dense(problems.enlarging), np.diag(problems.damping)
    right_side = enlarging.T + damping @ dense(LANCZOS3.shrinking(axis))
    exact = np.linalg.solve(enlarging.T @ enlarging + damping, right_side)
    # Two tails are dropped, and their sum is added to the peak.
    assert np.abs(found - exact).sum(axis=1).max() < 5 * tolerance
    assert np.abs((found - exact).sum(axis=1)).max() < tolerance


@pytest.mark.parametrize("kernel", KERNELS)
@settings(max_examples=10)
@given(axes())
def test_the_bound_hides_no_weak_place(kernel, axis):
    problems = problem(kernel, axis)
    assert problems.weakest_bound <= problems.weakest.min() + 1e-12


@pytest.mark.parametrize(
    ("kernel", "large", "small", "is_damped"),
    [
        ("bicubic", 200, 190, True),
        ("bicubic", 200, 189, False),
        ("bspline", 200, 100, False),
        ("bspline:blur=1.2", 200, 100, True),
    ],
)
def test_what_is_damped(kernel, large, small, is_damped):
    axis = Axis.on_grid(large, small, Fraction(large, small), "center", "clamp")
    assert problem(kernel, axis).damping.any() == is_damped


def test_new_sizes_leave_nothing_behind():
    def blocks_after(widths):
        for width in widths:
            image = np.zeros((3, width), np.uint8)
            downsample(image, size=(width - 3, 2), range="local" if width % 2 else None)
        gc.collect()
        return sys.getallocatedblocks()

    # The first run fills the caches. One object for each size would show in the second.
    full = blocks_after(range(600, 680))
    assert blocks_after(range(680, 880)) - full < 150
