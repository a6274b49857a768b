"""An axis's inverse against the dense solution of its damped problem, and what is kept of it."""

import gc
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from idid_cli import downsample
from idid_cli.core import pinv_cache
from idid_cli.core.geometry import Axis
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.kernels import LANCZOS3
from idid_cli.core.pinv_cache import LocalProblems
from tests.core.linear.matrices import axes, dense
from tests.support import noise

KERNELS = "nearest", "bilinear", "bicubic", "bspline", "lanczos6", "cubic-spline", "chromium"


def problem(kernel, axis):
    return LocalProblems(find_interpolator(kernel).matrix(axis), axis)


def dense_inverse(problems):
    enlarging, damping = dense(problems.enlarging), np.diag(problems.damping)
    right_side = enlarging.T + damping @ dense(LANCZOS3.shrinking(problems.axis))
    return np.linalg.solve(enlarging.T @ enlarging + damping, right_side)


@pytest.mark.parametrize("kernel", [*KERNELS, "bspline:blur=2"])
@settings(max_examples=20)
@given(axes(), st.sampled_from([4e-4, 1e-7]), st.sampled_from([24, pinv_cache.BLOCK]))
@example(Axis.on_grid(6, 4, Fraction(3, 2), "center", "clamp"), 1e-7, 24)
@example(Axis.on_grid(4, 2, Fraction(2), "corner", "wrap"), 1e-7, 24)
def test_rows_lose_no_more_than_their_tails(kernel, axis, tolerance, block):
    problems = problem(kernel, axis)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pinv_cache, "BLOCK", block)
        found = dense(inverse := problems.inverse(tolerance))
    exact = dense_inverse(problems)
    # Two tails are dropped, and their sum is added to the peak.
    assert np.abs(found - exact).sum(axis=1).max() < 5 * tolerance
    assert np.abs((found - exact).sum(axis=1)).max() < tolerance
    outside = (inverse.columns < 0) | (inverse.columns >= axis.large)
    assert axis.edge == "wrap" or not inverse.weights[outside].any()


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
    full = blocks_after(range(360, 920))
    assert blocks_after(range(920, 1120)) - full < 150


def test_a_side_that_recurs_is_solved_once(monkeypatch):
    solved, inverse = [], LocalProblems.inverse
    monkeypatch.setattr(
        LocalProblems,
        "inverse",
        lambda self, *rest: solved.append(self.axis) or inverse(self, *rest),
    )
    pinv_cache.forget()
    images = [noise((height, 8)) for height in range(40, 120)]
    first, again = ([downsample(image, size=(4, 20)) for image in images] for _ in range(2))
    assert len(solved) == len(images) + 1
    assert all(map(np.array_equal, first, again))


@pytest.mark.parametrize(
    ("kernel", "large", "align", "distinct"),
    [
        ("bicubic", 201, "center", 50),
        ("bicubic", 201, "corner", 100),
        ("vips", 201, "center", 100),
        ("nearest", 200, "center", 50),
        # The middle pixel lies between two small ones, and shows only one of them.
        ("nearest", 201, "center", 100),
    ],
)
def test_half_is_solved_only_if_the_rest_mirrors_it(kernel, large, align, distinct):
    axis = Axis.on_grid(large, 100, Fraction(large, 100), align, "clamp")
    assert problem(kernel, find_interpolator(kernel).placed(axis)).distinct == distinct


def test_a_narrow_window_across_the_seam_keeps_its_rows_short():
    start, step = Fraction(-3), Fraction(1, 4)
    axis = Axis(80, 600, step, start + (step - 1) / 2, "center", "wrap", start)
    problems = problem("bicubic", axis)
    inverse = problems.inverse(1e-7)
    assert inverse.taps < 4 * axis.large
    exact = dense_inverse(problems)
    assert np.abs(dense(inverse) - exact).max() < 1e-6
