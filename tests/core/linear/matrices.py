"""Axes of every kind, and the dense form of their matrices."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from idid_cli.core.geometry import ALIGNS, EDGES, Axis


def dense(matrix):
    whole = np.zeros((len(matrix), matrix.size))
    np.add.at(
        whole, (np.arange(len(matrix))[:, None], matrix.columns % matrix.size), matrix.weights
    )
    return whole


@st.composite
def axes(draw):
    small = draw(st.integers(1, 150))
    large = round(small * draw(st.sampled_from([1, 1.01, 1.04, 1.14, 1.6, 2, 3.3, 17])))
    grid = draw(st.sampled_from(ALIGNS)), draw(st.sampled_from(EDGES))
    axis = Axis.on_grid(large, small, Fraction(large, small), *grid)
    moved = Fraction(draw(st.sampled_from([0, 0, 3, -7, 18])), 10)
    window_start = moved if draw(st.booleans()) else None
    return replace(axis, origin=axis.origin + moved, window_start=window_start)
