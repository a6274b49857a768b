"""The short form of `make viewers`: the real programs, on the photograph that we ship."""

import os
from pathlib import Path

import numpy as np
import pytest

from benchmarks.viewers.check import LARGEST_MISMATCH, least_gain, measure
from benchmarks.viewers.programs import PROGRAMS, output_of, screenshot_command
from idid_cli import upsample
from idid_cli.core.interpolators import FAMILIES
from tests.support import coffee, idid, load, save


def require(name):
    if reason := PROGRAMS[name].missing():
        # CI installs them all, so there a skip would hide a broken set-up.
        (pytest.fail if os.environ.get("IDID_REQUIRE_VIEWERS") else pytest.skip)(reason)


def test_every_viewer_has_its_program():
    assert {name.partition(":")[0] for name in PROGRAMS} == {m.name for m in FAMILIES["viewer"]}


@pytest.mark.parametrize("name", [name for name in PROGRAMS if not name.startswith("torch")])
@pytest.mark.parametrize("factor", [2, 1.5])
def test_the_model_matches_the_program(name, factor):
    require(name)
    mismatch, gain = measure(name, [coffee()], factor)
    # Firefox draws its screenshots as `chromium` does, and not as it draws its window.
    assert mismatch <= (1 if name == "firefox" else 0.6) * LARGEST_MISMATCH
    assert gain >= least_gain(name)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("torch-bilinear", "opencv-linear"),
        ("torch-bicubic", "opencv-cubic"),
        ("torch-bilinear:antialias=1", "pillow-bilinear"),
        ("torch-bicubic:antialias=1", "pillow-bicubic"),
    ],
)
def test_torch_follows_opencv_or_with_antialias_pillow(name, twin):
    """`make viewers` runs PyTorch itself."""
    small = coffee()[::9, ::9].copy()
    shown = PROGRAMS[twin].enlarge(small, (170, 101)).astype(int)
    assert np.abs(shown - upsample(small, name, size=(170, 101))).mean() < 0.3


def test_the_report_shows_in_chromium():
    require("chromium")
    idid("roundtrip", save("a.png", coffee()), "--report", "r.html")
    output_of(*screenshot_command(Path("r.html"), Path("shot.png").absolute(), (1000, 1400)))
    shot = load("shot.png", "RGB")
    assert (shot == (0x2A, 0x6F, 0xB0)).all(axis=2).sum() > 2000, "no bar in the chart"
    assert (shot.max(axis=2) < 100).mean() > 0.02, "no error maps"
