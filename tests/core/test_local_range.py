"""`--range local`: no small sample leaves the range of the large pixels that it covers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import optimize

from idid_cli import OptionError, downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core import cells, downsamplers, hues, interpolators
from idid_cli.core.geometry import EDGES
from idid_cli.core.samples import to_linear
from idid_cli.core.solvers import projected_descent
from tests.support import idid, largest_difference, load, noise, over, photo, rows, save, text

pytestmark = pytest.mark.filterwarnings("ignore:image")


def cell_ends(image, shape):
    """By slices, on the center grid. What is NaN does not count."""

    def along(values, count, pick):
        side = len(values)
        spans = (values[n * side // count : -(-(n + 1) * side // count)] for n in range(count))
        return np.stack([pick.reduce(span) for span in spans], axis=1)

    return [along(along(image, shape[0], pick), shape[1], pick) for pick in (np.fmin, np.fmax)]


def assert_within_cells(small, image):
    least, most = cell_ends(image, small.shape)
    assert not ((small < least) | (small > most)).any()


def blocks(shape, dtype, seed=0):
    """Flat areas with hard edges, in the middle of the type's range, where nothing is clipped."""
    coarse = noise((shape[0] // 5 + 1, shape[1] // 7 + 1, shape[2]), float, seed)
    values = coarse.repeat(5, 0).repeat(7, 1)[: shape[0], : shape[1]]
    if np.dtype(dtype).kind == "f":
        return values.astype(dtype)
    kind = np.iinfo(dtype)
    return (kind.min + (0.1 + 0.8 * values) * (kind.max - kind.min)).astype(dtype)


@settings(max_examples=40)
@given(
    height=st.integers(1, 70),
    width=st.integers(1, 70),
    factor=st.sampled_from([1.05, 1.5, 2, 2, 3, 4.7, (1, 2), 40]),
    edge=st.sampled_from(EDGES),
    dtype=st.sampled_from(["u1", "u1", "u2", "i2", "i4", "u4", "f2", "f4", "f8"]),
    colours=st.sampled_from([1, 3, 3, 5]),
    alpha=st.booleans(),
    viewer=st.sampled_from(["browser", "bicubic", "gpu-bilinear", "gpu-srgb", "vips", "nearest"]),
    seed=st.integers(0, 9),
)
def test_every_sample_stays_within_its_cell(
    height, width, factor, edge, dtype, colours, alpha, viewer, seed
):
    image = blocks((height, width, colours + alpha), dtype, seed)
    counted = image.astype(float)
    if alpha:
        opacity = image[..., -1]
        opacity[opacity < opacity.mean(dtype=float)] = 0
        counted[..., -1] = opacity.clip(0, out=opacity)
        counted[opacity == 0, :-1] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(projected_descent, "SIDE", 12)
        patch.setattr(cells, "STRIP_SAMPLES", 300)
        patch.setattr(hues, "STRIP_PIXELS", 300)
        small = downsample(image, viewer, factor=factor, edge=edge, alpha=alpha, range="local")
    assert small.dtype == image.dtype and np.isfinite(small).all()
    assert_within_cells(small, counted)


def atlas():
    """Flat tiles of 8 pixels, each with a dot at its middle."""
    tiles = noise((4, 5, 3)).repeat(8, 0).repeat(8, 1)
    dotted = tiles.copy()
    dotted[4::8, 4::8] ^= 128
    return tiles, dotted


def assert_flat_areas_stay(small):
    """On either grid, the second cell of a tile covers neither the dot nor another tile."""
    assert np.array_equal(small[1::4, 1::4], atlas()[0][::8, ::8])


@pytest.mark.parametrize("viewer", [method.name for method in interpolators.METHODS])
def test_every_enlarger_is_served_or_refused_by_name(viewer):
    if viewer == "learned":
        with pytest.raises(OptionError, match=r"learned takes .*no range"):
            downsample(atlas()[1], viewer, range="local")
    else:
        assert_flat_areas_stay(downsample(atlas()[1], viewer, range="local"))


def test_a_users_function_is_served():
    def resize(image, size):
        return np.asarray(Image.fromarray(image).resize(size, Image.LANCZOS))

    assert_flat_areas_stay(downsample(atlas()[1], resize, range="local"))
    assert_flat_areas_stay(downsample(atlas()[1], method=resize, range="local"))


def test_every_downsampler_is_served():
    for method in [*(method.name for method in downsamplers.METHODS), "idid-for-bilinear"]:
        assert_flat_areas_stay(downsample(atlas()[1], method=method, range="local"))


@pytest.mark.parametrize(
    "options",
    [
        {"refine": True},
        {"keep_brightness": True},
        {"strength": 0.5},
        {"strength": 0},
        {"solver": "blockwise"},
        {"linear": True},
        {"mask": 0.1 + noise((40, 56), "f4")},
        {"window": (0, 0, 28, 20)},
    ],
    ids=lambda options: next(iter(options)),
)
def test_it_holds_under_the_solvers_other_options(options):
    image = photo(40, 56)
    assert_within_cells(downsample(image, "bilinear", range="local", **options), image)


def test_pixels_beyond_a_window_or_a_shift_have_the_nearest_cell():
    image = photo(24, 32, "L")
    small = downsample(image, size=(28, 12), window=(6, 0, 16, 12), range="local")
    assert_within_cells(small[:, 6:22], image)
    assert_within_cells(small[:, :1], image[:, :1])
    assert_within_cells(downsample(image, shift=(1, 0), range="local")[:, 1:], image[:, :-2])


def test_it_comes_close_to_bounded_least_squares():
    image = photo(20, 24, "L") / 255
    matrix = np.array([upsample(i, "bilinear").ravel() for i in np.eye(120).reshape(-1, 10, 12)]).T
    least, most = (end.ravel() for end in cell_ends(image, (10, 12)))
    best = optimize.lsq_linear(matrix, image.ravel(), (least, most + 1e-12)).cost

    def cost(small):
        return np.square(matrix @ small.ravel() - image.ravel()).sum() / 2

    clipped = downsample(image, "bilinear").ravel().clip(least, most)
    assert cost(downsample(image, "bilinear", range="local")) < 1.003 * best < cost(clipped)


@pytest.mark.parametrize("options", [{}, {"factor": 1.7}, {"edge": "wrap"}, {"align": "corner"}])
def test_patches_and_strips_leave_no_seam(options, monkeypatch):
    whole = downsample(photo(120, 144), "bilinear", range="local", **options)
    monkeypatch.setattr(projected_descent, "SIDE", 12)
    monkeypatch.setattr(hues, "STRIP_PIXELS", 500)
    pieced = downsample(photo(120, 144), "bilinear", range="local", **options)
    assert largest_difference(whole, pieced) <= 1


@pytest.mark.parametrize("viewer", ["bilinear", "bicubic", "gpu-srgb", "edi"])
def test_it_beats_lanczos_and_refining_does_no_harm(viewer):
    for image in photo(48, 64), text(48, 64):
        plain = roundtrip(image, viewer, range="local").psnr
        assert plain > roundtrip(image, viewer, method="lanczos3").psnr + 0.1
    assert roundtrip(image, viewer, range="local", refine=True).psnr >= plain


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_black_and_white_beside_blue_do_not_turn_brown(dtype, white):
    image = np.zeros((16, 64, 3))
    image[:, :31], image[:, 31:33] = (0.15, 0.45, 0.85), 1
    image = (image * white).astype(dtype)
    assert np.ptp(downsample(image, "bilinear", factor=8)[0, 4]) > 20 / 255 * white
    small = downsample(image, "bilinear", factor=8, range="local")
    assert np.ptp(small[0, 4]) < 2.01 / 255 * white < small[0, 4].min()


@pytest.mark.parametrize("strip", [150, 1500, hues.STRIP_PIXELS])
@pytest.mark.parametrize("factor", [2, 2.5, 7])
def test_no_hue_leaves_those_of_its_cell(factor, strip, monkeypatch):
    def differences(pixels):
        return pixels.astype(int) - pixels[..., [1, 2, 0]]

    image = blocks((60, 70, 3), "u1")
    whole = downsample(image, "bilinear", factor=factor, range="local")
    monkeypatch.setattr(hues, "STRIP_PIXELS", strip)
    assert np.array_equal(downsample(image, "bilinear", factor=factor, range="local"), whole)
    small = differences(whole)
    least, most = cell_ends(differences(image), small.shape)
    assert np.maximum(least - small, small - most).max() <= 2


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("viewer", ["browser", "gpu-bilinear", "gpu-srgb"])
def test_a_plain_shape_gets_no_rim_and_no_fringe(viewer, refine):
    shape = Image.new("RGBA", (64, 64), (0, 255, 0, 0))
    ImageDraw.Draw(shape).ellipse((9, 13, 50, 47), (200, 60, 40, 255))
    image = np.asarray(shape)
    small, recipe = downsample_with_recipe(image, viewer, factor=3, range="local", refine=refine)
    assert_within_cells(small[..., 3], image[..., 3])
    shown = over(upsample(small, recipe=recipe), np.array([200, 60, 40]))
    assert np.abs(shown - [200, 60, 40]).max() <= 1


def test_what_a_mask_ignores_reaches_nothing():
    image, mask = photo(32, 40), np.ones((32, 40))
    mask[9:20, 11:26] = 0
    spoilt = np.where(mask[..., None] > 0, image, np.uint8([0, 255, 0]))
    small = downsample(spoilt, mask=mask, range="local")
    assert np.array_equal(small, downsample(image, mask=mask, range="local"))
    assert_within_cells(small, np.where(mask[..., None] > 0, image, np.nan))


@pytest.mark.parametrize("viewer", [None, "gpu-srgb", "browser"])
def test_brightness_is_kept_within_the_range(viewer):
    image = text().clip(60, 200)
    small, recipe = downsample_with_recipe(
        image, viewer, factor=4, range="local", keep_brightness=True
    )
    assert_within_cells(small, image)
    shown = upsample(small, recipe=recipe) if viewer else small
    assert to_linear(shown / 255).mean() == pytest.approx(to_linear(image / 255).mean(), rel=0.01)


def test_the_commands_hold_a_jpeg_to_its_whole_pixels():
    save("a.jpg", photo(128, 192))
    idid("downsample", "a.jpg", "--factor", 8, "--range", "local", "-o", "b.png")
    assert np.array_equal(load("b.png"), downsample(load("a.jpg"), factor=8, range="local"))
    (row,) = rows("roundtrip", "a.jpg", "--down", "idid", "--range", "local")
    assert row["range"] == "local"
    assert row["psnr"] == pytest.approx(roundtrip(load("a.jpg"), range="local").psnr)


def test_a_palette_does_not_undo_it():
    Image.fromarray(photo(160, 240)).quantize(8).save("a.png")
    assert "stays a palette" in idid("downsample", "a.png", "--factor", 1.3).stderr
    idid("downsample", "a.png", "--factor", 1.3, "--range", "local", "-o", "b.png")
    assert_within_cells(load("b.png", "RGB"), load("a.png", "RGB"))
