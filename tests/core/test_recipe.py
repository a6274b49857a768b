from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, PngImagePlugin

from idid_cli import IdidError, OptionError, Recipe, downsample_with_recipe, upsample
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.interpolators import METHODS, find_interpolator
from tests.support import error_line, idid, load, noise, photo, pixels_of, read, save

TEXTS = [
    "v1 bicubic center clamp 48x32>96x64",
    "v1 edi corner clamp 48x32>95x63 factor=2,2",
    "v1 cubic:b=0:c=0.6 corner wrap 7x7>10x10 factor=3/2,3/2 shift=0.25,-1e-05 linear",
    "v1 learned:weights=1 center renorm 4x4>8x8 crc=00c0ffee",
    "v2 bicubic center clamp 48x32>96x64 window=0.25,-1,47.5,30 alpha=data",
    "v2 nearest center clamp 48x32>96x64 labels",
]
FRAGMENTS = st.sampled_from(
    [*" :=,/x>-.019", "nan", "inf", "1e999", "9" * 30, "²", "edi", "order", "b"]
)
NAME_LIKE = st.builds(
    lambda name, rest: name + "".join(rest),
    st.sampled_from([m.name for m in METHODS]),
    st.lists(FRAGMENTS),
)


def with_recipe(path, pixels, recipe):
    info = PngImagePlugin.PngInfo()
    info.add_text("idid", recipe)
    return save(path, pixels, pnginfo=info)


@pytest.mark.parametrize("text", TEXTS)
def test_a_recipe_reads_back_whole(text):
    assert str(Recipe.parse(text)) == text


@settings(max_examples=400)
@given(st.sampled_from(TEXTS), st.integers(0, 80), st.integers(0, 4), st.text() | FRAGMENTS)
def test_any_text_is_a_usable_recipe_or_a_clear_error(valid, at, cut, inserted):
    for text in (inserted, valid[:at] + inserted + valid[at + cut :]):
        with suppress(IdidError):
            recipe = Recipe.parse(text)
            assert str(Recipe.parse(str(recipe))) == str(recipe)
            assert recipe.geometry.large == recipe.large


@settings(max_examples=400)
@given(st.text() | NAME_LIKE | NAME_LIKE.map("idid-for-".__add__))
def test_any_text_is_a_method_or_a_clear_error(text):
    for find in (find_interpolator, find_downsampler):
        with suppress(OptionError):
            assert find(find(text).name).name == find(text).name


def test_names_ignore_case_and_spell_out_their_parameters():
    assert find_interpolator("Triangle").name == "bilinear"
    assert find_interpolator("CUBIC:C=3/4").name == "cubic:b=0:c=0.75"


@pytest.mark.parametrize(
    "suffix", ["png", "jpg", "tif", "webp", "avif", "heic", "gif", "ppm", "tga"]
)
def test_upsample_needs_no_flags(suffix):
    save("a.png", photo(63, 95))
    idid(
        "downsample",
        "a.png",
        "--for",
        "lanczos2",
        "--factor",
        2.5,
        "--align",
        "corner",
        "--edge",
        "mirror",
        "-o",
        f"s.{suffix}",
    )
    assert not idid("upsample", f"s.{suffix}", "-o", "b.png").stderr
    expected = upsample(
        pixels_of(f"s.{suffix}"), "lanczos2", factor=2.5, align="corner", edge="mirror"
    )
    assert np.abs(load("b.png").astype(int) - expected[:63, :95]).max() <= 1
    assert read("b.png").recipe is None


@pytest.mark.parametrize("name", [method.name for method in METHODS])
def test_the_text_holds_all_of_a_recipe(name):
    small, recipe = downsample_with_recipe(photo(21, 35), name, factor=4)
    assert np.array_equal(
        upsample(small, recipe=Recipe.parse(str(recipe))), upsample(small, recipe=recipe)
    )


def test_flags_override_the_recipe():
    small = photo(32, 48)
    with_recipe("s.png", small, "v1 bilinear center wrap 48x32>100x70 linear")
    idid("upsample", "s.png", "--with", "lanczos3", "--no-linear", "-o", "a.png")
    assert np.array_equal(load("a.png"), upsample(small, "lanczos3", size=(100, 70), edge="wrap"))
    idid("upsample", "s.png", "--factor", 3, "-o", "a.png")
    assert np.array_equal(
        load("a.png"), upsample(small, "bilinear", factor=3, edge="wrap", linear=True)
    )


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        ("v1 bilinear center clamp 9x9>27x27", "for a 9x9 image"),
        ("v3 anything", "newer idid"),
        ("v1 bicubic center clamp 8x8>24x24 alpha=data", "damaged"),
        ("v2 bicubic center clamp 8x8>24x24 labels", "damaged"),
        ("v2 bicubic center clamp 8x8>24x24 window=90,0,8,8", "damaged"),
        ("v1 bogus center clamp 8x8>24x24", "damaged"),
        ("v1 edi corner clamp 8x8>24x24", "damaged"),
        ("v1 bilinear corner clamp 8x8>24x24 factor=9,9", "damaged"),
        ("\x1b[2J", "damaged"),
    ],
)
def test_a_recipe_that_does_not_fit_is_ignored_aloud(recipe, cause):
    with_recipe("s.png", noise((8, 8)), recipe)
    assert cause in idid("upsample", "s.png").stderr
    assert Image.open("s.up.png").size == (16, 16)


def test_a_recipe_cannot_ask_for_a_huge_image():
    with_recipe("s.png", noise((8, 8)), "v1 bicubic center clamp 8x8>900000x900000")
    assert "--max-pixels" in error_line("upsample", "s.png", status=1)
    with_recipe("s.png", noise((1, 1)), "v1 bicubic center clamp 1x1>400000000x1")
    assert "a side of more than" in error_line("upsample", "s.png", status=1)


def test_a_format_without_a_recipe_says_so_when_it_matters():
    save("a.bmp", photo())
    assert not idid("downsample", "a.bmp").stderr
    assert (
        "cannot hold the recipe" in idid("downsample", "a.bmp", "--factor", 3, "-o", "b.bmp").stderr
    )


def test_the_mark_of_compress_moves_nothing_and_needs_no_new_version():
    text = "v1 bicubic center clamp 8x8>24x24"
    plain, marked = Recipe.parse(text), Recipe.parse(f"{text} shift=0,0")
    assert (plain.by_compress, marked.by_compress) == (False, True)
    assert (str(plain), str(marked)) == (text, f"{text} shift=0,0")
    assert marked.geometry == plain.geometry
