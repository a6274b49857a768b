"""Pixels that are not a picture: classes, packed channels, ranges and gaps."""

from collections import Counter

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage, optimize

from idid_cli import compare, downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core import labels
from idid_cli.core.masks import looks_like_classes
from tests.support import error_line, idid, load, native, noise, photo, read, rows, save, text


def blobs(height=90, width=120, ids=(0, 3, 15, 40)):
    fields = ndimage.gaussian_filter(noise((len(ids), height, width), float), (0, 4, 4))
    return np.array(ids, np.uint8)[fields.argmax(axis=0)]


def paletted(path, indices):
    image = Image.fromarray(indices).convert("P")
    image.putpalette(noise((256 * 3,)).tobytes())
    image.save(path)
    return path


def counted_majority(image, width, height):
    """Cell by cell, where a cell is what nearest shows of a small pixel."""
    places = np.arange(width * height, dtype=np.float32).reshape(height, width)
    cells = upsample(places, "nearest", size=image.shape[1::-1])
    centres = downsample(image.astype(np.float32), method="nearest", size=(width, height))
    result = np.empty((height, width), image.dtype)
    for place, centre in zip(places.flat, centres.flat, strict=True):
        votes = Counter(image[cells == place].tolist())
        winner, most = votes.most_common(1)[0]
        result.flat[int(place)] = centre if votes[centre] == most else winner
    return result


@given(
    st.integers(1, 12),
    st.integers(1, 12),
    st.integers(0, 20),
    st.integers(0, 20),
    st.integers(2, 6),
)
def test_each_cell_gets_its_majority(width, height, wider, taller, classes):
    image = noise((height + taller, width + wider), seed=classes) % classes
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(labels, "STRIP_PIXELS", 50)
        small = downsample(image, labels=True, size=(width, height))
    assert np.array_equal(small, counted_majority(image, width, height))


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint16", "int32", "uint32", "int64", "float32"])
def test_the_type_and_the_values_are_kept(dtype):
    image = blobs().astype(dtype)
    if np.dtype(dtype).kind == "i":
        image[image == 3] = np.iinfo(dtype).min
    small, recipe = downsample_with_recipe(image, labels=True, factor=2.7)
    large = upsample(small, recipe=recipe)
    assert small.dtype == large.dtype == image.dtype
    assert set(large.flat) == set(image.flat)
    assert (large == image).mean() > 0.9


@pytest.mark.parametrize("channels", [3, 4, 9])
def test_a_colour_is_one_class(channels):
    colours, ids = noise((41, channels)), blobs()
    assert np.array_equal(
        downsample(colours[ids], labels=True, factor=3),
        colours[downsample(ids, labels=True, factor=3)],
    )


@pytest.mark.parametrize("box", [{"cover": 37}, {"fit": 50}, {"short_side": 31}, {"factor": 3.3}])
def test_a_mask_stays_on_its_photograph(box):
    mask = np.zeros((90, 121), np.uint8)
    mask[20:61, 40:77] = 1
    picture = downsample(mask.astype(np.float32), method="box", **box)
    small = downsample(mask, labels=True, **box)
    assert (small[picture > 0.75] == 1).all() and (small[picture < 0.25] == 0).all()


def test_the_scores(monkeypatch):
    monkeypatch.setattr(labels, "STRIP_PIXELS", 1000)
    a, b = blobs(), np.roll(blobs(), 2, axis=1)
    b[-3:] = 99
    overlaps = [((a == c) & (b == c)).sum() / ((a == c) | (b == c)).sum() for c in np.unique(b)]
    scores = compare(a, b, labels=True)
    assert (scores.accuracy, scores.mean_iou) == pytest.approx(((a == b).mean(), np.mean(overlaps)))
    (row,) = rows("compare", save("a.png", a), save("b.png", b), "--labels")
    assert row["mean_iou"] == scores.mean_iou


@pytest.mark.parametrize("factor", [2, 2.5, 4, 8])
def test_the_majority_beats_sampling(factor):
    nearest, ours = rows("roundtrip", paletted("a.png", blobs()), "--labels", "--factor", factor)
    assert (nearest["down"], ours["down"], ours["up"]) == ("nearest", "idid", "nearest")
    assert ours["accuracy"] > nearest["accuracy"] and ours["gain"] > 0
    assert ours["mean_iou"] == roundtrip(blobs(), labels=True, factor=factor).mean_iou


def test_a_palette_and_its_indices_go_down_and_up():
    paletted("a.png", blobs())
    assert not idid("downsample", "a.png", "--labels", "--factor", 3).stderr
    assert not idid("upsample", "a.down.png").stderr
    small = downsample(blobs(), labels=True, factor=3)
    for path, expected in ("a.down.png", small), ("a.down.up.png", small.repeat(3, 0).repeat(3, 1)):
        with Image.open(path) as result:
            assert (result.mode, result.getpalette()) == ("P", Image.open("a.png").getpalette())
            assert np.array_equal(result, expected)


def test_one_bit_and_signed_files_keep_their_type():
    idid("downsample", save("a.png", blobs() > 3), "--labels")
    assert np.array_equal(load("a.down.png"), downsample(blobs() > 3, labels=True))
    assert load("a.down.png").dtype == bool
    signed = blobs().astype(np.int32) * 100_001 - 1
    tifffile.imwrite("a.tif", signed)
    idid("downsample", "a.tif", "--labels")
    small = tifffile.imread("a.down.tif")
    assert small.dtype == np.int32 and set(small.flat) == set(signed.flat)


@pytest.mark.parametrize("flags", ["--for bicubic", "--method lanczos3"])
def test_what_would_mix_classes_is_refused(flags):
    assert "mix classes" in error_line(
        "downsample", save("a.png", blobs()), "--labels", *flags.split(), status=2
    )


def test_the_hint_comes_once_and_only_for_masks():
    (
        save("in/a.png", blobs()),
        paletted("in/b.png", blobs()),
        save("in/c.png", blobs() * np.uint16(1)),
    )
    save("in/photo.png", photo()), save("in/dark.png", photo(mode="L") // 32 + noise((64, 96)) % 2)
    save("in/text.png", text()), save("in/scan.png", (text() > 128) * np.uint8(255))
    save("in/lossy.jpg", blobs())
    (line,) = idid("downsample", "in", "-o", "out", "--format", "tiff").stderr.splitlines()
    assert (
        line.startswith(native("idid: in/a.png, in/b.png, in/c.png: warning:"))
        and "--labels" in line
    )


@pytest.mark.parametrize("suffix", ["png", "tga", "tif"])
def test_alpha_as_data_is_one_more_channel(suffix):
    packed = np.dstack([photo(), (np.arange(96) < 48) * noise((64, 96))])
    idid("downsample", save("a.png", packed), "--alpha", "data", "-o", f"b.{suffix}")
    apart = np.dstack([downsample(packed[..., c]) for c in range(4)])
    assert np.array_equal(load(f"b.{suffix}"), apart)
    assert read(f"b.{suffix}").recipe == "v2 bicubic center clamp 48x32>96x64 alpha=data"
    idid("upsample", f"b.{suffix}", "-o", "c.png")
    assert np.array_equal(load("c.png"), np.dstack([upsample(apart[..., c]) for c in range(4)]))
    (row,) = rows("roundtrip", "a.png", "--alpha", "data", "--down", "idid")
    assert row["psnr"] == rows("compare", "a.png", "c.png", "--alpha", "data")[0]["psnr"]
    assert len(row["psnr_channels"]) == 4


def test_a_range_gives_the_bounded_optimum():
    image = (text()[:20, :24] * np.float32(2) + 300).astype(np.float32)
    matrix = np.array([upsample(i, "bilinear").ravel() for i in np.eye(120).reshape(-1, 10, 12)]).T
    best = optimize.lsq_linear(matrix, image.ravel().astype(float), (400, 810)).cost
    small = downsample(image, "bilinear", range=(400, 810))
    assert (small.min(), small.max()) == pytest.approx((400, 810))
    assert np.square(matrix @ small.ravel() - image.ravel()).sum() / 2 < 1.005 * best


@pytest.mark.parametrize("flags", ["", "--method lanczos3", "--for edi", "--strength 0.5 --refine"])
def test_rings_around_a_sun_are_said_and_mended(flags):
    sky = np.full((64, 64), 0.3, np.float32)
    sky[30:35, 30:35] = 5000
    tifffile.imwrite("a.tif", sky)
    assert "--range input" in idid("downsample", "a.tif", *flags.split()).stderr
    assert not idid("downsample", "a.tif", *flags.split(), "--range", "input", "-o", "b.tif").stderr
    small = tifffile.imread("b.tif")
    assert small.min() >= sky.min() and 2000 < small.max() <= 5000
    small[13:20, 13:20] = 0.3
    assert small.max() < 0.31


@pytest.mark.parametrize(
    ("dtype", "gap"), [("int16", -32768), ("float32", -9999), ("float32", np.nan)]
)
def test_gaps_stay_gaps_and_reach_no_neighbour(dtype, gap):
    heights = (325 + photo(mode="L") // 2.0).astype(dtype)
    holed = heights.copy()
    holed[10:30, 40:70] = gap
    tifffile.imwrite("a.tif", holed, extratags=[(42113, "s", 0, str(gap))])
    assert not idid("downsample", "a.tif").stderr
    idid("upsample", "a.down.tif")
    for path, whole, step in ("a.down.tif", downsample(heights), 2), ("a.down.up.tif", heights, 1):
        result = tifffile.imread(path)
        missing = np.isnan(result) | (result == gap)
        assert result.dtype == dtype
        assert np.array_equal(missing, holed[::step, ::step] != heights[::step, ::step])
        assert np.abs(result - whole.astype(float))[~missing].mean() < 3
        assert result[~missing].min() > 280 and result[~missing].max() < 500


def test_data_never_turns_into_a_gap_and_gaps_are_not_scored():
    image = np.maximum(text(), 1)
    image[:9, :9] = 0
    tifffile.imwrite("a.tif", image, extratags=[(42113, "s", 0, "0")])
    idid("downsample", "a.tif")
    small = tifffile.imread("a.down.tif")
    assert not small[:4, :4].any() and small[5:].min() == 1
    image[:9, :9] = 200
    assert rows("compare", "a.tif", save("b.png", image))[0]["mse"] == 0


@pytest.mark.parametrize(
    ("ground", "inks", "paletted", "expected"),
    [
        (255, (0, 128), False, False),
        (255, (0, 1), False, True),
        (0, (3, 128), False, True),
        ((255, 255, 255), ((200, 20, 30), (10, 40, 160)), True, False),
        ((0, 0, 0), ((128, 0, 0), (0, 128, 0)), True, True),
        ((68, 1, 84), ((33, 145, 140), (253, 231, 37)), True, True),
    ],
)
def test_shapes_on_white_are_a_logo_unless_they_are_small_ids(ground, inks, paletted, expected):
    image = np.full((64, 96, np.size(ground)), ground, np.uint8)
    image[10:40, 10:40], image[20:50, 50:80] = inks
    assert looks_like_classes(image, paletted) == expected
