"""Banded matrices against their dense form."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from idid_cli.core.kernels import BILINEAR, LANCZOS3, NEAREST
from tests.core.linear.matrices import axes, dense

kernels = st.sampled_from([NEAREST, BILINEAR, LANCZOS3])


@given(kernels, axes())
def test_transposing(kernel, axis):
    for matrix in kernel.enlarging(axis), kernel.shrinking(axis):
        assert np.allclose(dense(matrix.transposed), dense(matrix).T, atol=1e-14)


@given(kernels, axes())
def test_centrosymmetry_is_told_from_its_lack(kernel, axis):
    whole = dense(matrix := kernel.enlarging(axis))
    assert matrix.is_centrosymmetric() == np.allclose(whole, whole[::-1, ::-1])
