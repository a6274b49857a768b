"""`compress` for the eye: scores as goals, efforts, the search's choices, and the function."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageDraw

import idid_cli
from benchmarks.viewers.programs import output_of, screenshot_command
from idid_cli.core.compress.jpeg.encoder import Encoder
from idid_cli.features.compress import search, trellis_coder
from idid_cli.features.compress.candidates import Estimate
from idid_cli.features.compress.goals import Budget, MinimumScore
from idid_cli.features.compress.options import EFFORTS
from idid_cli.features.compress.original import Original
from idid_cli.features.compress.sampling import mosaic
from idid_cli.features.compress.stock_coder import StockCoder
from tests.core.interpolators.test_viewers import require
from tests.support import (
    ROOT,
    coffee,
    error_line,
    idid,
    load,
    noise,
    photo,
    rows,
    save,
    sprite,
)


def flat_art(size=(160, 120), mode="RGB"):
    image = Image.new(mode, size, (250, 240, 200, 0)[: len(mode)])
    draw = ImageDraw.Draw(image)
    draw.ellipse((11, 9, 90, 85), (220, 20, 30, 255), (0, 0, 0, 255), 3)
    draw.rectangle((70, 50, 147, 109), (20, 60, 200, 255))
    return np.asarray(image)


PICTURES = {
    "photograph": lambda: photo(120, 160),
    "grey": lambda: photo(120, 160, "L"),
    "noise": lambda: noise((120, 128, 3)) // 4 + 90,
}


def compress(image, **keywords):
    return idid_cli.compress(image, "browser", **keywords)


def score(image, data):
    """As a browser would show it, with Pillow's decoder and bilinear enlargement."""
    mode = Image.fromarray(image).mode
    shown = Image.open(io.BytesIO(data)).convert(mode).resize(image.shape[1::-1], Image.BILINEAR)
    return idid_cli.compare(image, shown, ssimulacra2=True).ssimulacra2


def by_pillow(image, kind, at_least):
    """The smallest file that is not smaller than ours."""
    for quality in range(0, 101, 2):
        Image.fromarray(image).save(buffer := io.BytesIO(), kind, quality=quality)
        if buffer.tell() >= at_least:
            return buffer.getvalue()
    raise AssertionError


def test_the_jpeg_looks_better_than_webp_and_than_the_one_for_psnr():
    image = coffee()[:240, 100:420]
    eye, fast, psnr = (
        compress(image, bpp=0.7, **more) for more in ({}, {"effort": "fast"}, {"tune": "psnr"})
    )
    assert eye.ssimulacra2 == pytest.approx(score(image, eye.data), abs=0.5)
    assert eye.ssimulacra2 > score(image, by_pillow(image, "WEBP", eye.bytes)) + 1
    assert eye.ssimulacra2 > score(image, fast.data) > psnr.ssimulacra2 + 2
    assert psnr.psnr > eye.psnr > eye.plain_psnr + 0.5
    assert fast.ssimulacra2 is None
    assert 0.98 * 0.7 < fast.bpp <= 0.7


@pytest.mark.parametrize("kind", PICTURES)
def test_every_kind_of_texture_reaches_a_score_within_a_point(kind):
    found = compress(image := PICTURES[kind](), min_ssimulacra2=70)
    assert 70 <= found.ssimulacra2 < 71
    assert score(image, found.data) == pytest.approx(found.ssimulacra2, abs=1)
    assert found.plain_ssimulacra2 is None or found.plain_ssimulacra2 <= found.ssimulacra2


@pytest.mark.parametrize(
    ("suffix", "effort"), [("jpg", "fast"), ("webp", "normal"), ("avif", "fast")]
)
def test_a_score_in_each_format(suffix, effort):
    save("a.png", photo(120, 160))
    (row,) = rows(
        "compress", "a.png", "-o", f"b.{suffix}", "--min-ssimulacra2", 65, "--effort", effort
    )
    idid("decompress", f"b.{suffix}", "-o", "c.png")
    (measured,) = rows("compare", "a.png", "c.png", "--ssimulacra2")
    assert 65 <= measured["ssimulacra2"] == pytest.approx(row["ssimulacra2"], abs=0.01)
    assert row["ssimulacra2"] < (67 if suffix == "avif" else 66)
    assert (row["goal"], row["effort"], row["tune"]) == ("min-ssimulacra2 65", effort, "eye")


def test_an_unreachable_score_names_the_best():
    command = "compress", save("a.png", photo(24, 32)), "-o", "b.jpg", "--min-ssimulacra2"
    best = float(re.search(r"has ([\d.]+) in SSIM", error_line(*command, 99.9, status=1))[1])
    assert rows(*command, best)[0]["ssimulacra2"] >= best
    assert "at most 100" in error_line(*command, 101, status=2)
    save("a.png", photo(5, 32))
    assert "8 pixels" in error_line(*command, 50, status=1)


@pytest.mark.parametrize(("tune", "key"), [("eye", "ssimulacra2"), ("psnr", "psnr")])
@pytest.mark.parametrize("name", ["webp", "avif"])
def test_the_libraries_follow_the_tuning_and_never_lose_to_their_plain_file(name, tune, key):
    found = compress(photo(120, 160), bpp=1, format=name, tune=tune, effort="fast")
    assert getattr(found, key) >= getattr(found, f"plain_{key}")
    assert ("tune psnr" in found.settings) == ((name, tune) == ("avif", "psnr"))


@pytest.mark.parametrize("goal", [{"bpp": 1}, {"min_psnr": 30}])
def test_the_plain_file_wins_over_a_worse_one_of_ours(goal, monkeypatch):
    monkeypatch.setattr(search.Search, "lossy", lambda own: [own.coder.smallest(1)])
    assert compress(photo(), **goal).settings == "defaults"


@pytest.mark.parametrize("goal", [{"max_bytes": "3k"}, {"min_ssimulacra2": 85}])
@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_flat_art_becomes_lossless_webp(mode, goal):
    found = compress(image := flat_art(mode=mode), format="webp", effort="fast", **goal)
    assert (found.settings, found.psnr, found.ssimulacra2) == ("lossless", np.inf, 100)
    assert idid_cli.compare(image, Image.open(io.BytesIO(found.data))).psnr == np.inf


def test_webp_with_alpha_avoids_the_method_that_takes_seconds():
    assert "method 5" in compress(sprite(), max_bytes=900, format="webp").settings


def test_the_search_goes_on_past_factors_at_which_the_codec_starves(monkeypatch):
    def estimate(_, factor, settings, near):
        score = {1: 10, 2: 20}.get(factor, 0)
        return Estimate((1, score), factor, settings, 1, is_starved=factor < 2)

    monkeypatch.setattr(StockCoder, "estimate", estimate)
    monkeypatch.setattr(StockCoder, "plain", lambda own, _: own.maker(1, {})(100))
    assert compress(photo(), bpp=1, format="webp", effort="fast").factor == 2


def test_webp_is_not_blurred_for_the_sake_of_its_score():
    found = compress(coffee(), bpp=0.5, format="webp", effort="fast")
    assert found.ssimulacra2 >= found.plain_ssimulacra2
    assert found.gain > -0.5


def test_a_grainy_alpha_is_coded_coarsely():
    image = np.dstack([photo(), noise((64, 96)) // 8 + 200])
    found = compress(image, max_bytes=3500, format="webp", effort="fast", factor=1)
    assert "alpha quality 100" not in found.settings


def test_the_finished_cut_out_is_shrunk_as_downsample_shrinks_it(monkeypatch):
    given, encoded = [], Original.encoded
    monkeypatch.setattr(
        Original, "encoded", lambda *own: given.append(own[1].frames[0].pixels) or encoded(*own)
    )
    compress(sprite()[..., [1, 3]], max_bytes=900, format="avif", factor=2, effort="fast")
    wanted = idid_cli.downsample(sprite()[..., [1, 3]], "browser", strength=0.6)
    assert np.array_equal([pixels for pixels in given if len(pixels) == 32][-1], wanted)


def test_an_estimate_allows_for_the_feedback_to_come():
    """Without that allowance this picture stays at full size, and scores less."""
    image = load(ROOT / "examples/chelsea.png", "RGB")[:192, 100:356]
    free, whole = compress(image, bpp=0.5), compress(image, bpp=0.5, factor=1)
    assert free.factor > 1
    assert free.ssimulacra2 > whole.ssimulacra2


def test_coloured_lines_keep_their_chroma():
    image = np.zeros((48, 64, 3), np.uint8)
    image[::2, ::2, 0] = image[1::2, 1::2, 2] = 220
    assert "4:4:4" in compress(image, bpp=4, factor=1).settings
    assert "4:4:4" not in compress(photo(), bpp=1, factor=1).settings


def test_mozjpeg_repacks_a_rich_file(monkeypatch):
    def size():
        return compress(
            coffee()[:200, :304], bpp=20, quality=97, factor=1, subsampling="444", tune="psnr"
        ).bytes

    repacked = size()
    monkeypatch.setattr(trellis_coder, "REPACK_FROM", np.inf)
    assert repacked < size()


def test_steps_are_fitted_to_the_values_that_they_take(monkeypatch):
    """Every block has one cosine of one strength, so a step that divides it leaves no error."""
    signs = np.where(noise((12, 16)) > 127, 1, -1).repeat(8, axis=0).repeat(8, axis=1)
    wave = np.tile(np.cos((np.arange(8) + 0.5) * np.pi / 8), 16)
    image = np.rint(128 + 7.4 * signs * wave).astype(np.uint8)
    fitted = compress(image, bpp=8, quality=50, factor=1, tune="psnr").psnr
    monkeypatch.setattr(Encoder, "fit_steps", lambda _: None)
    assert fitted > compress(image, bpp=8, quality=50, factor=1, tune="psnr").psnr + 3


def test_a_large_picture_is_surveyed_on_a_sample(monkeypatch):
    sizes, estimate = set(), trellis_coder.TrellisCoder.estimate

    def watched(coder, *arguments):
        sizes.add((coder.original.size, coder.goal.size))
        return estimate(coder, *arguments)

    monkeypatch.setattr(trellis_coder.TrellisCoder, "estimate", watched)
    found = compress(coffee(), max_bytes=20_000, effort="fast")
    ((size, budget),) = sizes
    assert np.prod(size) == pytest.approx(EFFORTS["fast"].sample_pixels, rel=0.15)
    assert budget / np.prod(size) == pytest.approx(20_000 / (600 * 400), rel=0.01)
    assert 19_600 < found.bytes <= 20_000


def test_a_mosaic_covers_the_picture_and_has_no_seams():
    ramp = np.add.outer(np.arange(700) // 7, np.arange(1500) // 10).astype(np.uint8)[..., None]
    sample = mosaic(ramp, 0.2).astype(int)
    assert sample.size == pytest.approx(0.2 * ramp.size, rel=0.25)
    assert (sample.min(), sample.max()) == pytest.approx((0, ramp.max()), abs=20)
    assert max(np.abs(np.diff(sample, axis=axis)).max() for axis in (0, 1)) <= 3


class File:
    def __init__(self, size, score):
        self.size, self.score = size, lambda _: score


@pytest.mark.parametrize("measure", ["psnr", "ssimulacra2"])
def test_projections_favour_what_has_bytes_or_score_in_hand(measure):
    budget, least = Budget(1000, measure), MinimumScore(40, measure)
    for goal, spare in (budget, File(950, 40)), (least, File(1000, 41)):
        exact = goal.projected_rank(File(1000, 40))
        assert exact[:2] == pytest.approx(goal.rank(File(1000, 40))[:2])
        assert goal.projected_rank(spare) > exact < goal.projected_rank(File(1000, 40), saving=0.1)


def test_the_function_gives_the_commands_file_and_row():
    flags = "--for", "browser", "--fit", 80, "--max-bytes", "1k", "--effort", "fast"
    (row,) = rows("compress", save("a.png", photo()), "-o", "b.jpg", *flags)
    found = compress(photo(), fit=80, max_bytes="1k", effort="fast")
    assert found.data == Path("b.jpg").read_bytes()
    figures = {key: value for key, value in vars(found).items() if key != "data"}
    assert figures == {key: row[key] for key in figures}


def test_the_function_keeps_a_profile_and_takes_other_depths():
    image = Image.fromarray(photo())
    image.info["icc_profile"] = icc = ImageCms.ImageCmsProfile(
        ImageCms.createProfile("sRGB")
    ).tobytes()
    found = compress(image, max_bytes=9000, effort="fast")
    assert Image.open(io.BytesIO(found.data)).info["icc_profile"] == icc
    plain = compress(photo(), bpp=2, effort="fast").data
    assert (
        compress(np.moveaxis(photo(), 2, 0) / 255, bpp=2, effort="fast", channel_axis=0).data
        == plain
    )
    with pytest.warns(UserWarning, match="stored at 48x32"):
        idid_cli.compress(photo(), bpp=2, factor=2, effort="fast")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({}, "one budget"),
        ({"bpp": "1"}, "a number"),
        ({"bpp": float("nan")}, "finite"),
        ({"max_bytes": "lots"}, "100k"),
        ({"bpp": 1, "format": "png"}, "JPEG, WebP or AVIF"),
        ({"bpp": 1, "tune": "ear"}, "eye or psnr"),
        ({"bpp": 1, "effort": 3}, "fast or normal"),
        ({"bpp": 1, "quality": 100}, "1 to 99"),
        ({"bpp": 1, "subsampling": "411"}, "420"),
        ({"bpp": 1, "background": (0, 0, 300)}, "0 to 255"),
    ],
)
def test_the_function_refuses_wrong_options(keywords, words):
    with pytest.raises(idid_cli.OptionError, match=words):
        compress(photo(), **keywords)


def test_the_documented_srcset_shows_at_its_size_in_chromium():
    require("chromium")
    page = (ROOT / "docs/compress.md").read_text()
    (markup,) = re.findall(r"```html\n(.*?)\n```", page, re.DOTALL)
    (line,) = re.findall(r"^idid (compress hero.png .*)", page, re.MULTILINE)
    save("hero.png", np.full((600, 900, 3), (200, 30, 30), np.uint8))
    tags = []
    for suffix in "jpg", "webp", "avif":
        words = line.replace('"', "").replace(".jpg", f".{suffix}").split()
        assert {row["width"] for row in rows(*words, "--factor", 4, "--effort", "fast")} == {
            100,
            200,
        }
        tags.append(markup.replace(".jpg", f".{suffix}"))
    style = "<style>body{margin:0;background:#00f}img{display:block}</style>"
    Path("page.html").write_text(f"<!doctype html>{style}{''.join(tags)}")
    output_of(*screenshot_command(Path("page.html"), Path("shot.png").absolute(), (900, 1600)))
    is_picture = load("shot.png", "RGB")[..., 0] > 150
    assert is_picture[:1200, :600].all()
    assert is_picture[:1300].sum() == 1200 * 600
