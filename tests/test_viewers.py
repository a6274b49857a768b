"""The short form of `make viewers`: the real programs, on the photograph that we ship."""

import os
from pathlib import Path

import pytest

from idid_cli.core.interpolators import FAMILIES
from support import coffee, idid, load, save
from viewers.check import LARGEST_MISMATCH, least_gain, measure
from viewers.programs import PROGRAMS, output_of, screenshot_command


def require(name):
    if reason := PROGRAMS[name].missing():
        # CI installs them all, so there a skip would hide a broken set-up.
        (pytest.fail if os.environ.get("IDID_REQUIRE_VIEWERS") else pytest.skip)(reason)


@pytest.mark.parametrize("name", [method.name for method in FAMILIES["viewer"]])
@pytest.mark.parametrize("factor", [2, 1.5])
def test_the_model_matches_the_program(name, factor):
    require(name)
    mismatch, gain = measure(name, coffee(), factor)
    assert mismatch <= 0.6 * LARGEST_MISMATCH
    assert gain >= least_gain(name)


def test_the_report_shows_in_chromium():
    require("chromium")
    idid("roundtrip", save("a.png", coffee()), "--report", "r.html")
    output_of(*screenshot_command(Path("r.html"), Path("shot.png").absolute(), (1000, 1400)))
    shot = load("shot.png", "RGB")
    assert (shot == (0x2A, 0x6F, 0xB0)).all(axis=2).sum() > 2000, "no bar in the chart"
    assert (shot.max(axis=2) < 100).mean() > 0.02, "no error maps"
