"""Cyclic reduction against dense linear algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from idid_cli.core.kernels import BILINEAR, LANCZOS3, NEAREST
from idid_cli.core.linear.banded import Banded
from idid_cli.core.linear.gram import Gram, gram_matrix
from tests.core.linear import matrices


@given(st.integers(1, 90), st.integers(1, 25), st.sampled_from([1, 1.3, 2, 7.5]))
def test_solves_as_a_dense_solver_does(count, taps, slope):
    random = np.random.default_rng(count)
    starts = (slope * np.arange(count)).astype(int) + random.integers(-2, 3, count)
    matrix = Banded(starts, random.normal(size=(count, taps)), 1000)
    dense = matrix.window(-2, 1000)
    product = dense @ dense.T
    gram = Gram.of(matrix, int(np.abs(np.subtract(*product.nonzero())).max()))
    margins = 2 * product.diagonal() - np.abs(product).sum(axis=1)
    assert np.isclose(gram.least_eigenvalue_bound(), margins.min())
    damping, right_side = random.uniform(0.01, 1, count), random.normal(size=(count, 5))
    expected = np.linalg.solve(product + np.diag(damping), right_side)
    filled = np.pad(right_side, ((0, gram.filled_count - count), (0, 0)))
    assert np.allclose(gram.factored(damping, 1e-12).solve(filled)[:count], expected, atol=1e-8)


@given(st.sampled_from([NEAREST, BILINEAR, LANCZOS3]), matrices.axes())
def test_the_banded_form_is_the_dense_product(kernel, axis):
    enlarging = matrices.dense(matrix := kernel.enlarging(axis))
    assert np.allclose(matrices.dense(gram_matrix(matrix)), enlarging.T @ enlarging)
