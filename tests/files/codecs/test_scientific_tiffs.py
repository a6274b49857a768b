"""Maps, microscope stacks, faxes and extra samples."""

import numpy as np
import pytest
import tifffile

from tests.file_support import copied, cropped, halved, write
from tests.support import error_line, idid, load, noise, photo, read, rows

HEIGHTS = noise((48, 64), np.float32)


def geotiff(*tags, is_point=False):
    keys = (1, 1, 0, 2, 1025, 0, 1, 1 + is_point, 3072, 0, 1, 32633)
    extras = [(tag, "d", len(values), values) for tag, values in tags]
    tifffile.imwrite("a.tif", HEIGHTS, extratags=[*extras, (34735, "H", len(keys), keys)])
    return "a.tif"


def geo_of(path):
    with tifffile.TiffFile(path) as tiff:
        return tiff.geotiff_metadata


@pytest.mark.parametrize(
    ("is_point", "corner"), [(False, [500000, 4000000]), (True, [500015, 3999985])]
)
def test_the_georeference_is_scaled(is_point, corner):
    source = geotiff(
        (33550, (30, 30, 0)), (33922, (0, 0, 0, 500000, 4000000, 0)), is_point=is_point
    )
    assert not halved(source, "b.tif")
    found = geo_of("b.tif")
    assert (found["ModelPixelScale"], found["ProjectedCSTypeGeoKey"]) == ([60, 60, 0], 32633)
    assert found["ModelTiepoint"] == [0, 0, 0, *corner, 0]
    assert "georeference" in halved(source, "b.npy")


def test_each_kind_of_georeference_follows_a_crop():
    def after(*tags):
        write(cropped(geotiff(*tags), (8, 4, 40, 40), (10, 20)), "b.tif")
        return geo_of("b.tif")

    found = after((33550, (30, 30, 0)), (33922, (0, 0, 0, 1000, 2000, 0)))
    assert (found["ModelPixelScale"], found["ModelTiepoint"]) == (
        [120, 60, 0],
        [0, 0, 0, 1240, 1880, 0],
    )
    found = after((33922, (8, 4, 0, 1, 2, 0, 48, 44, 0, 3, 4, 0)))
    assert found["ModelTiepoint"] == [[0, 0, 0, 1, 2, 0], [10, 20, 0, 3, 4, 0]]
    matrix = np.array([[3, 1, 0, 100], [1, -3, 0, 200], [0, 0, 0, 0], [0, 0, 0, 1]])
    new = np.array(after((34264, tuple(matrix.ravel())))["ModelTransformation"])
    assert np.allclose(new @ (10, 20, 0, 1), matrix @ (48, 44, 0, 1))
    assert np.allclose(new @ (0, 0, 0, 1), matrix @ (8, 4, 0, 1))


def test_each_page_keeps_its_own_resolution_and_text():
    with tifffile.TiffWriter("a.tif") as tiff:
        for height, dpi in ((32, 98), (64, 196)):
            tiff.write(photo(height), resolution=(204, dpi), description=f"at {dpi}", metadata=None)
    assert not halved("a.tif", "b.tif")
    pages = [(page.resolution, page.description) for page in tifffile.TiffFile("b.tif").pages]
    assert pages == [((102, 49), "at 98"), ((102, 98), "at 196")]


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_stack_keeps_its_axes_and_scale(kind):
    notes = {
        "imagej": {"unit": "um", "spacing": 1.5, "Labels": list("abcdef")},
        "ome": {"PhysicalSizeX": 0.25},
    }
    metadata = {"axes": "ZCYX", **notes.get(kind, {"note": "kept"})}
    stack = noise((3, 2, 32, 48), np.uint16)
    tifffile.imwrite("a.tif", stack, resolution=(4, 4), metadata=metadata, **{kind: True})
    assert not halved("a.tif", "b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        series = tiff.series[0]
        assert (series.kind, series.axes, series.asarray().shape) == (kind, "ZCYX", (3, 2, 16, 24))
        assert tiff.pages[0].resolution == (2, 2)
        if kind == "ome":
            assert 'PhysicalSizeX="0.5"' in tiff.ome_metadata
        else:
            assert (tiff.imagej_metadata or tiff.shaped_metadata[0]).items() >= {
                key: value for key, value in metadata.items() if key != "axes"
            }.items()
    assert "stack axes" in halved("a.tif", "b.png")


@pytest.mark.parametrize("extras", [["unassalpha", "unspecified"], ["unspecified", "unassalpha"]])
def test_alpha_beside_a_spare_channel_stays_alpha(extras):
    samples = noise((10, 12, 5)) | 128
    alpha, spare = (samples[..., 3 + extras.index(name)] for name in ("unassalpha", "unspecified"))
    tifffile.imwrite(
        "a.tif", samples, photometric="rgb", extrasamples=extras, planarconfig="contig"
    )
    assert not copied("a.tif", "b.tif")
    page = tifffile.TiffFile("b.tif").pages[0]
    assert (page.photometric, page.extrasamples) == (2, (2, 0))
    assert np.array_equal(page.asarray(), np.dstack([samples[..., :3], alpha, spare]))
    assert "spare" in copied("a.tif", "b.png")
    assert np.array_equal(load("b.png"), np.dstack([samples[..., :3], alpha]))


def test_three_bands_stay_bands():
    tifffile.imwrite("a.tif", photo(), photometric="minisblack", planarconfig="contig")
    assert not copied("a.tif", "b.tif")
    assert tifffile.TiffFile("b.tif").pages[0].photometric.name == "MINISBLACK"
    assert np.array_equal(read("b.tif").frames[0].pixels, photo())


def test_unknown_tags_are_said():
    tifffile.imwrite("a.tif", photo(), extratags=[(65000, "s", 0, "private")])
    assert "tag 65000" in halved("a.tif", "b.tif")


@pytest.mark.parametrize(("unit", "per_unit"), [("NONE", 1), ("CENTIMETER", 40)])
def test_imagejs_scale_stays_in_its_own_unit(unit, per_unit):
    description = "ImageJ=1.54f\nunit=cm\n"
    tifffile.imwrite(
        "a.tif",
        photo(),
        resolution=(per_unit,) * 2,
        resolutionunit=unit,
        description=description,
        metadata=None,
    )
    assert not halved("a.tif", "b.tif")
    page = tifffile.TiffFile("b.tif").pages[0]
    assert (page.resolution, page.resolutionunit.name) == ((per_unit / 2,) * 2, unit)


def test_a_caption_that_only_looks_like_a_shape_stays():
    tifffile.imwrite("a.tif", photo(), description='{"shape": "round"}', metadata=None)
    assert not halved("a.tif", "b.tif")
    assert tifffile.TiffFile("b.tif").pages[0].description == '{"shape": "round"}'


def test_a_turn_drops_the_georeference_and_says_so():
    ties = [(33550, "d", 3, (2, 2, 0)), (33922, "d", 6, (0, 0, 0, 500, 900, 0))]
    tifffile.imwrite("a.tif", photo(), extratags=[(274, "H", 1, 6), *ties])
    assert "georeference" in halved("a.tif", "b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        assert 33922 not in tiff.pages[0].tags


def heights(path, values, missing):
    values = np.where(missing, -9999, values).astype(np.float32)
    tifffile.imwrite(path, values, extratags=[(42113, "s", 0, "-9999")])
    return path


def test_compare_scores_only_what_both_have_and_counts_the_rest():
    columns = np.indices((20, 40))[1]
    heights("a.tif", 0.5, columns < 10), heights("b.tif", 0.6, columns >= 20)
    assert "600 of 800 pixels" in idid("compare", "a.tif", "b.tif").stderr
    for crop in (0, 4):
        (row,) = rows("compare", "a.tif", "b.tif", "--crop", crop)
        assert (row["psnr"], row["mse"]) == pytest.approx((20, 0.01), rel=1e-4)
        assert row["psnr_channels"] == pytest.approx([20], rel=1e-4)
    for missing in (True, columns >= 10):
        line = error_line(
            "compare", "a.tif", heights("c.tif", np.ones((20, 40)), missing), status=1
        )
        assert "no pixel can be compared" in line
