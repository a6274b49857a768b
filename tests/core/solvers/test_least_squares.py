"""Separable IDID against dense linear algebra."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

from idid_cli import downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core.geometry import ALIGNS, EDGES, Size
from idid_cli.core.interpolators import classic, find_interpolator
from idid_cli.core.options import Layout
from idid_cli.core.pinv_cache import LocalProblems
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.solvers import idid
from tests.support import coffee, largest_difference, noise, photo, text

KERNELS = [method.name for method in classic.METHODS if method.name != "cubic"] + [
    "cubic:b=0.2:c=0.7"
]


def dense_enlargement(kernel, large, small, factor, align, edge):
    """H for one axis, entry by entry from the definitions of the grids and the edge rules."""
    kernel = find_interpolator(kernel).kernel
    matrix = np.zeros((large, small))
    for i in range(large):
        place = ((2 * i + 1) * small - large) / (2 * large) if align == "center" else i / factor
        taps = [j for j in range(-15, small + 15) if abs(place - j) <= kernel.support]
        weights = kernel.function(place - np.array(taps))
        bounce = [
            *range(small),
            *range(small)[::-1][slice(None) if align == "center" else slice(1, -1)],
        ]
        for j, weight in zip(taps, weights / weights.sum(), strict=True):
            column = {
                "clamp": min(max(j, 0), small - 1),
                "wrap": j % small,
                "mirror": bounce[j % len(bounce)],
            }.get(edge, j)
            if 0 <= column < small:
                matrix[i, column] += weight
        if edge == "renorm":
            if matrix[i].sum() <= 0.1:
                reject()
            matrix[i] /= matrix[i].sum()
    return matrix


def problems(kernel, width, height, **options):
    interpolator = find_interpolator(kernel)
    request = ShrinkRequest("idid", kernel, Layout(**options))
    geometry = request.plan(Size(width, height), False, print)[1].geometry
    return [LocalProblems(interpolator.along(axis), axis) for axis in geometry]


def against_lstsq(kernel, align, edge, width, height, across, down):
    """Whether the rounded solution is the result. If not, the result must enlarge better.

    The best real numbers need not round to the best whole ones. So where a Lanczos shrink is scored
    beside the solution, it can win on a few pixels by rounding alone, and a descent follows.
    """
    options = {"factor": (across, down), "align": align, "edge": edge}
    # Mid-grey, so that no solution is clipped.
    image = 112 + noise((height, width), seed=width) // 8
    with mock.patch.object(idid, "overshoots", return_value=False):
        solution = downsample(image, kernel, **options)
    rows = dense_enlargement(kernel, height, len(solution), down, align, edge)
    columns = dense_enlargement(kernel, width, solution.shape[1], across, align, edge)
    exact = np.linalg.lstsq(np.kron(rows, columns), image.ravel().astype(float))[0]
    assert largest_difference(solution.ravel(), exact.clip(0, 255)) < 0.6
    small, recipe = downsample_with_recipe(image, kernel, **options)
    if np.array_equal(small, solution):
        return True
    errors = [upsample(x, recipe=recipe) - image.astype(int) for x in (small, solution)]
    assert np.square(errors[0]).sum() < np.square(errors[1]).sum()
    return False


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize("align", ALIGNS)
@pytest.mark.parametrize("kernel", KERNELS)
@settings(max_examples=6)
@given(st.integers(1, 22), st.integers(1, 22), *[st.sampled_from([2, 1.25, 1.5, 2.5, 3, 4])] * 2)
def test_matches_lstsq_on_the_full_problem(kernel, align, edge, width, height, across, down):
    options = {"factor": (across, down), "align": align, "edge": edge}
    assume(not any(p.damping.any() for p in problems(kernel, width, height, **options)))
    against_lstsq(kernel, align, edge, width, height, across, down)


@pytest.mark.parametrize(
    "case",
    [
        ("bell", "center", "renorm", 19, 3, 3, 2.5),
        ("bspline", "center", "wrap", 5, 4, 2.5, 3),
        ("cubic:b=0.2:c=0.7", "center", "mirror", 4, 6, 2, 1.25),
    ],
)
def test_whole_numbers_leave_the_solution_only_for_a_better_fit(case):
    assert not against_lstsq(*case)


@pytest.mark.parametrize("edge", ["clamp", "wrap"])
@pytest.mark.parametrize("kernel", ["bilinear", "bicubic", "lanczos4", "bell", "nearest"])
@pytest.mark.parametrize("size", [(300, 200), (277, 131), (37, 29)])
def test_blocks_and_tiles_join_without_seams(kernel, edge, size):
    image = coffee() / np.float32(255)
    rows = dense_enlargement(kernel, 400, size[1], None, "center", edge)
    columns = dense_enlargement(kernel, 600, size[0], None, "center", edge)
    options = {"size": size, "edge": edge}
    exact = np.linalg.pinv(rows) @ np.moveaxis(image, 2, 0) @ np.linalg.pinv(columns).T
    assert largest_difference(downsample(image, kernel, **options), np.moveaxis(exact, 0, 2)) < 2e-5


@pytest.mark.parametrize("kernel", ["bilinear", "bicubic", "lanczos3"])
def test_full_contrast_noise_is_within_a_level_of_the_clipped_solution(kernel):
    image = (noise((300, 330)) > 127) * np.uint8(255)
    rows, columns = (
        dense_enlargement(kernel, n, n // 2, None, "center", "clamp") for n in image.shape
    )
    exact = np.linalg.pinv(rows) @ image @ np.linalg.pinv(columns).T
    assert largest_difference(downsample(image, kernel), exact.clip(0, 255)) < 0.7


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("factor", [1.5, 2, 3])
def test_shrinking_an_enlargement_returns_the_original(kernel, factor):
    small = noise((40, 110, 3), np.float32)
    large = upsample(small, kernel, factor=factor)
    assert largest_difference(downsample(large, kernel, factor=factor), small) < 1e-4


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("value", [np.uint8(201), np.uint16(65535), np.uint16(40001)])
@pytest.mark.parametrize("factor", [1.01, 2, 3.3])
def test_flat_stays_flat(kernel, value, factor):
    small = downsample(np.full((61, 203), value), kernel, factor=factor)
    assert (small == value).all()
    assert (upsample(small, kernel, factor=factor) == value).all()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("width", [999, 990])
def test_factors_near_one_do_not_ripple_or_lose(kernel, width):
    size = width, 48
    for image in (np.hstack([photo(48, 250, "L")] * 4), text(48, 1000)):
        ours = roundtrip(image, kernel, size=size).psnr
        assert ours >= roundtrip(image, kernel, size=size, method="lanczos3").psnr
        assert ours >= roundtrip(image, kernel, size=size, method=kernel).psnr
    # One step edge a row, at every phase. Eight pixels away it must be gone.
    edges = np.arange(20, 980, 20)[:, None]
    steps = np.where(np.arange(1000) < edges, 64, 192).astype(np.float32)
    inverse = [downsample(row[None], kernel, size=(width, 1))[0] for row in steps]
    distance = np.arange(width) + 0.5 - edges * width / 1000
    ripple = np.array(inverse) - np.where(distance < 0, 64, 192)
    assert np.abs(ripple[np.abs(distance) > 8]).max() < 2


@pytest.mark.parametrize("kernel", ["bspline", "bell", "mitchell"])
@pytest.mark.parametrize("factor", [1.1, 1.5, 2])
def test_clipping_never_leaves_smoothing_kernels_behind(kernel, factor):
    for image in (text(), (noise((80, 80)) > 127) * np.uint8(255)):
        conventional = roundtrip(image, kernel, factor=factor, method="lanczos3")
        assert roundtrip(image, kernel, factor=factor).psnr > conventional.psnr


def test_a_long_axis_solves_only_a_few_blocks():
    long, _ = problems("bicubic", 100_000, 16)
    assert long.inverse(1e-4).taps < 40
    assert len(long.solved) <= 3
