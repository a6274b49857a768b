"""Shrinking in linear light, and --keep-brightness."""

import numpy as np
import pytest

from idid_cli import downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core import brightness, patches
from tests.support import coffee, idid, largest_difference, load, noise, photo, rows, save, text

ROWS, COLUMNS = np.indices((48, 64))
CHECKER = ((ROWS + COLUMNS) % 2 * 255).astype(np.uint8)
MORTAR = (ROWS % 8 == 0) | ((COLUMNS + ROWS // 8 * 8) % 16 == 0)
HARD = {
    "checker": CHECKER,
    "bricks": np.where(MORTAR[..., None], (230, 225, 215), (110, 30, 20)).astype(np.uint8),
    "red and green": np.dstack([CHECKER, 255 - CHECKER, 0 * CHECKER]),
    "white text": 255 - text(48, 64),
    "16 bits": noise((48, 64, 3), np.uint16),
    "floats": noise((48, 64), np.float32),
}


def light(pixels):
    """IEC 61966-2-1, written out so that it is independent of the product's."""
    x = pixels / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1.0)
    return np.where(x <= 0.04045, x / 12.92, ((np.abs(x) + 0.055) / 1.055) ** 2.4)


def assert_same_light(result, original):
    assert light(result).mean((0, 1)) == pytest.approx(light(original).mean((0, 1)), rel=0.01)


@pytest.mark.parametrize("options", [{"linear": True}, {"interpolator": "gpu-srgb"}])
@pytest.mark.parametrize("method", ["box", "lanczos3", "mpeg-b"])
def test_a_plain_kernel_shrinks_in_the_viewers_light(method, options):
    assert (
        largest_difference(
            downsample(CHECKER, method=method, **options)[4:-4, 4:-4], np.full((16, 24), 187.5)
        )
        == 0.5
    )
    assert np.isin(downsample(CHECKER, method=method)[4:-4, 4:-4], (127, 128)).all()


def test_a_linear_box_weighs_light_by_alpha():
    image = noise((8, 8, 4), np.uint16)
    cover = image[..., 3:] / 65535
    cells = [a.reshape(4, 2, 4, 2, -1).sum((1, 3)) for a in (light(image[..., :3]) * cover, cover)]
    small = downsample(image, "gpu-srgb", method="box")
    assert light(small[..., :3]) == pytest.approx(cells[0] / cells[1], abs=1e-4)


@pytest.mark.parametrize(
    "options", [{"linear": True, "method": "box"}, {"linear": True}, {"keep_brightness": True}]
)
def test_a_channel_of_data_is_not_light(options):
    middle = downsample(np.dstack([CHECKER] * 4), alpha="data", **options)[8:-8, 8:-8]
    assert np.isin(middle[..., 3], (127, 128)).all()
    assert (middle[..., :3] > 180).all() or options == {"linear": True}


@pytest.mark.parametrize("factor", [2, 3.3, 8])
@pytest.mark.parametrize("name", HARD)
def test_the_file_keeps_its_light_where_no_viewer_is_named(name, factor):
    for method in ("idid", "lanczos3"):
        small = downsample(HARD[name], method=method, factor=factor, keep_brightness=True)
        assert_same_light(small, HARD[name])


@pytest.mark.parametrize(
    ("viewer", "method"),
    [
        *((viewer, "idid") for viewer in ("browser", "gpu-srgb", "dwt97", "edi", "learned")),
        *(("bicubic", method) for method in ("box", "nearest")),
    ],
)
@pytest.mark.parametrize("name", ["checker", "bricks", "white text"])
def test_a_named_viewer_shows_the_originals_light(name, viewer, method):
    small, recipe = downsample_with_recipe(HARD[name], viewer, method=method, keep_brightness=True)
    shown = light(upsample(small, recipe=recipe)).mean()
    assert shown == pytest.approx(light(HARD[name]).mean(), rel=0.01)


@pytest.mark.parametrize("viewer", [None, "browser", "gpu-srgb"])
def test_a_photograph_pays_little(viewer):
    image = coffee()
    plain, kept = (roundtrip(image, viewer, factor=4, keep_brightness=k) for k in (False, True))
    assert 0.01 < plain.psnr - kept.psnr < 0.3


def test_a_blown_out_sky_is_not_made_up_for_at_the_skyline(monkeypatch):
    image = coffee("L")[:200, :200] // 2
    image[:150] = 255
    plain, damped = (roundtrip(image, "gpu-srgb", keep_brightness=k).psnr for k in (False, True))
    monkeypatch.setattr(brightness, "DAMPING", [0])
    assert plain - damped < (plain - roundtrip(image, "gpu-srgb", keep_brightness=True).psnr) / 2


def test_a_star_that_is_white_already_hands_its_light_to_its_neighbours():
    image = (noise((96, 96), float) < 0.1) * np.uint8(255)
    small = downsample(image, "browser", method="nearest", keep_brightness=True)
    assert_same_light(upsample(small, "browser"), image)


def test_the_round_trip_keeps_the_light_of_what_it_scores():
    scores = [roundtrip(photo(), name, keep_brightness=True) for name in (None, "bicubic")]
    assert scores[0] == scores[1]


def test_light_stays_where_it_was_and_flat_areas_get_no_halo():
    image = np.where(COLUMNS < 32, CHECKER, 100).astype(np.uint8)
    small = downsample(image, method="box", keep_brightness=True)
    assert largest_difference(small[:, :16], np.full((24, 16), 187.5)) <= 1.5
    assert (small[:, 16:] == 100).all()


@pytest.mark.parametrize("viewer", [None, "browser", "gpu-srgb"])
def test_hidden_colour_gives_no_light_and_alpha_is_untouched(viewer):
    cover = (np.sin(ROWS / 3 + 2 * np.sin(COLUMNS / 5)) > 0.3) * np.uint8(255)
    image = np.dstack([np.where(cover, HARD["bricks"][..., 1], 255), cover])
    small = downsample(image, viewer, factor=8, keep_brightness=True)
    assert (small[..., 1] == downsample(image, viewer, factor=8)[..., 1]).all()
    shown = upsample(small, viewer, factor=8) if viewer else small
    means = [np.average(light(i[..., 0]), weights=i[..., 1]) for i in (shown, image)]
    assert means[0] == pytest.approx(means[1], rel=0.01)


def test_a_wrapped_texture_has_no_seam():
    image, options = photo(), {"edge": "wrap", "factor": 4, "keep_brightness": True}
    rolled = downsample(np.roll(image, (32, 48), (0, 1)), "browser", **options)
    expected = np.roll(downsample(image, "browser", **options), (8, 12), (0, 1))
    assert largest_difference(rolled, expected) <= 1


@pytest.mark.parametrize("edge", ["clamp", "wrap"])
def test_patches_join(edge, monkeypatch):
    image = coffee()[:240, 300:540]
    whole = downsample(image, "browser", edge=edge, keep_brightness=True)
    cover, counts = patches.cover, []

    def small_patches(geometry, overlap):
        counts.append(len(parts := cover(geometry, overlap, 80)))
        return parts

    monkeypatch.setattr(patches, "cover", small_patches)
    pieces = downsample(image, "browser", edge=edge, keep_brightness=True)
    assert counts == [9]
    assert largest_difference(whole, pieces) <= 1


def test_one_pixel_holds_the_mean_light():
    assert downsample(CHECKER, size=(1, 1), keep_brightness=True) in (187, 188)


def test_the_range_still_holds():
    assert downsample(CHECKER, range=(0, 150), keep_brightness=True).max() == 150


def test_the_commands_take_it():
    save("a.png", CHECKER)
    assert not idid("downsample", "a.png", "--method", "box", "--keep-brightness").stderr.count(
        "nothing"
    )
    assert np.isin(load("a.down.png"), (187, 188)).all()
    assert all(row["psnr"] < 5.3 for row in rows("roundtrip", "a.png", "--keep-brightness"))
    assert (
        "does nothing"
        in idid("downsample", "a.png", "--labels", "--keep-brightness", "-o", "b.png").stderr
    )
