"""Mixes of options: the API and the commands agree, and every promise of "never worse" holds."""

import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from idid_cli import (
    IdidError,
    Kernel,
    Recipe,
    downsample,
    downsample_with_recipe,
    roundtrip,
    upsample,
)
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.options import flag_of
from idid_cli.core.planning import ShrinkRequest, flags_for
from idid_cli.core.shrink import shrink
from idid_cli.core.solvers import viewer_fit
from tests.support import (
    error_line,
    idid,
    largest_difference,
    load,
    noise,
    photo,
    read,
    rows,
    save,
    sprite,
    text,
)


def cut_out(seed, side=40):
    image = np.dstack([photo(side, side + 3), noise((side, side + 3), seed=seed)])
    places = np.indices(image.shape[:2]) - side / 2 - noise((2, 1, 1), float, seed) * 5
    shape = np.hypot(*places) if seed % 2 else np.abs(places).sum(axis=0)
    image[..., 3] = 255 * (shape < side / 3)
    return image


IMAGES = [photo(31, 45), text(30, 41), cut_out(1, 30), sprite()[8:41, :30]]
NAMES = [
    "bilinear",
    "opencv-lanczos",
    "gpu-srgb",
    "vips",
    "bspline",
    "edi",
    "dwt53",
    "pi",
    "learned",
]
SIZES = [
    *({"factor": factor} for factor in (2, 4, 1.1, 1.5)),
    *({}, {"size": (17, None)}, {"fit": (20, 20)}, {"cover": (12, 14)}, {"short_side": 13}),
    {"window": (0.3, 1.5, 14.2, 11.0)},
]
EXTRAS = {
    "align": st.sampled_from(["center", "corner"]),
    "edge": st.sampled_from(["mirror", "wrap", "renorm"]),
    "shift": st.just((0.25, -0.5)),
    "linear": st.just(True),
    "alpha": st.just("data"),
    "strength": st.sampled_from([0.3, 0.8]),
    "range": st.just((16, 235)),
    "method": st.sampled_from(["lanczos3", "direct", "idid-for-bilinear", "idid-for-chromium"]),
}
MIXES = st.builds(
    lambda size, extras: size | dict(extras),
    st.sampled_from(SIZES),
    st.lists(st.one_of(st.tuples(st.just(k), v) for k, v in EXTRAS.items()), max_size=3),
)
many = settings(max_examples=120, suppress_health_check=list(HealthCheck))


def as_flags(options):
    for name, value in options.items():
        yield flag_of(name)
        if isinstance(value, tuple):
            between = "x" if name in ("size", "fit", "cover") else ","
            yield between.join("" if part is None else str(part) for part in value)
        elif value is not True:
            yield value


@many
@given(st.sampled_from(IMAGES), st.sampled_from([None, *NAMES]), MIXES)
def test_the_api_and_the_commands_agree(image, name, options):
    command = ["downsample", save("a.png", image), "-o", "s.png", *as_flags(options)]
    command += ["--for", name] if name else []
    try:
        small, recipe = downsample_with_recipe(image, name, **options)
    except IdidError as error:
        assert str(error) in error_line(*command, status=1 + (type(error) is not IdidError))
        return
    idid(*command)
    assert read("s.png").recipe == str(recipe) == str(Recipe.parse(str(recipe)))
    assert np.array_equal(load("s.png"), small)
    idid("upsample", "s.png", "-o", "b.png")
    large = upsample(small, recipe=recipe)
    assert np.array_equal(load("b.png"), large)
    # Saying again what the recipe says changes nothing, and flags alone can say all of it.
    assert np.array_equal(upsample(small, recipe=recipe, size=recipe.large), large)
    if recipe.checksum or not recipe.interpolator.needs_exact_pixels:
        idid("upsample", save("bare.png", small), "-o", "c.png", *flags_for(recipe).split())
        assert np.array_equal(load("c.png"), large)


@many
@given(st.sampled_from(IMAGES), st.sampled_from(NAMES), MIXES)
def test_refining_never_loses(image, name, options):
    assume("method" not in options)
    try:
        plain = roundtrip(image, name, **options).psnr
    except IdidError:
        assume(False)
    assert roundtrip(image, name, refine=True, **options).psnr >= plain - 1e-5


@settings(many, max_examples=60)
@given(st.integers(0, 99), st.sampled_from(NAMES[:6]), st.sampled_from([2, 4, 1.1, 1.5, 3]))
def test_a_cut_out_never_loses_to_lanczos(seed, name, factor):
    assume(name != "edi" or factor in (2, 4))
    image = cut_out(seed)
    ours, theirs = (roundtrip(image, name, factor=factor, method=m) for m in ("idid", "lanczos3"))
    assert ours.psnr >= theirs.psnr


def test_a_cut_out_gains_and_only_its_rim_costs_extra(monkeypatch):
    assert rows("roundtrip", save("a.png", cut_out(1, 64)), "--up", "gpu-bilinear")[1]["gain"] > 0.4
    descents, real = [], viewer_fit.descended
    monkeypatch.setattr(viewer_fit, "descended", lambda *a: descents.append(a) or real(*a))
    image = np.dstack([noise((700, 700, 3)), np.full((700, 700), np.uint8(255))])
    assert largest_difference(downsample(image)[..., :3], downsample(image[..., :3])) <= 1
    assert not descents
    image[-5:, -5:, 3] = 0
    downsample(image)
    assert len(descents) == 1


def test_the_recipes_own_width_brings_its_own_height():
    small, recipe = downsample_with_recipe(photo(101, 151), align="corner", factor=1.5)
    assert np.array_equal(
        upsample(small, recipe=recipe, size=(151, None)), upsample(small, recipe=recipe)
    )
    with pytest.raises(IdidError, match="does not fit"):
        upsample(small, size=(151, 101), factor=3)


def test_only_its_own_idid_is_trusted_by_learned():
    flags = "--for", "learned", "--method", "lanczos3", "-o", "s.png"
    assert "needs its own IDID" in idid("downsample", save("a.png", photo()), *flags).stderr
    assert "was not shrunk by" in idid("upsample", "s.png", "-o", "b.png").stderr
    assert "artefacts" in idid("upsample", "s.png", "--with", "learned", "-o", "b.png").stderr
    assert downsample_with_recipe(photo(), "learned", method="idid-for-bicubic")[1].checksum is None


@pytest.mark.parametrize(
    "flags",
    [
        "--method lanczos3 --refine",
        "--method box --strength 0.5",
        "--method direct --mask a.png",
        "--strength 0 --refine",
        "--block-size 4",
        "--iterations 5",
        "--labels --refine",
        "--labels --linear",
        "--for gpu-srgb --no-linear",
        "--quality 50",
    ],
)
def test_an_option_that_does_nothing_says_so(flags):
    idle = [word for word in flags.split() if word.startswith("--")][-1]
    (line,) = idid("downsample", save("a.png", photo()), *flags.split()).stderr.splitlines()
    assert f"warning: {idle} does nothing" in line


def test_idle_options_elsewhere():
    idid("downsample", save("a.png", photo()), "--for", "gpu-srgb")
    assert "--no-linear does nothing" in idid("upsample", "a.down.png", "--no-linear").stderr
    assert not idid("roundtrip", "a.png", "--refine").stderr
    assert "--refine does nothing" in idid("roundtrip", "a.png", "--refine", "--down", "box").stderr
    with pytest.warns(UserWarning, match="`strength` does nothing"):
        downsample(photo(), method="lanczos3", strength=0.5)
    with warnings.catch_warnings(action="error"):
        downsample(photo(), "edi", iterations=1, solver="blockwise", block_size=8, strength=0.5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dwt97", {}),
        ("apnsct", {}),
        ("bicubic", {"solver": "blockwise"}),
        ("bicubic", {"refine": True}),
    ],
)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_floats_does_not_matter(name, options, scale):
    image = photo(40, 40, "L") / np.float32(255)
    small = downsample(image * np.float32(scale), name, **options) / np.float32(scale)
    assert largest_difference(small, downsample(image, name, **options)) < 1e-3


def test_a_custom_kernels_recipe_reads_back_and_asks_for_the_kernel():
    kernel = Kernel(lambda x: np.exp(-2 * x**2), 2)
    small, made = downsample_with_recipe(photo(31, 45), kernel, edge="mirror", factor=1.5)
    recipe = Recipe.parse(str(made))
    assert np.array_equal(upsample(small, kernel, recipe=recipe), upsample(small, recipe=made))
    with pytest.raises(IdidError, match="custom kernel"):
        upsample(small, recipe=recipe)


def test_an_edited_learned_file_of_odd_size_keeps_its_grid():
    small, recipe = downsample_with_recipe(photo(63, 95), "learned")
    small[0, 0] ^= 1
    whole = upsample(small, find_interpolator("learned").when_edited)
    assert largest_difference(upsample(small, recipe=recipe), whole[:63, :95]) <= 1


def test_a_new_interpolator_brings_its_own_edge_rule():
    small, recipe = downsample_with_recipe(photo(), edge="wrap")
    theirs = upsample(small, "pillow-bicubic", recipe=recipe)
    assert np.array_equal(theirs, upsample(small, "bicubic", edge="renorm"))
    fixed = downsample(photo(), "bilinear", method="idid-for-pillow-bicubic")
    assert np.array_equal(fixed, downsample(photo(), "pillow-bicubic"))


@pytest.mark.parametrize(
    ("limit", "shape"), [({"fit": 602}, (82, 602)), ({"short_side": 82}, (82, 602))]
)
def test_enlarging_to_a_limit_keeps_the_originals_aspect_ratio(limit, shape):
    small, recipe = downsample_with_recipe(photo(41, 301, "L"), factor=8)
    assert small.shape == (5, 38)
    assert upsample(small, recipe=recipe, **limit).shape == shape


@pytest.mark.parametrize("method", ["idid", "lanczos3"])
def test_the_range_holds_for_an_image_that_keeps_its_size(method):
    image = np.dstack([photo(20, 20), noise((20, 20)) | 1])
    kept = downsample(image, fit=100, range=(50, 150), method=method)
    assert np.array_equal(kept, np.dstack([image[..., :3].clip(50, 150), image[..., 3]]))


def test_an_edge_option_overrides_that_of_a_fixed_target():
    fixed = downsample(photo(), "bilinear", method="idid-for-pillow-bicubic", edge="wrap")
    assert np.array_equal(fixed, downsample(photo(), "bicubic", edge="wrap"))


def test_idid_for_another_interpolator_gets_no_checksum():
    request = ShrinkRequest("idid-for-bicubic", "learned")
    recipe = shrink(photo(), request, False, print, fall_back=False).recipe
    assert recipe.interpolator.needs_exact_pixels and recipe.checksum is None
