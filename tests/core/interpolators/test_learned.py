import hashlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import signal

from idid_cli import downsample, downsample_with_recipe, roundtrip, upsample
from idid_cli.core.neural import network, pairs, weights
from idid_cli.core.solvers import learned
from idid_cli.core.solvers.network_fit import Fit
from tests.support import (
    coffee,
    error_line,
    idid,
    largest_difference,
    load,
    noise,
    photo,
    pixels_of,
    psnr,
    read,
    rows,
    save,
    sprite,
    text,
)

RELEASED = {
    "carrato.txt": "15e0467d4d7c1d09",
    "v1-colour-2x.npz": "0decccffef5c5cb6",
    "v1-colour-4x.npz": "623b1a969ab7b075",
    "v1-grey-2x.npz": "9d3668f33d50ebe9",
    "v1-superres.npz": "79a5172d3315cd97",
}


def test_released_weights_never_change():
    files = sorted(Path(weights.FOLDER).iterdir())
    assert {f.name: hashlib.sha256(f.read_bytes()).hexdigest()[:16] for f in files} == RELEASED
    assert max(f.stat().st_size for f in files) < 1_000_000


def test_weights_come_back_from_their_file():
    arrays = {"a_body": noise((2, 3, 4), "f4") - 0.5, "a_bias": noise((5,), "f4")}
    with open("w.npz", "w+b") as file:
        weights.write_weights(file, arrays)
        file.seek(0)
        again = weights.read_weights(file)
    assert all(np.allclose(again[name], arrays[name], rtol=2**-8) for name in arrays)


@pytest.mark.parametrize("shape", [(4, 21, 13), (16, 3, 1), (16, 8, 300), (17, 23, 70)])
def test_convolution_matches_scipy(shape):
    planes, kernel = noise(shape, float), noise((shape[0] + 1, 3, 3, shape[0]), float, 1)
    ours = network.convolve(network.bordered(planes), kernel)[1:-1, :, 1:-1]
    for output, taps in enumerate(kernel):
        expected = sum(signal.correlate2d(p, taps[..., c], "same") for c, p in enumerate(planes))
        assert np.allclose(ours[:, output], expected)


@pytest.mark.parametrize(("channels", "factor"), pairs.STAGES)
def test_the_gradient_matches_finite_differences(channels, factor):
    pair = pairs.load_pair(1, channels, factor)
    target = np.moveaxis(photo(24, 32), 2, 0)[:channels].clip(1, 254).astype(float)
    fit = Fit(target, noise((1, 24, 32), float), np.dtype(np.uint8))
    objective = fit.objective(pair.with_gradient, pair.plain(target), 0.3)
    x = pair.shrink(target)
    for seed in range(3):
        direction = noise(x.shape, float, seed) - 0.5
        slope = (objective(x + 1e-6 * direction)[0] - objective(x - 1e-6 * direction)[0]) / 2e-6
        assert np.vdot(objective(x)[1], direction) == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(("mode", "factor"), [("RGB", 2), ("RGB", 4), ("L", 4)])
def test_patches_join_exactly(mode, factor, monkeypatch):
    image = coffee(mode)[:241, :237] / np.float32(255)
    small = downsample(image, "learned", factor=factor)
    large = upsample(small, "learned", size=(237, 241))
    monkeypatch.setattr(network, "PATCH_SIDE", 16)
    assert largest_difference(downsample(image, "learned", factor=factor), small) < 1e-4
    assert largest_difference(upsample(small, "learned", size=(237, 241)), large) < 1e-4


def test_a_refinement_that_loses_is_not_kept(monkeypatch):
    plain = downsample(photo(), "learned")
    monkeypatch.setattr(learned, "minimise", lambda objective, start, *_: start + 9)
    assert np.array_equal(downsample(photo(), "learned", refine=True), plain)


def test_it_gains_much_and_stays_an_ordinary_picture():
    image = photo(96, 128)
    floor, plain = (roundtrip(image, name, luma=True).psnr for name in ("lanczos3", "learned"))
    assert floor + 5 < plain < roundtrip(image, "learned", luma=True, refine=True).psnr - 0.3
    bicubic = np.asarray(Image.fromarray(image).resize((64, 48), Image.BICUBIC))
    assert psnr(downsample(image, "learned"), bicubic) > 35


HARD = {
    "grey": photo(41, 55, "L"),
    "alpha": sprite(),
    "grey and alpha": sprite()[..., 2:],
    "16-bit": photo(41, 55) * np.uint16(257),
    "float beyond white": photo(30, 30) * np.float32(3),
    "five bands": noise((20, 20, 5)),
    "text": np.dstack([text(48, 90)] * 3),
    "line art": np.dstack([(np.indices((40, 40)).sum(axis=0) % 7 > 0) * np.uint8(255)] * 3),
    "noise": noise((40, 40, 3)),
    "enlarged": upsample(photo(20, 20), "lanczos3"),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("factor", [2, 4])
def test_never_below_lanczos_and_refining_never_loses(name, factor):
    image = HARD[name]
    small, _ = downsample_with_recipe(image, "learned", factor=factor)
    assert (small.dtype, small.shape[2:]) == (image.dtype, image.shape[2:])
    ways = ("lanczos3", False), ("learned", False), ("learned", True)
    scores = [roundtrip(image, up, factor=factor, refine=refine).psnr for up, refine in ways]
    assert scores[0] <= scores[1] <= scores[2]


def test_a_fall_back_is_told_and_recorded():
    assert (
        "shrunk for lanczos3"
        in idid("downsample", save("a.png", HARD["enlarged"]), "--for", "learned").stderr
    )
    assert read("a.down.png").recipe.startswith("v1 lanczos3 ")


def test_files_carry_it_whole_and_lossy_formats_are_refused():
    save("a.jpg", photo(63, 95))
    idid("downsample", "a.jpg", "--for", "learned")
    assert read("a.down.png").recipe.startswith("v1 learned:weights=1 ")
    assert not idid("upsample", "a.down.png", "-o", "b.png").stderr
    assert (
        rows("compare", "a.jpg", "b.png")[0]["psnr"]
        == roundtrip(pixels_of("a.jpg"), "learned").psnr
    )
    for flags in (["-o", "c.jpg"], ["--format", "webp"], ["-o", "c.gif"]):
        assert "lossy coding removes" in error_line(
            "downsample", "a.jpg", "--for", "learned", *flags, status=2
        )


def test_an_edited_small_image_is_noticed():
    idid("downsample", save("a.png", photo()), "--for", "learned")
    edited = load("a.down.png").copy()
    edited[3, 3] ^= 1
    save("b.jpg", edited, comment=f"idid {read('a.down.png').recipe}")
    assert "re-encoded or edited" in idid("upsample", "b.jpg", "-o", "c.png").stderr
    assert np.array_equal(load("c.png"), upsample(pixels_of("b.jpg"), "superres"))
    with pytest.warns(UserWarning, match="edited"):
        upsample(edited, recipe=downsample_with_recipe(photo(), "learned")[1])


def test_forcing_it_on_an_ordinary_image_warns():
    assert (
        "warning: it is not an untouched"
        in idid("upsample", save("a.png", photo()), "--with", "learned").stderr
    )
