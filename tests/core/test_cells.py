"""Each cell's least and greatest pixel, against a search through every pair of pixels."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idid_cli.core import cells
from idid_cli.core.geometry import Axis, Geometry
from tests.support import noise


@st.composite
def axes(draw):
    large = draw(st.integers(1, 30))
    small = draw(st.integers(1, large))
    align = draw(st.sampled_from(["center", "corner"]))
    axis = Axis.on_grid(large, small, Fraction(large, small), align, "clamp")
    return replace(axis, origin=axis.origin + Fraction(draw(st.sampled_from([0, 0, 1, -7])), 4))


def overlapping(axis, small):
    distances = np.array([abs(axis.origin + i * axis.step - small) for i in range(axis.large)])
    return (distances < (1 + axis.step) / 2) | (distances == distances.min())


@given(axes(), axes(), st.sampled_from(["u1", "u2", "f4"]), st.sampled_from([1, 200, 10**6]))
def test_a_cell_is_every_pixel_that_it_overlaps(columns, rows, dtype, strip):
    image = noise((rows.large, columns.large, 2), dtype)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "STRIP_SAMPLES", strip)
        patch.setattr(cells, "THREADED_FROM", 500)
        least, most = cells.cell_range(image, Geometry(columns, rows))
    across = [overlapping(columns, x) for x in range(columns.small)]
    for y in range(rows.small):
        band = image[overlapping(rows, y)]
        assert np.array_equal(least[y], [band[:, cell].min((0, 1)) for cell in across])
        assert np.array_equal(most[y], [band[:, cell].max((0, 1)) for cell in across])
