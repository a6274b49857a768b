import io
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from idid_cli import downsample, downsample_with_recipe, roundtrip, running, upsample
from idid_cli.core.neural import doubler, network
from idid_cli.core.neural.weights import shipped_weights
from idid_cli.core.solvers import superres
from idid_cli.core.solvers.network_fit import Fit
from idid_cli.core.solvers.task import Task
from tests.support import (
    coffee,
    error_line,
    idid,
    largest_difference,
    load,
    noise,
    over,
    photo,
    psnr,
    read,
    rows,
    save,
    sprite,
    text,
)

CUT_OUT = np.dstack([photo(48, 48), text(96, 96)[48:, :48]])


def resized(image, size, kernel=Image.BICUBIC):
    return np.asarray(Image.fromarray(image).resize(size, kernel))


def through(image, file_format, quality):
    Image.fromarray(image).save(buffer := io.BytesIO(), file_format, quality=quality)
    return load(buffer)


def gain_over_lanczos(small, image):
    size = image.shape[1::-1]
    plain = resized(small, size, Image.LANCZOS)
    return psnr(upsample(small, "superres", size=size), image) - psnr(plain, image)


def test_a_doubling_matches_scipy_and_pillow():
    arrays, small = shipped_weights(1, "superres"), photo(14, 18) / np.float32(255)

    def layer(x, matrix, mode="constant"):
        kernels = matrix.reshape(-1, 3, 3, x.shape[2])
        return np.dstack(
            [ndimage.correlate(x, k, mode=mode)[..., x.shape[2] // 2] for k in kernels]
        )

    body, bias = arrays["enlarger_body"], arrays["enlarger_bias"]
    x = layer(small - 0.5, arrays["enlarger_head"], "nearest") + bias[0]
    for at in range(0, len(body), 2):
        hidden = np.maximum(layer(x, body[at]) + bias[at + 1], 0)
        x = x + layer(hidden, body[at + 1]) + bias[at + 2]
    cells = layer(x, arrays["enlarger_tail"]).reshape(14, 18, 3, 2, 2)
    expected = cells.transpose(0, 3, 1, 4, 2).reshape(28, 36, 3)
    expected += np.dstack([resized(small[..., c].copy(), (36, 28)) for c in range(3)])
    assert largest_difference(upsample(small, "superres"), expected) < 1e-4


@pytest.mark.filterwarnings("ignore:.*aspect ratio")
@settings(max_examples=12)
@given(st.integers(13, 110), st.integers(10, 90))
def test_any_size_is_doublings_and_then_pillows_lanczos(width, height):
    doubled = small = photo(10, 12, "L") / np.float32(255)
    factor = min(width / 12, height / 10)
    for _ in range(1 + (factor >= 3.5) + (factor >= 7)):
        doubled = upsample(doubled, "superres")
    expected = resized(doubled, (width, height), Image.LANCZOS)
    assert largest_difference(upsample(small, "superres", size=(width, height)), expected) < 1e-4


def test_a_factor_of_one_changes_nothing():
    assert np.array_equal(upsample(sprite(), "superres", factor=1), sprite())
    assert np.array_equal(downsample(photo(), "superres", factor=1), photo())


@pytest.mark.parametrize(
    ("kernel", "least"),
    [(Image.BICUBIC, 1), (Image.LANCZOS, 1), (Image.BOX, 0.7), (Image.BILINEAR, 0.7)],
)
def test_it_beats_lanczos_after_any_kernel(kernel, least):
    for image in photo(96, 128), photo(96, 128, "L"), text(72, 128):
        small = resized(image, (64, len(image) // 2), kernel)
        assert gain_over_lanczos(small, image) > least


@pytest.mark.parametrize("file_format", ["JPEG", "WEBP"])
@pytest.mark.parametrize("quality", [50, 90])
def test_it_beats_lanczos_on_lossy_files(file_format, quality):
    image = photo(96, 128)
    assert gain_over_lanczos(through(resized(image, (64, 48)), file_format, quality), image) > 0.2


@pytest.mark.parametrize("size", [(115, 86), (85, 64), (43, 32), (32, 24), (16, 12)])
def test_it_beats_lanczos_at_other_factors(size):
    image = photo(96, 128)
    assert gain_over_lanczos(resized(image, size), image) > 0.3


@pytest.mark.parametrize("factor", [1.3, 2, 4.5])
def test_patches_join_exactly_on_any_threads(factor, monkeypatch):
    small = coffee()[150:255, 200:307] / np.float32(255)
    small = small[:53] if factor > 4 else small
    whole, reports = upsample(small, "superres", factor=factor), []
    monkeypatch.setattr(network, "PATCH_SIDE", 60)
    with running(threads=3, progress=lambda *report: reports.append(report)):
        assert largest_difference(upsample(small, "superres", factor=factor), whole) < 2e-5
    stage, done, total = reports[-1]
    assert (stage, done) == ("enlarging", total)
    assert total >= 4


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_a_window_is_a_crop_of_the_whole(factor, monkeypatch):
    small = coffee("L")[200:212, :300] / np.float32(255)
    whole = upsample(small, "superres", factor=factor)
    monkeypatch.setattr(network, "PATCH_SIDE", 40)
    window = 120 + 1 / factor, 2, 60, 8
    part = upsample(small, "superres", window=window, size=(60 * factor, 8 * factor))
    expected = whole[2 * factor : 10 * factor, 120 * factor + 1 : 180 * factor + 1]
    assert largest_difference(part, expected) < 1e-4


def test_idid_for_a_window(monkeypatch):
    monkeypatch.setattr(network, "PATCH_SIDE", 24)
    image, options = photo(24, 32, "L"), {"window": (60.3, 1.5, 16, 12), "size": (130, 14)}
    ours, floor = (roundtrip(image, up, **options).psnr for up in ("superres", "lanczos3"))
    assert ours > floor + 0.5


def test_grey_and_deep_pictures_are_the_same_picture():
    grey = photo(24, 32, "L")
    colour = upsample(np.dstack([grey] * 3), "superres")
    assert largest_difference(upsample(grey, "superres"), colour.mean(axis=2)) <= 1
    deep = upsample(photo(24, 32) * np.uint16(257), "superres")
    assert deep.dtype == np.uint16
    assert largest_difference(deep / 257, upsample(photo(24, 32), "superres")) < 0.51
    assert (deep % 257).any()


def test_what_the_network_does_not_know_is_bicubic():
    heights = 2000 + 300 * photo(24, 32, "L").astype(np.float32)
    assert np.allclose(upsample(heights, "superres"), resized(heights, (64, 48)), rtol=1e-5)
    faint = (30000 + np.indices((24, 32)).sum(axis=0)).astype(np.uint16)
    expected = resized(faint.astype(np.float32), (64, 48))
    assert largest_difference(upsample(faint, "superres"), expected) < 10


def test_hidden_colour_does_not_show_and_opaque_stays_opaque():
    large = upsample(sprite(), "superres")
    assert np.array_equal(large, upsample(sprite(hidden=(255, 0, 255)), "superres"))
    assert (large[:4, :4, 3] == 0).all()
    assert (large[50:78, 50:78, 3] == 255).all()


def test_a_cut_out_gets_a_sharper_outline():
    small = resized(CUT_OUT, (24, 24))
    for background in 0, 255:
        ours, plain = (over(upsample(small, name), background) for name in ("superres", "lanczos3"))
        assert psnr(ours, over(CUT_OUT, background)) > psnr(plain, over(CUT_OUT, background)) + 1


def test_a_fourth_channel_of_data_leaves_the_colour_alone():
    image = np.dstack([photo(16, 20), noise((16, 20)) // 128 * 255])
    large = upsample(image, "superres", alpha=False)
    assert np.array_equal(large[..., :3], upsample(image[..., :3], "superres"))
    assert np.array_equal(large[..., 3], upsample(image[..., 3], "superres"))


def test_contrast_matches_scipy():
    planes, size = noise((3, 15, 21), float) ** 9, (1, 9, 9)
    spread = ndimage.maximum_filter(planes, size) - ndimage.minimum_filter(planes, size)
    assert np.array_equal(doubler.contrast(planes), spread.max(axis=0))


@pytest.mark.parametrize(("channels", "factor"), [(3, 2), (1, 1.5), (3, 5)])
def test_the_gradient_matches_finite_differences(channels, factor):
    image = photo(20, 25)[..., :channels]
    small, recipe = downsample_with_recipe(image, "superres", factor=factor, strength=0)
    target, x = (np.moveaxis(pixels, 2, 0) + 0.5 for pixels in (image, small))
    fit = Fit(target, noise((20, 25), float), np.dtype(float))
    objective = fit.objective(partial(superres.enlarged, 1, recipe.geometry), x + 1, 0.1)
    direction = noise(x.shape, float) - 0.5
    slope = (objective(x + 1e-6 * direction)[0] - objective(x - 1e-6 * direction)[0]) / 2e-6
    assert np.vdot(objective(x)[1], direction) == pytest.approx(slope, rel=1e-3)


def test_idid_gains_stays_an_ordinary_picture_and_survives_jpeg():
    original = save("a.png", photo(96, 128))
    scores = {}
    for method in "idid", "bicubic":
        for name in f"{method}.png", f"{method}.jpg":
            flags = ["--quality", 90] * name.endswith("jpg")
            idid(
                "downsample", original, "--for", "superres", "--method", method, "-o", name, *flags
            )
            assert read(name).recipe.startswith("v1 superres:weights=1 ")
            assert not idid("upsample", name, "-o", f"{name}.up.png").stderr
            scores[name] = rows("compare", original, f"{name}.up.png", "--luma")[0]["psnr"]
    assert scores["idid.png"] > scores["bicubic.png"] + 1.2
    assert scores["idid.jpg"] > scores["bicubic.jpg"] + 0.5
    assert psnr(load("idid.png"), load("bicubic.png")) > 33


HARD = {
    "grey": photo(31, 35, "L"),
    "alpha": CUT_OUT,
    "16-bit": photo(31, 35) * np.uint16(257),
    "float beyond white": photo(20, 20) * np.float32(3),
    "text": text(24, 60),
    "noise": noise((24, 24, 3)),
    "enlarged": upsample(photo(14, 14), "lanczos3"),
}


@pytest.mark.filterwarnings("ignore:.*does no better")
@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("factor", [2, 3])
def test_idid_is_never_below_idid_for_lanczos(name, factor):
    image = HARD[name]
    ours, floor = (roundtrip(image, up, factor=factor).psnr for up in ("superres", "lanczos3"))
    assert ours > floor if name in ("grey", "alpha", "16-bit", "text") else ours >= floor


def test_refining_gains():
    scores = [roundtrip(photo(40, 48), "superres", refine=refine).psnr for refine in (False, True)]
    assert scores[0] < scores[1]


def test_idid_in_patches_loses_little(monkeypatch):
    image = photo(96, 96, "L")
    whole = roundtrip(image, "superres").psnr
    monkeypatch.setattr(network, "PATCH_SIDE", 24)
    with running(threads=2):
        assert whole != roundtrip(image, "superres").psnr > whole - 0.15


def test_idid_heeds_a_range_and_a_mask():
    image, mask = photo(24, 32), np.ones((24, 32))
    small = downsample(image, "superres", range=(60, 200))
    assert (small.min(), small.max()) == (60, 200)
    mask[:, 16:] = 0
    other = np.where(mask[..., None], image, noise(image.shape))
    assert np.array_equal(*(downsample(each, "superres", mask=mask) for each in (image, other)))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--align corner", "needs the center grid"),
        ("--linear", "linear light"),
        ("--edge wrap", "edge rule"),
        ("--shift 0.5,0", "cannot be shifted"),
        ("--solver blockwise", "no blockwise solver"),
        ("--labels", "would mix classes"),
    ],
)
def test_what_it_cannot_take_is_refused(flags, cause):
    source = save("a.png", photo(16, 16))
    assert cause in error_line("downsample", source, "--for", "superres", *flags.split(), status=2)


def test_a_lone_patch_shows_its_progress():
    seen = []
    with running(progress=lambda *report: seen.append(report)):
        downsample(photo(24, 32), "superres")
    assert [done for stage, done, _ in seen if stage == "solving"] == list(range(1, 25))


@pytest.mark.parametrize(("luma", "all_channels"), [(1.01, 0.9), (0.9, 1.01), (0.9, 0.9)])
def test_refining_is_kept_only_if_both_errors_fall(luma, all_channels, monkeypatch):
    def descended(task, start, plain, effort):
        return np.full_like(start, effort is superres.REFINING)

    def errors(task, small, **_):
        return np.array([all_channels, luma]) if small.any() else np.ones(2)

    monkeypatch.setattr(superres, "descended", descended)
    monkeypatch.setattr(Task, "errors", errors)
    assert downsample(photo(8, 8), "superres", refine=True).any() == (max(luma, all_channels) < 1)
