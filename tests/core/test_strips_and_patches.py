"""Whatever works in strips, tiles, chunks, patches, runs or threads, across several of them."""

import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image
from skimage import metrics as skimage_metrics

from idid_cli import Recipe, compare, downsample, running, upsample
from idid_cli.core import metrics, patches
from idid_cli.core.geometry import Axis
from idid_cli.core.linear import engine
from idid_cli.core.neural import network
from idid_cli.core.solvers import viewer_fit
from idid_cli.files import pillow_bridge
from tests.support import (
    coffee,
    idid,
    largest_difference,
    load,
    noise,
    over,
    photo,
    psnr,
    rows,
    save,
)


def pillow(image, size):
    planes = [Image.fromarray(p).resize(size, Image.BICUBIC) for p in np.moveaxis(image, 2, 0)]
    return np.dstack(planes)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("channels", "unpacked"), [(3, True), (3, False), (5, True)])
def test_every_tile_and_chunk_of_the_engine(threads, channels, unpacked, monkeypatch):
    monkeypatch.setattr(engine, "multiplies_unpacked", lambda: unpacked)
    image = noise((600, 1100, channels), np.float32, threads)
    assert image.size > engine.THREADED_FROM and len(image) > 2 * engine.TILE_HEIGHT
    assert image[0].size > engine.TILE_SAMPLES
    monkeypatch.setattr(engine, "CHUNK_SAMPLES", 100_000)
    with running(threads=threads):
        small = downsample(image, method="bicubic", edge="renorm", size=(523, 285))
        large = upsample(small, "pillow-bicubic", size=(1100, 600))
    assert largest_difference(small, pillow(image, (523, 285))) < 1e-5
    assert largest_difference(large, pillow(small, (1100, 600))) < 1e-5


def test_threads_do_not_change_the_result():
    image = noise((700, 1100, 3))
    assert image.size > engine.THREADED_FROM
    with running(threads=4):
        together = downsample(image)
    with running(threads=1):
        assert np.array_equal(downsample(image), together)


def test_strength_blends_every_row():
    image = coffee() / np.float32(255)
    conventional, exact = downsample(image, method="lanczos3"), downsample(image)
    assert np.array_equal(downsample(image, strength=0), conventional)
    blend = 0.75 * conventional + 0.25 * exact
    assert largest_difference(downsample(image, strength=0.25), blend) < 1e-6


def test_alpha_is_flattened_in_every_row():
    image = noise((300, 40, 4))
    idid("upsample", save("a.png", image), "--factor", 1, "--background", "#808080", "-o", "a.ppm")
    assert largest_difference(load("a.ppm"), over(image, 128)) <= 0.51


def in_one_patch(monkeypatch):
    cover = patches.cover
    monkeypatch.setattr(patches, "cover", lambda geometry, *_, **__: cover(geometry, side=10**6))


@pytest.mark.parametrize("across", [True, False])
def test_each_patch_reads_its_own_part_of_the_mask(across, monkeypatch):
    image = np.tile(photo(24, 300, "L"), 6) / np.float32(255)
    mask = np.ones(image.shape)
    mask[:, 1000:] = 0.05 + (noise((24, 800)) > 128)
    image, mask = (image, mask) if across else (image.T, mask.T)
    in_patches = downsample(image, mask=mask)
    assert largest_difference(in_patches, downsample(image)) > 0.05
    in_one_patch(monkeypatch)
    assert largest_difference(in_patches, downsample(image, mask=mask)) < 0.01


def test_weighted_errors_are_summed_over_every_region():
    a, b, weights = noise((500, 1100, 1)), noise((500, 1100, 1), seed=1), noise((500, 1100), "f4")
    weights[:240, :512] = 0
    squares = np.square(a[..., 0] / 255 - b[..., 0] / 255)
    pair = metrics.ImagePair(a, b, False, False)
    assert metrics.mean_squared_error(pair, weights) == pytest.approx((squares * weights).mean())
    assert largest_difference(metrics.error_map(pair), 255 * np.sqrt(squares)) < 1e-3
    ssim = skimage_metrics.structural_similarity(
        a[..., 0],
        a[..., 0] // 2 + b[..., 0] // 4,
        gaussian_weights=True,
        use_sample_covariance=False,
    )
    assert compare(a, a // 2 + b // 4).ssim == pytest.approx(ssim, abs=1e-5)


@pytest.mark.parametrize("name", ["gpu-srgb", "a-bilinear"])
@pytest.mark.parametrize("edge", ["wrap", "clamp"])
def test_patches_of_a_texture_join_and_wrap(name, edge, monkeypatch):
    image = np.tile(coffee("L")[100:140], (1, 2))[:, 50:1050]
    options = {"edge": edge, "size": (400, 16)}
    counts, cover = [], patches.cover
    monkeypatch.setattr(
        patches, "cover", lambda *a, **k: counts.append(cover(*a, **k)) or counts[-1]
    )
    small = downsample(image, name, **options)
    large = upsample(small, name, edge=edge, size=(1000, 40))
    assert min(map(len, counts)) > 1
    in_one_patch(monkeypatch)
    assert largest_difference(upsample(small, name, edge=edge, size=(1000, 40)), large) <= 1
    whole = upsample(downsample(image, name, **options), name, edge=edge, size=(1000, 40))
    assert psnr(image, large) > psnr(image, whole) - 0.02
    assert np.abs(large - whole.astype(float)).mean(axis=0).max() < 1


def test_the_quick_descent_is_near_a_thorough_one(monkeypatch):
    image = coffee()[:120]
    quick = psnr(image, upsample(downsample(image, "gpu-srgb"), "gpu-srgb"))
    monkeypatch.setattr(viewer_fit, "QUICK", viewer_fit.THOROUGH)
    assert quick > psnr(image, upsample(downsample(image, "gpu-srgb"), "gpu-srgb")) - 0.03


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bicubic", {}),
        ("lanczos4", {"edge": "wrap"}),
        ("vips", {"factor": 2.7}),
        ("pi", {"factor": 3}),
    ],
)
def test_a_long_strip_is_taken_in_runs(name, options, monkeypatch):
    image = np.tile(coffee()[:9], (1, 3, 1))
    small = downsample(image, name, **options)
    large = upsample(small, name, **options)
    monkeypatch.setattr(patches, "LONG_SIDE", 1000)
    monkeypatch.setattr(patches, "RUN", 300)
    assert largest_difference(downsample(image, name, **options), small) <= 1
    assert largest_difference(upsample(small, name, **options), large) <= 1


def test_a_recipe_for_a_long_strip_costs_little_more_than_its_pixels():
    recipe = Recipe.parse("v1 bicubic center clamp 16x16>999991x16")
    tracemalloc.start()
    try:
        large = upsample(noise((16, 16, 3)), recipe=recipe)
        assert tracemalloc.get_traced_memory()[1] < large.nbytes + 100e6
    finally:
        tracemalloc.stop()


def test_frames_are_pooled_by_their_pixels():
    pages = {"a.tif": (0, 0), "b.tif": (10, 40)}
    for path, levels in pages.items():
        first, second = (
            Image.new("L", (side, side), v) for side, v in zip((30, 10), levels, strict=True)
        )
        first.save(path, save_all=True, append_images=[second])
    (row,) = rows("compare", *pages)
    mse = (900 * 10**2 + 100 * 40**2) / 1000
    assert (row["mse"], row["psnr"]) == pytest.approx((mse, 10 * np.log10(255**2 / mse)))


def test_both_resolutions_are_scaled():
    idid("downsample", save("a.png", photo(), dpi=(300, 600)), "--factor", "2x4")
    assert Image.open("a.down.png").info["dpi"] == pytest.approx((150, 150), abs=0.05)


def test_each_learned_patch_reads_its_own_part_of_the_mask(monkeypatch):
    image, mask = photo(16, 120, "L") / np.float32(255), np.ones((16, 120))
    mask[:, 60:] = 0.02
    whole = downsample(image, "learned", refine=True, mask=mask)
    unmasked = downsample(image, "learned", refine=True)
    monkeypatch.setattr(network, "PATCH_SIDE", 16)
    in_patches = downsample(image, "learned", refine=True, mask=mask)
    assert np.abs(in_patches - whole)[:, 36:].mean() < 0.6 * np.abs(unmasked - whole)[:, 36:].mean()


def test_the_papers_blocks_keep_their_places_across_patches(monkeypatch):
    image = np.tile(photo(16, 300, "L"), 3) / np.float32(255)
    in_patches = downsample(image, solver="blockwise", block_size=7)
    in_one_patch(monkeypatch)
    assert (
        largest_difference(in_patches, downsample(image, solver="blockwise", block_size=7)) < 1e-3
    )


def test_patches_follow_a_window():
    axis = Axis.on_grid(2000, 1040, Fraction(2), "center", "clamp")
    axis = replace(axis, origin=axis.origin + 11, window_start=Fraction(11))
    cuts = patches.cut_axis(axis, 6, 320)
    assert len(cuts) > 3
    assert [cut.axis.window_start for cut in cuts[1:]] == [0] * (len(cuts) - 1)


def test_every_strip_turns_grey_and_comes_from_pillow():
    image = np.tile(coffee(), (4, 2, 1))[:1500, :900]
    assert image[..., 0].size > pillow_bridge.STRIP_PIXELS
    idid("upsample", save("a.webp", image, lossless=True, method=0), "--factor", 1, "-o", "a.pgm")
    assert largest_difference(load("a.pgm"), load("a.webp", "L")) <= 1
    assert np.array_equal(pillow_bridge.to_array(Image.fromarray(image), "RGB"), image)
