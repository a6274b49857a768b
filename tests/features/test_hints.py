"""The hints at --labels, --range local and --nodata: where they are given, and where not."""

import warnings

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from idid_cli import downsample, roundtrip, upsample
from tests.core.test_nodata import depth_map, holed
from tests.support import coffee, idid, noise, photo, save

COLOURS = np.uint8([[70, 70, 70], [107, 142, 35], [128, 64, 128], [220, 20, 60]])
RINGS = (np.hypot(*(np.indices((96, 128)) - 50)) // 18).astype(int).clip(max=3)
CELLS = np.arange(1, 401, dtype=np.uint16).reshape(20, 20).repeat(12, 0).repeat(12, 1)
MASKS = {
    "ids": RINGS.astype(np.uint8),
    "instances": (1000 * RINGS + 1).astype(np.uint16),
    "cells": CELLS * (np.indices(CELLS.shape) % 12 > 2).all(axis=0),
    "colours": COLOURS[RINGS],
    "opaque": np.dstack([COLOURS[RINGS], np.full(RINGS.shape, 255, np.uint8)]),
}


def said_by(function, image, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(image, **options)
    return " ".join(str(warning.message) for warning in caught)


def said(command, image, *flags):
    return idid(command, save("a.png", image), "--overwrite", *flags).stderr


@pytest.mark.parametrize("kind", MASKS)
def test_a_mask_is_said_wherever_it_would_be_mixed(kind):
    for command in "downsample", "upsample", "roundtrip":
        (line,) = said(command, MASKS[kind], "--factor", 2).splitlines()
        assert "a.png" in line and "--labels" in line
        assert not said(command, MASKS[kind], "--factor", 2, "--labels")
    for function in downsample, upsample, roundtrip:
        assert "labels=True" in said_by(function, MASKS[kind])
        assert not said_by(function, MASKS[kind], labels=True)


def test_nothing_is_said_where_nothing_is_mixed():
    for image in MASKS["colours"], depth_map():
        assert not said("downsample", image, "--method", "nearest")
        assert not said("downsample", image, "--factor", 1, "--format", "tiff")
        assert not said("upsample", image, "--with", "nearest")
        assert not said_by(downsample, image, fit=1000)


def window(fontmode):
    image = Image.new("RGB", (320, 200), (30, 30, 30))
    draw = ImageDraw.Draw(image)
    draw.fontmode = fontmode
    draw.rectangle((0, 0, 320, 30), (20, 90, 200))
    draw.rectangle((0, 30, 60, 200), (60, 60, 70))
    draw.text((70, 50), "File  Edit  View\nSave as\n" * 3, "white", ImageFont.load_default(16))
    return np.asarray(image)


def test_drawings_and_gentle_slopes_are_no_masks():
    smooth = np.asarray(Image.fromarray(COLOURS[RINGS].repeat(3, 0).repeat(3, 1)).reduce(4))
    cut_out = np.dstack([COLOURS[RINGS], 255 * (RINGS < 3).astype(np.uint8)])
    terraces = np.indices((40, 1200), np.uint16)[1] // 12 + 1000
    swatch = COLOURS.reshape(2, 2, 3).repeat(32, 0).repeat(48, 1)
    for image in window("L"), window("1"), smooth, swatch, cut_out, terraces, photo():
        assert "labels" not in said_by(downsample, image)


def test_a_depth_maps_rings_and_holes_are_said_in_one_line():
    (line,) = said("downsample", depth_map(), "--factor", 3, "--for", "bilinear").splitlines()
    assert "a.png" in line and "--range local" in line and "--nodata 0" in line
    assert "--range local" in said("downsample", depth_map(), "--nodata", 0)
    assert "--nodata 0" in said("downsample", depth_map(), "--range", "local")
    assert "--nodata 0" in said("upsample", depth_map())
    assert not said("downsample", depth_map(), "--range", "local", "--nodata", 0)


@pytest.mark.parametrize(("hole", "text"), [(-9999, "-9999"), (-3.4e30, "-3.4e+30")])
def test_the_api_names_the_value_of_the_holes(hole, text):
    assert f"nodata={text} " in said_by(downsample, holed(hole, "f4"))


def test_noisy_depths_from_0_to_1_are_said_too():
    depths = depth_map(holes=False) / 6000 + 0.004 * noise((60, 80), float)
    assert 'range="local"' in said_by(downsample, depths)


def test_grey_photographs_get_no_hint():
    for grey in coffee("L"), photo(mode="L"), np.pad(photo(mode="L") // 2 + 60, 5):
        for image in grey * np.uint16(257), grey * np.uint16(16), grey / np.float32(255):
            assert not said_by(downsample, image, interpolator="bilinear")
