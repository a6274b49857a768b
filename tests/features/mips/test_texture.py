"""Ordinary inputs that need care: gutters, packed normals, empty alpha, masks and odd sizes."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.mips.chains import bricks, twigs
from idid_cli import IdidError, mips
from tests.support import (
    error_line,
    idid,
    largest_difference,
    load,
    noise,
    photo,
    pixels_of,
    rows,
    save,
)

TILTED = np.uint8([170, 100, 245])


def with_alpha(image, alpha):
    return np.dstack([image, np.broadcast_to(alpha, image.shape[:2]).astype(np.uint8)])


def island(gutter, texel=TILTED):
    image = np.tile(np.uint8(gutter), (32, 32, 1))
    image[3:22, :13] = texel
    return image


@pytest.mark.parametrize(
    "options", [{}, {"factor": 2}, {"range": "none"}, {"codec": "bc5"}], ids=str
)
@pytest.mark.parametrize(
    "image",
    [
        island((0, 0, 0)),
        island((0, 0, 0), (*TILTED[:2], 0)),
        island((0, 0, 0, 0), (*TILTED, 255)),
        island((128, 128, 255, 0), (*TILTED, 255)),
    ],
    ids=["black", "without Z", "clear black", "clear flat"],
)
def test_a_gutter_is_filled_from_the_island(image, options, recwarn):
    for level in mips(image, kind="normal", **options).levels:
        assert abs(level[..., :2] - TILTED[:2].astype(int)).max() <= 1
    assert not recwarn


def test_a_gutter_counts_for_nothing_and_the_island_stays():
    image = np.zeros((32, 32, 3), np.uint8)
    image[:, :4], image[:, 4:8] = (191, 128, 238), (64, 128, 238)
    image[:, 8] = image[:, 7] // 2
    levels = mips(image, kind="normal").levels
    assert np.array_equal(levels[0][:, :8], image[:, :8])
    assert abs(levels[-1] - np.array([127.5, 128, 255])).max() <= 1


def test_a_normal_map_with_a_gutter_is_known_and_keeps_its_alpha():
    image = with_alpha(bricks(64)[1], np.arange(64) < 40) * np.uint8([1, 1, 1, 255])
    with pytest.warns(match='alpha="data" keeps them'):
        top = mips(image, kind="normal").levels[0]
    assert np.array_equal(top[:, :40], image[:, :40]) and not top[:, 40:, 3].any()
    assert np.array_equal(mips(image, kind="normal", alpha="data").levels[0], image)
    with pytest.warns(match="looks like a normal map"):
        mips(image[..., :3] * (image[..., 3:] > 0))


def test_a_height_in_alpha_marks_no_gutter():
    image = with_alpha(bricks(64)[1], np.linspace(0, 255, 64))
    assert np.array_equal(mips(image, kind="normal").levels[0], image)


def test_x_and_y_alone_as_two_channels():
    whole = bricks(64)[1]
    wanted = mips(whole * np.uint8([1, 1, 0]), kind="normal", codec="bc5")
    assert mips(whole[..., :2], kind="normal", codec="bc5").to_dds() == wanted.to_dds()
    np.save("a.npy", whole[..., :2])
    assert not idid("mips", "a.npy", "-o", "{level}.png", "--kind", "normal").stderr
    assert largest_difference(load("0.png")[..., :2], whole[..., :2]) == 0
    assert load("0.png").shape == whole.shape


@pytest.mark.parametrize("spare", [(255, 0), (255, 255), (0, 0), "copies"], ids=str)
def test_dxt5nm_is_said_and_left_as_it_is(spare):
    x, y, _ = np.moveaxis(bricks(64)[1], 2, 0)
    red, blue = (y, y) if spare == "copies" else (np.full_like(y, value) for value in spare)
    packed = np.dstack([red, y, blue, x])
    with pytest.warns(match="DXT5nm"):
        assert np.array_equal(mips(packed, kind="normal").levels[0], packed)


def test_a_blue_that_is_not_z_is_said():
    good = bricks(64)[1]
    with pytest.warns(match="Z is made anew"):
        top = mips(good | np.uint8([0, 0, 255]), kind="normal").levels[0]
    assert np.array_equal(top[..., :2], good[..., :2])
    with pytest.warns(match="packed otherwise"):
        mips(np.dstack([good[..., :2], noise((64, 64)) | 192]), kind="normal")


@pytest.mark.parametrize("size", [(), ("--factor", 2)], ids=str)
def test_an_alpha_of_zero_does_not_erase_the_colour(size):
    save("a.tga", with_alpha(photo(), 0))
    assert "--alpha data" in error_line("mips", "a.tga", "-o", "{level}.png", *size, status=0)
    wanted = mips(photo(), factor=2 if size else 1).levels[2]
    assert largest_difference(load("2.png"), with_alpha(wanted, 0)) <= 1
    assert not idid("mips", "a.tga", "-o", "a.dds", "--alpha", "data").stderr
    assert "leaves the alpha out" in error_line(
        "mips", "a.tga", "-o", "b.dds", "--codec", "bc1", status=0
    )


@pytest.mark.parametrize(("codec", "channels"), [("rgba", 1), ("rgba", 3), ("bc4", 1), ("bc7", 1)])
def test_the_alpha_test_works_for_a_grey_mask(codec, channels):
    mask = twigs(128)[..., 3:].repeat(channels, axis=2)
    for level in mips(mask, kind="data", codec=codec, alpha_test=0.5).levels[:4]:
        assert np.mean(level[..., 0] > 127) == pytest.approx(np.mean(mask > 127), 0.1)
    with pytest.warns(match="takes it for a mask"):
        mips(mask[:8, :8], alpha_test=0.5)


@settings(max_examples=30)
@given(
    st.sampled_from([(8, 8), (5, 12), (16, 2)]),
    st.sampled_from([0.1, 0.42, 0.58, 0.9]),
    st.sampled_from([0.1, 0.3, 0.5, 0.8]),
    st.sampled_from(["rgba", "bc3", "bc4", "bc7"]),
    st.integers(0, 9),
)
def test_the_last_texel_is_on_the_side_of_the_most(shape, share, threshold, codec, seed):
    ranks = np.random.default_rng(seed).permutation(shape[0] * shape[1]).reshape(shape)
    mask = np.where(ranks < share * ranks.size, np.uint8(255), 0)
    image = mask if codec == "bc4" else with_alpha(photo(*shape), mask)
    last = mips(image, kind="data", codec=codec, alpha_test=threshold).levels[-1]
    assert (last.flat[-1] / 255 >= threshold) == (share > 0.5)


def test_ktx2_takes_any_size_in_blocks():
    idid("mips", save("a.png", photo(33, 50)), "-o", "a.ktx2", "--codec", "bc7")
    assert abs(pixels_of("a.ktx2")[..., :3] - photo(33, 50).astype(int)).mean() < 3
    chain = mips(photo(33, 50), codec="bc7")
    assert chain.to_ktx2() == Path("a.ktx2").read_bytes()
    with pytest.raises(IdidError, match=r"size=\(48, 32\)"):
        chain.to_dds()


@pytest.mark.parametrize(("height", "width"), [(1, 1), (1, 4), (2, 2), (8, 1)])
def test_a_placeholder_is_enlarged_for_dds(height, width):
    image, size = noise((height, width)) // 16 + 99, (max(height, 4), 4)
    arguments = "mips", save("a.png", image), "--codec", "bc4", "--kind", "data"
    assert f"enlarged to 4x{size[0]}" in error_line(*arguments, "-o", "a.dds", status=0)
    wanted = np.kron(image, np.ones((size[0] // height, 4 // width)))
    assert largest_difference(load("a.dds"), wanted) <= 1
    (row,) = rows(*arguments, "-o", "b.dds")
    assert (row["height"], row["width"], row["levels"]) == (*size, size[0].bit_length())
    with pytest.warns(match="enlarged"):
        assert mips(image, codec="bc4", kind="data").to_dds() == Path("a.dds").read_bytes()
