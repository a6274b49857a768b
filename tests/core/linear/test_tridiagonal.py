"""The closed form against NumPy's pseudo-inverse."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idid_cli.core.geometry import Axis
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.linear.tridiagonal import Tridiagonal
from tests.core.linear.matrices import dense


@pytest.mark.parametrize("kernel", ["bilinear", "hermite", "nearest", "chromium"])
@given(
    small=st.integers(1, 120),
    factor=st.floats(1.15, 9),
    align=st.sampled_from(["center", "corner"]),
    edge=st.sampled_from(["clamp", "renorm"]),
    shift=st.sampled_from([0, 0, -1, -2]),
    tolerance=st.sampled_from([3e-3, 4e-4, 1e-7]),
)
def test_rows_lose_no_more_than_their_tails(kernel, small, factor, align, edge, shift, tolerance):
    large = round(small * factor)
    axis = Axis.on_grid(large, small, Fraction(large, small), align, edge)
    axis = replace(axis, origin=axis.origin + Fraction(shift, 20))
    enlarging = dense(matrix := find_interpolator(kernel).matrix(axis))
    tridiagonal, product = Tridiagonal.of(matrix), enlarging.T @ enlarging
    margins = 2 * product.diagonal() - np.abs(product).sum(axis=1)
    assert np.isclose(tridiagonal.least_eigenvalue_bound(), margins.min())
    found = dense(tridiagonal.pseudo_inverse(tolerance))
    # Two tails are dropped, and their sum is added to the middle.
    assert np.abs(found - np.linalg.pinv(enlarging)).sum(axis=1).max() < 4 * tolerance
    assert np.allclose(found.sum(axis=1), 1, rtol=1e-12)


@pytest.mark.parametrize("large", range(2, 12))
def test_short_axes_whose_factor_is_not_the_ratio_of_the_sizes(large):
    axis = Axis.on_grid(large, math.ceil(large / 2.5), Fraction(5, 2), "corner", "clamp")
    matrix = find_interpolator("hermite").matrix(axis)
    found = dense(Tridiagonal.of(matrix).pseudo_inverse(1e-7))
    assert np.allclose(found, np.linalg.pinv(dense(matrix)), atol=1e-6)


@pytest.mark.parametrize(
    ("kernel", "edge"), [("bicubic", "clamp"), ("bilinear", "wrap"), ("bilinear", "zero")]
)
def test_other_matrices_are_left_to_the_general_solver(kernel, edge):
    axis = Axis.on_grid(40, 20, Fraction(2), "center", edge)
    assert Tridiagonal.of(find_interpolator(kernel).matrix(axis)) is None
