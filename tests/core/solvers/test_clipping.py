"""Scoring both shrinks may be left out only where it would change nothing."""

from unittest import mock

import numpy as np
import pytest

from idid_cli import downsample
from idid_cli.core.linear import engine
from idid_cli.core.solvers import clipping, viewer_fit
from idid_cli.core.solvers.task import Task
from tests.support import coffee, largest_difference, noise, photo, text


def mixed():
    """Text below a photograph, whose detail must not excuse it."""
    return np.vstack([photo(24, 240, "L"), text()])


def faint_noise_on_black():
    return np.rint(np.random.default_rng(0).normal(0, 1, (60, 60)).clip(0)).astype(np.uint8)


@pytest.mark.parametrize(
    ("kernel", "factor"), [("bilinear", 1.1), ("lanczos3", 1.2), ("bell", 1.6), ("bspline", 2)]
)
def test_the_result_is_that_of_scoring_both(kernel, factor, monkeypatch):
    monkeypatch.setattr(engine, "TILE_HEIGHT", 16)
    monkeypatch.setattr(clipping, "STRIP_SAMPLES", 1)
    for image in photo(), text(), mixed(), faint_noise_on_black(), text() * np.uint16(257):
        with mock.patch.object(clipping, "has_detail", return_value=False):
            scored = downsample(image, kernel, factor=factor)
        assert np.array_equal(downsample(image, kernel, factor=factor), scored)


@pytest.mark.parametrize(
    ("image", "options", "is_scored"),
    [(coffee(), {}, False), (coffee(), {"linear": True}, True), (text(), {}, True)],
)
def test_a_plain_photograph_is_not_scored(image, options, is_scored):
    with mock.patch.object(Task, "errors", autospec=True, side_effect=Task.errors) as errors:
        downsample(image, "bicubic", factor=1.15, **options)
    assert errors.called == is_scored


def test_detail_is_what_alternates(monkeypatch):
    monkeypatch.setattr(clipping, "STRIP_SAMPLES", 1)
    stripes = np.tile(np.uint8([0, 20]), (100, 52))[..., None]
    assert clipping.has_detail(stripes, 0.99e6) and not clipping.has_detail(stripes, 1.01e6)
    assert not clipping.has_detail(np.tile(np.arange(200, dtype="u1"), (9, 1))[..., None], 1e-6)


@pytest.mark.parametrize("edge", ["clamp", "wrap", "zero"])
def test_descent_on_the_small_image_is_that_through_the_viewer(edge):
    image = (noise((50, 70, 3)) > 127) * np.uint8(255)
    quick = downsample(image, "bspline", edge=edge)
    with mock.patch.object(viewer_fit, "is_quadratic", return_value=False) as asked:
        plain = downsample(image, "bspline", edge=edge)
    assert asked.called and largest_difference(quick, plain) <= 1
