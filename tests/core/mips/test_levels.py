"""The levels of a chain: their sizes, their filtering, and what each kind of texture keeps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from benchmarks.mips.chains import bricks, twigs
from benchmarks.mips.views import light, psnr_and_flicker
from idid_cli import OptionError, downsample, mips, running, upsample
from tests.support import coffee, largest_difference, noise, over, photo, psnr, sprite

sides = st.integers(1, 70)


def mean_light(image):
    return light(image / np.iinfo(image.dtype).max).mean(axis=(0, 1))


def lengths(level):
    return np.linalg.norm(level[..., :3] / 127.5 - 1, axis=2)


def passing(level, threshold=0.5):
    return np.mean(level[..., -1] / 255 >= threshold)


@given(sides, sides, st.sampled_from(["clamp", "mirror", "wrap"]))
def test_every_level_is_there_and_keeps_the_mean(height, width, edge):
    image = (noise((height, width), np.uint16) > 55000) * np.uint16(65535)
    levels = mips(image, kind="data", edge=edge).levels
    expected = [(height, width)]
    while expected[-1] != (1, 1):
        expected.append(tuple(max(1, side // 2) for side in expected[-1]))
    assert [level.shape for level in levels] == expected
    assert np.array_equal(levels[0], image)
    assert [level.mean() for level in levels] == pytest.approx(
        [image.mean()] * len(levels), 0.01, 1
    )


@settings(max_examples=12)
@given(
    st.tuples(st.integers(1, 9), st.integers(1, 9)),
    st.sampled_from(["colour", "data", "normal"]),
    st.sampled_from(["rgba", "bc3", "bc7"]),
    st.sampled_from([0, 40, 255]),
    st.sampled_from(["clamp", "wrap"]),
    st.sampled_from([1, 2]),
)
def test_a_flat_texture_stays_flat(blocks, kind, codec, alpha, edge, factor):
    texel = np.array([128, 128, 255, alpha] if kind == "normal" else [200, 90, 0, alpha], np.uint8)
    image = np.tile(texel, (4 * factor * blocks[0], 4 * factor * blocks[1], 1))
    chain = mips(image, kind=kind, codec=codec, edge=edge, factor=factor, alpha_test=0.5)
    seen = slice(3 if (kind, alpha) == ("colour", 0) else 0, 4)
    for level in chain.levels:
        assert abs(level - texel.astype(int))[..., seen].max() <= (0 if codec == "rgba" else 8)


@pytest.mark.parametrize("kind", ["colour", "data"])
def test_the_trilinear_view_beats_box_mips_and_strength_trades_it_for_flicker(kind):
    image = coffee()[100:356, 250:506]
    box, weak, half, full = (
        psnr_and_flicker(mips(image, kind=kind, edge="wrap", **options).levels, kind == "colour")
        for options in ({"method": "box"}, {"strength": 0}, {"strength": 0.5}, {})
    )
    assert full[0] >= box[0] + 1.5 and full[1] <= 1.25 * box[1]
    assert (weak < half).all() and (half < full).all()


def test_a_conventional_chain_is_made_from_the_original():
    image = photo(64, 96)
    for index, level in enumerate(mips(image, kind="data", method="box").levels[:6]):
        cells = image.reshape(64 >> index, 1 << index, -1, 1 << index, 3)
        assert largest_difference(level, cells.mean(axis=(1, 3))) <= 0.51
    third = mips(image[..., 0], kind="data", method="lanczos3", range="none").levels[2]
    pillows = np.asarray(
        Image.fromarray(image[..., 0]).convert("F").resize((24, 16), Image.LANCZOS)
    )
    assert largest_difference(third[3:-3, 3:-3], pillows[3:-3, 3:-3].clip(0, 255)) <= 1


def test_a_wrapped_chain_has_no_seam():
    image = photo(64, 64)
    levels, rolled = (mips(i, edge="wrap").levels for i in (image, np.roll(image, 32, (0, 1))))
    for index in range(6):
        assert largest_difference(np.roll(levels[index], 32 >> index, (0, 1)), rolled[index]) <= 1


def test_threads_and_tiles_change_nothing():
    image = np.tile(twigs(128), (3, 4, 1))
    with running(threads=1):
        alone = mips(image, codec="bc3", alpha_test=0.5).to_dds()
    with running(threads=3):
        assert mips(image, codec="bc3", alpha_test=0.5).to_dds() == alone


def test_a_checker_is_188_as_colour_and_128_as_data():
    checker = (np.indices((32, 32)).sum(axis=0) % 2 * 255).astype(np.uint8)
    for kind, grey in ("colour", 187.5), ("data", 127.5):
        for level in mips(checker, kind=kind, edge="wrap").levels[1:]:
            assert abs(level - grey).max() <= 1


@pytest.mark.parametrize("options", [{}, {"fit": 50}], ids=str)
def test_colour_keeps_its_light(options):
    stars = np.where(noise((90, 120, 1)) > 252, 255, np.uint8([12, 12, 30]))
    framed = np.pad(bricks(64)[0], ((1, 1), (1, 1), (0, 0)))
    for image in (stars * np.uint16(257), framed * np.uint16(257)):
        for level in mips(image, **options).levels:
            assert mean_light(level) == pytest.approx(mean_light(image), 0.01)


@pytest.mark.parametrize("options", [{"kind": "data"}, {"alpha": "data"}], ids=str)
def test_alpha_as_data_is_a_channel_by_itself(options):
    image = sprite()
    colour = mips(image[..., :3], **options).levels
    last = mips(image[..., 3], kind="data").levels
    for level, *parts in zip(mips(image, **options).levels, colour, last, strict=True):
        assert largest_difference(level, np.dstack(parts)) <= 1


@pytest.mark.parametrize("options", [{}, {"method": "lanczos3"}, {"factor": 2}], ids=str)
def test_hidden_colour_does_not_fringe(options):
    image = twigs(128).copy()
    image[..., :3] = np.where(image[..., 3:] > 0, (60, 140, 40), (255, 0, 255))
    for level in mips(image, **options).levels:
        assert abs(level[..., :3] - np.array([60, 140, 40])).max() <= 2


def test_visible_colour_counts_by_its_alpha():
    image = np.tile(np.uint8([(255, 0, 0, 255), (0, 0, 255, 51)]), (16, 8, 1))
    for level in mips(image, edge="wrap").levels[1:]:
        assert mean_light(level[..., :3]) == pytest.approx([5 / 6, 0, 1 / 6], abs=0.01)
        assert (level[..., 3] == 153).all()


def test_a_cut_out_is_closer_than_with_box_mips():
    image = sprite()
    ours, box = (
        psnr(over(upsample(level, "gpu-srgb", factor=4), 128), over(image, 128))
        for level in (mips(image, method=method).levels[2] for method in ("idid", "box"))
    )
    assert ours > box + 0.2
    visible = image[..., 3] > 0
    assert np.array_equal(mips(image).levels[0][visible], image[visible])


@pytest.mark.parametrize(
    ("codec", "threshold"), [("rgba", 0.3), ("rgba", 0.8), ("bc3", 0.5), ("bc7", 0.5)]
)
def test_the_alpha_test_keeps_its_coverage(codec, threshold):
    fence = np.full((128, 128, 4), 255, np.uint8)
    fence[..., 3] = 0
    fence[::8, :, 3] = fence[:, ::8, 3] = 255
    assert passing(mips(fence, method="box").levels[3], threshold) == 0
    for image in twigs(128), fence, np.dstack([fence[..., :3], 255 - twigs(128)[..., 3]]):
        for level in mips(image, alpha_test=threshold, codec=codec, edge="wrap").levels[:4]:
            assert passing(level, threshold) == pytest.approx(passing(image, threshold), 0.1)


def test_the_alpha_test_keeps_what_a_gpu_draws_and_holds_for_a_resized_top():
    def drawn(level):
        alpha = Image.fromarray(level[..., 3]).resize((1024, 1024), Image.BILINEAR)
        return np.mean(np.asarray(alpha) > 127)

    for level in mips(twigs(), alpha_test=0.5, fit=100).levels[:3]:
        assert passing(level) == pytest.approx(passing(twigs()), 0.02)
        assert drawn(level) == pytest.approx(drawn(twigs()), 0.1)


@pytest.mark.parametrize("options", [{}, {"method": "box"}, {"fit": 40}], ids=str)
def test_normals_have_unit_length(options):
    good = bricks(64)[1]
    short = np.rint(127.5 + (good - 127.5) * np.linspace(0.5, 1, 64)[:, None]).astype(np.uint8)
    opposed = np.tile(np.uint8([(255, 128, 128), (0, 127, 127)]), (64, 32, 1))
    with pytest.warns(match="far from unit length"):
        chains = [mips(image, kind="normal", **options) for image in (good, short, opposed)]
    for level in (level for chain in chains for level in chain.levels):
        assert abs(lengths(level) - 1).max() < 0.01 and level[..., 2].min() >= 127


def test_good_normals_stay_and_a_missing_z_is_restored():
    good = bricks(64)[1]
    assert np.array_equal(mips(good, kind="normal").levels[0], good)
    assert psnr(mips(good * np.uint8([1, 1, 0]), kind="normal").levels[0], good) > 48
    top = mips(good, kind="normal", codec="bc5").levels[0]
    assert psnr(top, good[..., :2]) > 33


def test_a_normal_map_given_as_colour_is_said(recwarn):
    for image in photo(), np.full((8, 8, 3), (100, 160, 235), np.uint8), noise((16, 16, 3)):
        mips(image)
    assert not recwarn
    with pytest.warns(match='kind="normal"'):
        mips(bricks(64)[1])


def test_a_resized_top_is_plain_idid():
    image = photo(96, 128)
    top = mips(image, kind="data", fit=50, edge="wrap", range="none").levels[0]
    assert np.array_equal(top, downsample(image, "gpu-bilinear", fit=50, edge="wrap"))
    held = mips(image, kind="data", fit=50).levels[0][..., 0]
    assert np.array_equal(held, downsample(image[..., 0], "gpu-bilinear", fit=50, range="local"))
    covered = mips(image, cover=48).levels
    assert np.array_equal(covered[2], mips(image[:, 16:112], factor=2).levels[2])


@pytest.mark.parametrize(("codec", "least"), [("bc1", 0.1), ("bc3", 0.1), ("bc7", 0.001)])
def test_feeding_the_codecs_error_back_gains(codec, least):
    image = photo(128, 128)
    fed, plain = (
        psnr(
            upsample(
                mips(source, kind="data", codec=codec, **size).levels[0],
                "gpu-bilinear",
                alpha="data",
            )[..., :3],
            image,
        )
        for source, size in (
            (image, {"factor": 2}),
            (mips(image, kind="data", factor=2).levels[0], {}),
        )
    )
    assert fed > plain + least


def test_levels_keep_the_images_form():
    planes = np.moveaxis(photo(16, 24), 2, 0) / np.float32(255)
    chain = mips(planes, channel_axis=0)
    assert (chain.levels[1].shape, chain.levels[1].dtype) == ((3, 8, 12), np.float32)
    assert chain.to_dds() == mips(Image.fromarray(photo(16, 24))).to_dds()


@pytest.mark.parametrize(
    "options",
    [
        {"kind": 3},
        {"codec": "etc2"},
        {"alpha_test": "half"},
        {"strength": 2},
        {"edge": "zero"},
        {"range": "input"},
        {"dds_header": 9},
    ],
    ids=str,
)
def test_wrong_arguments(options):
    with pytest.raises(OptionError):
        mips(photo(), **options)
