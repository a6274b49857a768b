"""`--nodata`: holes stay holes and reach no neighbour, in any format and in the API."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from idid_cli import compare, downsample, roundtrip, upsample
from tests.core.test_local_range import assert_within_cells
from tests.support import idid, load, photo, pixels_of, rows, save, sprite

pytestmark = pytest.mark.filterwarnings("error")


def depth_map(holes=True):
    """Millimetres: a ball before a slanted wall."""
    y, x = np.indices((60, 80))
    depths = np.where(np.hypot(y - 34, x - 28) < 15, 1000 + y, 5000 + 5 * x).astype(np.uint16)
    depths[7:20, 55:66] *= not holes
    return depths


def holed(hole, dtype):
    return np.where(depth_map() > 0, depth_map().astype(dtype), hole).astype(dtype)


@pytest.mark.parametrize("suffix", ["png", "pgm", "tif", "npy"])
def test_every_depth_lies_among_those_of_its_cell(suffix):
    depths = depth_map()[:, :78]
    np.save("a.npy", depths) if suffix == "npy" else save(f"a.{suffix}", depths)
    flags = "--factor", 3, "--for", "torch-bilinear", "--range", "local", "--nodata", 0
    assert "no-data" not in idid("downsample", f"a.{suffix}", *flags).stderr
    small = pixels_of(f"a.down.{suffix}")[..., 0]
    holes = (depths == 0).reshape(20, 3, 26, 3).mean(axis=(1, 3)) > 0.5
    assert holes.any() and np.array_equal(small == 0, holes)
    assert_within_cells(np.where(holes, np.nan, small), np.where(depths > 0, depths, np.nan))
    flags = "--factor", 3, "--with", "torch-bilinear", "--nodata", 0, "-o", f"b.{suffix}"
    assert not idid("upsample", f"a.down.{suffix}", *flags).stderr
    large = pixels_of(f"b.{suffix}")[..., 0]
    assert np.array_equal(large == 0, holes.repeat(3, 0).repeat(3, 1))
    assert large[large > 0].min() >= 1000


@pytest.mark.parametrize(("hole", "dtype"), [(np.nan, "f4"), (-9999, "i2"), (65535, "u2")])
def test_the_option_and_the_keyword_do_what_a_geotiffs_tag_does(hole, dtype):
    image, flags = holed(hole, dtype), ["--range", "local"]
    tifffile.imwrite("tagged.tif", image, extratags=[(42113, "s", 0, str(hole))])
    np.save("plain.npy", image)
    idid("downsample", "tagged.tif", *flags)
    idid("downsample", "plain.npy", *flags, "--nodata", hole, "-o", "b.tif")
    small = downsample(image, range="local", nodata=hole)
    for path in "tagged.down.tif", "b.tif":
        assert np.array_equal(tifffile.imread(path), small, equal_nan=True)
    idid("upsample", "b.tif", "-o", "c.tif")
    large = upsample(small, nodata=hole)
    assert np.array_equal(tifffile.imread("c.tif"), large, equal_nan=True)
    scores = [
        rows("roundtrip", "tagged.tif", "--down", "idid", *flags)[0]["psnr"],
        rows("roundtrip", "plain.npy", "--down", "idid", *flags, "--nodata", hole)[0]["psnr"],
        rows("compare", "plain.npy", "c.tif", "--nodata", hole)[0]["psnr"],
        roundtrip(image, range="local", nodata=hole).psnr,
    ]
    assert scores == pytest.approx([compare(image, large, nodata=hole).psnr] * 4)


def test_a_band_that_lacks_data_does_not_widen_its_range():
    image = photo(24, 32).clip(1)
    image[5:12, 7:20, 1] = 0
    small = downsample(image, nodata=0, range="local")
    assert (small[3:6, 4:10, 1] == 0).all() and small[..., ::2].all()
    assert_within_cells(*(np.where(i > 0, i, np.nan) for i in (small, image)))


@pytest.mark.parametrize("value", [0, 255])
def test_opacity_is_never_no_data(value):
    image = sprite(hidden=(9, 9, 9))
    image[..., :3] = image[..., :3].clip(40, 200)
    assert np.array_equal(downsample(image, nodata=value), downsample(image))


def test_floats_that_land_on_the_value_stay_data():
    image = np.tile(np.float32([-1, 1]), (8, 4))
    image[:2, :2] = 0
    small = downsample(image, method="box", nodata=0)
    assert np.argwhere(small == 0).tolist() == [[0, 0]] and abs(small).max() < 1e-9


@pytest.mark.parametrize("white", [4095, 5000])
def test_the_value_is_the_stored_one_where_a_file_has_fewer_bits(white):
    image = (holed(white, "u2") // np.where(depth_map() > 0, 2, 1)).astype(">u2")
    Path("a.pgm").write_bytes(b"P5 80 60 %d\n" % white + image.tobytes())
    idid("downsample", "a.pgm", "--nodata", white, "--range", "local", "-o", "b.png")
    small = load("b.png")
    assert (small == 65535).any() and small[small < 65535].max() < 3000 * 65535 / white


def test_what_cannot_be_heeded_is_said():
    save("a.png", photo())
    assert "no uint8 sample can be -1" in idid("downsample", "a.png", "--nodata", -1).stderr
    assert "may not keep" in idid("downsample", "a.png", "--nodata", 0, "-o", "b.jpg").stderr
    tifffile.imwrite("a.tif", photo(), extratags=[(42113, "s", 0, "7")])
    assert "own no-data value, 7," in idid("downsample", "a.tif", "--nodata", 0).stderr
    with pytest.warns(UserWarning, match="no uint8 sample can be 0.5"):
        downsample(photo(), nodata=0.5)
