import shlex
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from idid_cli import IdidError, detect, downsample, upsample
from idid_cli.core.detect.grid import Interval
from idid_cli.core.detect.pixel_art import find_cells
from tests.support import (
    coffee,
    error_line,
    idid,
    is_installed,
    kodak,
    load,
    needs_data,
    noise,
    photo,
    psnr,
    rows,
    save,
    text,
)


def pillow(size, resample=Image.BICUBIC, small=None):
    small = photo(189, 301) if small is None else small
    return np.asarray(Image.fromarray(small).resize(size, resample))


def flat_art(width, height, shapes=30, seed=0):
    rng, art = np.random.default_rng(seed), np.full((height, width, 3), 30, np.uint8)
    for _ in range(shapes):
        x, y, wide, high = rng.integers((0, 0, 1, 1), (width, height, width // 3, height // 3))
        art[y : y + high, x : x + wide] = rng.integers(0, 256, 3)
    return art


def by_imagemagick(art, size):
    if not is_installed("convert"):
        pytest.skip("ImageMagick is not on PATH")
    command = ["convert", save("art.png", art), "-sample", "{}x{}!".format(*size), "large.png"]
    subprocess.run(command, check=True)
    return load("large.png", "RGB")


NEAREST = {
    "pillow": lambda art, size: pillow(size, Image.NEAREST, art),
    "opencv": lambda art, size: cv2.resize(art, size, interpolation=cv2.INTER_NEAREST),
    "exact": lambda art, size: cv2.resize(art, size, interpolation=cv2.INTER_NEAREST_EXACT),
    "imagemagick": by_imagemagick,
}


def recovered(name):
    """What the printed command writes, and that enlarged again."""
    idid(*shlex.split(idid("detect", name).stdout.splitlines()[1])[1:])
    small = Path(name).with_suffix(".down.png")
    idid("upsample", small, "-o", "again.png")
    return load(small), load("again.png")


@pytest.mark.parametrize(
    ("size", "resample", "kernels"),
    [
        ((397, 249), Image.BILINEAR, ["bilinear"]),
        ((602, 378), Image.BICUBIC, ["bicubic", "pillow-bicubic"]),
        ((602, 378), Image.BILINEAR, ["bilinear"]),
        ((880, 401), Image.LANCZOS, ["lanczos3", "pillow-lanczos"]),
        ((1204, 756), Image.NEAREST, ["nearest"]),
        ((733, 460), Image.NEAREST, ["nearest"]),
    ],
)
def test_pillows_enlargements(size, resample, kernels):
    found = detect(pillow(size, resample))
    assert (found.size, found.window, found.region) == ((301, 189), None, None)
    assert found.kernel in kernels
    assert found.confidence == "sure"


@pytest.mark.parametrize("factor", [8, 20])
def test_pixel_art(factor):
    found = detect(noise((24, 32, 3)).repeat(factor, 0).repeat(factor, 1))
    assert (found.size, found.kernel, found.window) == ((32, 24), "nearest", None)


@pytest.mark.parametrize("program", NEAREST)
@pytest.mark.parametrize(
    ("art", "factor"),
    [
        (noise((40, 48, 3)), 2.5),
        (noise((10, 10, 3)), 2.5),
        (noise((24, 32, 3)), 1.25),
        (flat_art(160, 144), 4.5),
        (flat_art(64, 64), 1.5),
        (flat_art(48, 40), 3.3),
    ],
)
def test_pixel_art_at_a_fractional_factor_comes_back_exactly(program, art, factor):
    height, width = art.shape[:2]
    save("a.png", NEAREST[program](art, (round(factor * width), round(factor * height))))
    (row,) = rows("detect", "a.png")
    assert (row["width"], row["height"], row["kernel"]) == (width, height, "nearest")
    assert (row["confidence"], row["region"]) == ("sure", None)
    assert row["window"] is None or row["window"][2:] == [width, height]
    idid(*shlex.split(row["command"])[1:])
    assert np.array_equal(load("a.down.png", "RGB"), art)


def test_pixel_art_keeps_its_alpha_and_loses_its_bars():
    art = noise((40, 48, 4)) // 85 * 85
    save("a.png", np.pad(NEAREST["opencv"](art, (120, 100)), ((11, 11), (23, 23), (0, 0))))
    assert np.array_equal(recovered("a.png")[0], art)


def test_cropped_pixel_art_gets_its_least_size():
    art = noise((40, 48, 3))
    save("a.png", NEAREST["pillow"](art, (120, 100))[4:-5, 6:])
    assert np.array_equal(recovered("a.png")[0], art[1:-2, 2:])


def test_pixel_art_enlarged_in_width_alone():
    found = detect(NEAREST["pillow"](noise((40, 48, 3)), (120, 40)))
    assert (found.size, found.confidence) == ((48, 40), "one-axis")


def test_flat_art_at_its_own_size_is_not_pixel_art():
    drawings = [flat_art(300, 200, 4 + seed, seed) for seed in range(24)]
    for pitch in (4, 5, 10):
        drawings.append(np.full((200, 300, 1), 255, np.uint8))
        drawings[-1][::pitch] = drawings[-1][:, ::pitch] = 0
    spans = [Interval(0, 300)], [Interval(0, 200)]
    assert not any(find_cells([drawing], spans) for drawing in drawings)
    for name in ("a.png", "a.jpg"):
        assert not rows("detect", save(name, flat_art(300, 200)))[0]["upscaled"]


@pytest.mark.parametrize(
    "small",
    [flat_art(240, 160, 80), text(160, 240), noise((160, 240, 3)), photo(160, 240, "L")],
    ids=["flat art", "text", "noise", "grey"],
)
def test_other_kinds_of_picture(small):
    found = detect(cv2.resize(small, (413, 275), interpolation=cv2.INTER_LINEAR))
    assert (found.size, found.kernel, found.window) == ((240, 160), "bilinear", None)
    assert found.recoverable


def test_a_small_picture_is_never_sure():
    small = noise((60, 120, 3)) // 2 + 64
    low, high = (detect(pillow((200, side), Image.BILINEAR, small)) for side in (99, 100))
    assert (low.size, low.kernel, low.confidence) == ((120, 60), "bilinear", "likely")
    assert high.confidence == "sure"


def test_never_sure_between_two_kernels_or_with_more_error_than_rounding():
    small = noise((60, 70), np.float32) / 2 + 0.25
    assert detect(upsample(small, "bilinear", factor=2)).confidence == "likely"
    large = upsample(noise((70, 80)) // 2 + 64, "bilinear", factor=1.7)
    assert detect(large).confidence == "sure"
    found = detect(large + noise(large.shape, seed=1) // 86)
    assert (found.kernel, found.confidence) == ("bilinear", "likely")


@pytest.mark.parametrize(("program", "kernel"), [("pillow", "pillow-bicubic"), ("idid", "bicubic")])
def test_the_edges_tell_pillow_from_its_kernel(program, kernel):
    small = noise((90, 120, 3)) // 2 + 64
    large = pillow((204, 153), small=small) if program == "pillow" else upsample(small, factor=1.7)
    assert detect(large).kernel == kernel


@pytest.mark.parametrize(("dtype", "nodata"), [("f4", -9999), ("f4", np.nan), ("i2", -32768)])
def test_cells_without_data_are_left_out(dtype, nodata):
    def examined(heights):
        heights = heights.astype(dtype)
        across, down = np.indices(heights.shape)
        heights[(np.hypot(across - 90, down - 40) < 85) | (noise(heights.shape) < 2)] = nodata
        heights[-9:] = nodata
        tifffile.imwrite("a.tif", heights, extratags=[(42113, "s", 0, str(nodata))])
        return rows("detect", "a.tif")[0]

    small = photo(150, 200, "L") * 8.0 + 300
    row = examined(cv2.resize(small, (333, 250), interpolation=cv2.INTER_LINEAR))
    assert (row["width"], row["height"], row["kernel"]) == (200, 150, "bilinear")
    assert row["command"] and not (row["window"] or row["region"])
    assert not examined(small)["upscaled"]


def test_a_map_without_any_data_is_an_error():
    tifffile.imwrite("a.tif", np.full((50, 50), -9999, "f4"), extratags=[(42113, "s", 0, "-9999")])
    assert "a.tif: none of its cells" in error_line("detect", "a.tif", status=1)


def test_heavy_coding_is_said_in_place_of_no_sign():
    large = pillow((512, 321))
    (row,) = rows("detect", save("a.jpg", large, quality=12))
    assert (row["upscaled"], row["inconclusive"]) == (False, True)
    assert "a.jpg: cannot tell" in idid("detect", "a.jpg").stdout
    soft = cv2.GaussianBlur(coffee(), None, 2)
    assert rows("detect", save("a.png", soft))[0]["inconclusive"] is False


@settings(max_examples=5)
@given(st.floats(1.25, 3), st.integers(1, 30), st.integers(1, 30))
def test_a_crop_keeps_its_scale_and_offset(factor, left, top):
    width, height = round(240 * factor), round(180 * factor)
    large = cv2.resize(photo(180, 240), (width, height), interpolation=cv2.INTER_CUBIC)
    found = detect(large[top:-7, left:-11])
    assert (found.kernel, found.confidence) == ("opencv-cubic", "sure")
    assert found.scale == pytest.approx((width / 240, height / 180), rel=2e-4)
    offsets = np.subtract((found.window or (0, 0))[:2], (left * 240 / width, top * 180 / height))
    assert np.abs(offsets - offsets.round()).max() < 0.02


@pytest.mark.parametrize(
    ("size", "resample", "kernel"),
    [
        ((602, 378), Image.BICUBIC, "bicubic"),
        ((517, 325), Image.LANCZOS, "lanczos3"),
        ((733, 460), Image.NEAREST, "nearest"),
    ],
)
def test_the_command_undoes_a_crop(size, resample, kernel):
    large = pillow(size, resample)[13:-20, 7:-30]
    (row,) = rows("detect", save("a.png", large))
    assert row["kernel"] == kernel
    assert row["scale"] == pytest.approx((size[0] / 301, size[1] / 189), rel=1e-3)
    small, again = recovered("a.png")
    assert small.shape[:2] == (row["height"], row["width"])
    assert psnr(again, large + 1e-3) > 50
    # Under `nearest`, a small pixel shows only if it holds a large one's centre.
    centre = 0.5 * (kernel == "nearest")
    top, left = int((13 + centre) * 189 / size[1]), int((7 + centre) * 301 / size[0])
    original = photo(189, 301)[top:, left:][: len(small), : small.shape[1]]
    assert psnr(small[4:-4, 4:-4], original[4:-4, 4:-4] + 1e-3) > 48


def test_the_printed_command_recovers_the_image():
    small = photo(150, 200)
    name = save("it's big.png", cv2.resize(small, (333, 250), interpolation=cv2.INTER_CUBIC))
    (row,) = rows("detect", name, "--plot", "curve.png")
    assert (row["upscaled"], row["width"], row["height"]) == (True, 200, 150)
    assert row["options"] == "--for opencv-cubic --size 200x150 --refine"
    assert load("curve.png").std() > 5
    assert psnr(recovered(name)[0], small + 1e-3) > 52


def test_bars_of_two_colours_with_a_subtitle_are_set_aside():
    picture = pillow((512, 321))
    framed = np.pad(picture, ((40, 51), (0, 0), (0, 0)))
    framed[-35:-11, 150:350] = 255 - text(24, 200)[..., None]
    framed = np.pad(framed, ((0, 0), (17, 1), (0, 0)), constant_values=255)
    (row,) = rows("detect", save("a.png", framed), "--plot", "curve.png")
    assert (row["region"], row["window"]) == ([17, 40, 512, 321], None)
    small, again = recovered("a.png")
    assert psnr(small, photo(189, 301)) > 48
    assert psnr(again, picture) > 50


@pytest.mark.parametrize("level", [0, 130])
def test_what_was_flat_before_the_enlargement_stays(level):
    small = np.pad(photo(150, 240), ((30, 20), (0, 0), (0, 0)), constant_values=level)
    found = detect(pillow((410, 342), small=small))
    assert (found.size, found.region, found.window) == ((240, 200), None, None)


def test_libvips_grid_is_named_only_for_a_whole_image():
    assert detect(upsample(photo(180, 240), "vips", factor=1.5)).kernel == "vips"
    # This crop falls on that grid too.
    assert detect(pillow((360, 270), small=photo(180, 240))[4:-5, 4:-5]).kernel == "bicubic"


def test_one_axis_gets_no_command():
    name = save("a.png", pillow((450, 189), Image.BILINEAR))
    (row,) = rows("detect", name)
    assert (row["width"], row["height"], row["kernel"]) == (301, 189, "bilinear")
    assert (row["confidence"], row["command"]) == ("one-axis", None)
    (line,) = idid("detect", name).stdout.splitlines()
    assert "width alone" in line


def test_a_poor_fit_gets_no_command():
    large = (
        pillow((600, 377), Image.NEAREST, noise((189, 301)) // 2) + noise((377, 600), seed=1) // 9
    )
    (row,) = rows("detect", save("a.png", large))
    assert (row["confidence"], row["command"], row["options"]) == ("poor-fit", None, None)
    assert "poor fit" in idid("detect", "a.png").stdout


@pytest.mark.parametrize("kernel", ["cubic:b=0:c=0.3", "bilinear:blur=1.2"])
def test_a_kernel_on_no_list_is_fitted(kernel):
    large = upsample(photo(189, 301), kernel, factor=1.7)
    found = detect(large)
    assert (found.kernel.partition("=")[0], found.confidence) == (
        kernel.partition("=")[0],
        "likely",
    )
    assert psnr(downsample(large, found.kernel, size=found.size), photo(189, 301)) > 45


def test_a_jpeg_is_recovered_as_png():
    save("a.jpg", upsample(photo(189, 301), factor=1.7), quality=90)
    (row,) = rows("detect", "a.jpg")
    assert (row["width"], row["height"], row["confidence"]) == (301, 189, "likely")
    assert recovered("a.jpg")[0].shape == (189, 301, 3)


@pytest.mark.parametrize(("dtype", "white"), [("u2", 4095), ("f4", 255), ("f4", 1e-3), ("f8", 1)])
def test_any_range_of_values(dtype, white):
    large = cv2.resize(photo(150, 200, "L") / 255, (333, 250), interpolation=cv2.INTER_LINEAR)
    found = detect((large * white).astype(dtype))
    assert (found.size, found.kernel, found.confidence) == ((200, 150), "bilinear", "sure")


def test_frames_are_pooled_past_flat_ones_and_titles():
    scenes = [pillow((410, 308), small=coffee("L")[n : n + 180, n : n + 240]) for n in (0, 90, 180)]
    title = np.resize(text(96, 410), (308, 410))
    found = detect(np.zeros_like(title), title, *scenes)
    assert (found.size, found.confidence) == ((240, 180), "sure")
    with pytest.raises(IdidError, match="one shape"):
        detect(title, title[1:])


@pytest.mark.parametrize(
    "image",
    [
        coffee(),
        coffee("L"),
        text(200, 400),
        noise((200, 200)),
        np.zeros((90, 90), np.uint8),
        np.pad(noise((5, 5)), 40),
        noise((1, 1)),
        noise((14, 300)),
    ],
)
@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_no_sign_of_enlargement(image, suffix):
    name = save(f"a.{suffix}", image)
    assert idid("detect", name).stdout == f"{name}: no sign of enlargement\n"


@pytest.mark.parametrize("image", [photo(), noise((1, 1))])
def test_the_row_and_the_plot_of_an_original(image):
    (row,) = rows("detect", save("a.png", image), "--plot", "curve.svg")
    assert (row["upscaled"], row["height"], row["kernel"]) == (False, len(image), None)
    assert "<svg" in Path("curve.svg").read_text()


@needs_data
def test_no_kodak_original_is_flagged():
    assert not any(map(detect, kodak("RGB")))
