import shlex
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from idid_cli import IdidError, detect, downsample, upsample
from support import coffee, idid, kodak, load, needs_data, noise, photo, psnr, rows, save, text


def pillow(size, resample=Image.BICUBIC, small=None):
    small = photo(189, 301) if small is None else small
    return np.asarray(Image.fromarray(small).resize(size, resample))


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
    top, left = 13 * 189 // size[1], 7 * 301 // size[0]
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
