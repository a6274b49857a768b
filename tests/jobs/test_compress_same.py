"""`compress --format same` makes a folder that can replace the original."""

import gzip
import io
import os
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import png
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageOps, ImageSequence, PngImagePlugin

from tests.features.compress.test_compress import size_in_a_page
from tests.support import (
    WINDOWS,
    error_line,
    files_in,
    idid,
    load,
    noise,
    photo,
    rows,
    save,
    sprite,
    text,
)

SAME = "--format", "same", "--effort", "fast"
SCORE = "--min-ssimulacra2", 80
SECRET = "Secret Street 7"
SVG = b'<svg xmlns="http://www.w3.org/2000/svg"><path d="M0 0h9"/></svg>'
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture
def oxipng():
    if WINDOWS:
        reason = "Wine 8 lacks bcryptprimitives.dll, which oxipng needs"
        return pytest.importorskip("oxipng", reason=reason, exc_type=ImportError)
    return import_module("oxipng")


def exif(orientation=1):
    block = Image.Exif()
    block.update({0x112: orientation, 0x13B: SECRET})
    return block.tobytes()


def animation(path, **options):
    first, *rest = (Image.fromarray(np.roll(photo(24, 32), step, 1)) for step in range(3))
    first.save(path, save_all=True, append_images=rest, duration=70, loop=0, **options)
    return path


def frames_of(path):
    with Image.open(path) as image:
        return [
            (frame.convert("RGBA").tobytes(), frame.info.get("duration"), frame.info.get("loop"))
            for frame in ImageSequence.Iterator(image)
        ]


def format_of(path):
    with Image.open(path) as image:
        return image.format


def data_of(path):
    return Path(path).read_bytes()


def compressed(path, *flags):
    """The result's path, and what was said before the totals."""
    *said, _ = idid("compress", path, "-o", "web/", *SAME, *flags).stderr.splitlines()
    return f"web/{path}", "\n".join(said)


def test_every_picture_of_a_site_arrives_under_its_name_and_no_other_file():
    small = photo(16, 24)
    kinds = {
        "a.jpeg": "JPEG",
        "b.JPG": "JPEG",
        "a.png": "PNG",
        "deep/er/c.webp": "WEBP",
        "d.avif": "AVIF",
        "really-a-jpeg.png": "JPEG",
        "really-a-png.ico": "PNG",
        "really-a-png.svg": "PNG",
        "no-suffix": "JPEG",
        "still.gif": "GIF",
        "favicon.ico": "ICO",
    }
    for name, kind in kinds.items():
        save(f"site/{name}", small, format=kind)
    copies = {"e.svg": SVG, "F.SVG": SVG, "g.svgz": gzip.compress(SVG)}
    for name, data in (copies | {"index.html": SVG, "notes.txt": b"x"}).items():
        Path("site", name).write_bytes(data)
    for suffix in "gif", "png", "webp", "avif":
        animation(f"site/moving.{suffix}")
    moving = [name for name in os.listdir("site") if name.startswith("moving")]
    save("site/print.tif", small)

    *said, totals = idid("compress", "-r", "site", "-o", "web", *SAME, *SCORE).stderr.splitlines()
    assert files_in("web") == sorted([*kinds, *copies, *moving])
    assert {name: format_of(f"web/{name}") for name in kinds} == kinds
    for name in (*copies, *moving, "still.gif", "favicon.ico"):
        assert data_of(f"web/{name}") == data_of(f"site/{name}")
    before, after = (
        [os.path.getsize(f"{folder}/{name}") for name in files_in("web")]
        for folder in ("site", "web")
    )
    assert np.less_equal(after, before).all()
    assert f"{sum(before):,} bytes before, {sum(after):,} after" in totals
    assert any("print.tif: warning: left out" in line for line in said)


def test_a_named_file_of_another_format_is_refused():
    command = "compress", save("a.tif", photo()), "-o", "web/", *SAME, *SCORE
    assert "takes no TIFF" in error_line(*command, status=1)


@pytest.mark.parametrize("output", ["b.jpg", "{name}-{width}.jpg"])
def test_a_name_may_not_claim_another_format(output):
    command = "compress", save("a.png", photo()), "-o", output, *SAME, *SCORE
    assert "--format same" in error_line(*command, status=2)


def test_one_file_takes_its_own_suffix_or_a_pipe():
    Path("a.svg").write_bytes(SVG)
    idid("compress", "a.svg", "-o", "b.svg", *SAME, *SCORE)
    assert data_of("b.svg") == SVG
    data = data_of(save("a.png", photo()))
    piped = idid("compress", "-", "-o", "-", *SAME, *SCORE, stdin=data).stdout_bytes
    assert np.array_equal(load(io.BytesIO(piped)), photo())


def shades(path):
    """By an independent reader, as shares of white."""
    width, height, lines, info = png.Reader(bytes=data_of(path)).asRGBA()
    return np.array(list(lines)).reshape(height, width, 4) / (2 ** info["bitdepth"] - 1)


@settings(max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    kind=st.sampled_from(["L;1", "L;4", "L;8", "L;16", "LA;16", "RGB;8", "RGB;16", "RGBA;8", "P"]),
    size=st.tuples(st.integers(1, 20), st.integers(1, 20)),
    colours=st.sampled_from([2, 16, 2**16]),
    interlace=st.booleans(),
    strip=st.booleans(),
)
def test_a_png_keeps_every_sample_and_does_not_grow(kind, size, colours, interlace, strip):
    mode, _, bits = kind.partition(";")
    depth = int(bits or 4)
    samples = noise((size[1], size[0] * len(mode)), np.uint16).astype(int) % min(colours, 2**depth)
    options = {"greyscale": mode[0] == "L", "alpha": "A" in mode}
    if mode == "P":
        options = {"palette": list(map(tuple, noise((16, 4)).tolist()))}
    with open("a.png", "wb") as file:
        png.Writer(*size, bitdepth=depth, interlace=interlace, **options).write(
            file, samples.tolist()
        )
    result, _ = compressed("a.png", *SCORE, "--overwrite", *["--strip"] * strip)
    assert np.allclose(shades(result), shades("a.png"), rtol=0, atol=1e-9)
    assert os.path.getsize(result) <= os.path.getsize("a.png")


@pytest.mark.parametrize("pixels", [photo(), sprite(), text()], ids=["photo", "sprite", "text"])
def test_a_png_is_as_small_as_by_oxipng(pixels, oxipng):
    (row,) = rows("compress", save("a.png", pixels), "-o", "b.png", "--format", "same", *SCORE)
    oxipng.optimize("a.png", "peer.png", level=2)
    assert (row["format"], row["settings"]) == ("png", "lossless")
    assert row["bytes"] <= 1.03 * os.path.getsize("peer.png")
    assert row["bytes"] < row["input_bytes"] == os.path.getsize("a.png")


def test_a_png_arrives_where_oxipng_does_not_load(monkeypatch):
    monkeypatch.setitem(sys.modules, "oxipng", None)
    result, said = compressed(save("a.png", photo()), *SCORE)
    assert data_of(result) == data_of("a.png")
    assert "oxipng does not load" in said


@pytest.mark.parametrize("strip", [False, True])
def test_a_png_loses_its_metadata_only_to_strip(strip):
    (notes := PngImagePlugin.PngInfo()).add_text("Author", SECRET)
    save("a.png", photo(), pnginfo=notes, exif=exif())
    result, _ = compressed("a.png", *SCORE, *["--strip"] * strip)
    assert data_of(result).count(SECRET.encode()) == (0 if strip else 2)


@pytest.mark.parametrize(
    ("name", "goal"), [("a.png", SCORE), ("a.jpg", ("--bpp", 9)), ("a.webp", ("--bpp", 9))]
)
def test_strip_drops_an_srgb_profile_where_the_coded_pixels_stay(name, goal):
    result, _ = compressed(save(name, photo(), icc_profile=SRGB), *goal, "--strip")
    assert np.array_equal(load(result), load(name))
    with Image.open(result) as image:
        assert not image.info.get("icc_profile")


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "avif"])
def test_strip_holds_for_an_animation(suffix):
    xmp = f'<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="{SECRET}"/>'.encode()
    name = animation(f"a.{suffix}", exif=exif(), comment=SECRET, xmp=xmp)
    result, said = compressed(name, *SCORE, "--strip")
    assert SECRET.encode() in data_of(name)
    assert SECRET.encode() not in data_of(result)
    assert (frames_of(result), said) == (frames_of(name), "")
    assert os.path.getsize(result) <= os.path.getsize(name)


def test_what_strip_cannot_reach_is_said():
    Path("a.svg").write_bytes(SVG)
    assert "--strip does not" in compressed("a.svg", *SCORE, "--strip")[1]
    turned = animation("a.png", exif=exif(orientation=6))
    assert "cannot remove its EXIF" in compressed(turned, *SCORE, "--strip")[1]
    icon = data_of(save("icon.png", photo(16, 16), exif=exif()))
    entry = b"\x10\x10\0\0\1\0\x20\0" + len(icon).to_bytes(4, "little") + b"\x16\0\0\0"
    Path("a.ico").write_bytes(b"\0\0\1\0\1\0" + entry + icon)
    assert "--strip does not" in compressed("a.ico", *SCORE, "--strip")[1]


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
@pytest.mark.parametrize(
    "flags",
    ["--min-ssimulacra2 100", "--min-psnr 55 --factor 1", "--bpp 24 --quality 99 --tables tuned"],
)
def test_a_poor_file_does_not_grow_and_is_still_stripped(suffix, flags):
    name = save(f"a.{suffix}", photo(32, 48), quality=10, exif=exif())
    result, said = compressed(name, *flags.split(), "--strip")
    assert os.path.getsize(result) <= os.path.getsize(name)
    assert SECRET.encode() not in data_of(result)
    assert np.array_equal(load(result), load(name))
    assert not said


def test_a_cmyk_jpeg_does_not_grow_and_is_still_stripped():
    Image.fromarray(photo(32, 48)).convert("CMYK").save("a.jpg", quality=5, exif=exif())
    result, said = compressed("a.jpg", "--min-psnr", 99, "--strip")
    assert SECRET.encode() not in data_of(result)
    assert (frames_of(result), said) == (frames_of("a.jpg"), "")


def test_what_a_png_loses_without_strip_is_said():
    Path("a.png").write_bytes(data_of(save("a.png", photo())) + SECRET.encode())
    assert "left out of the PNG: data after the picture" in compressed("a.png", *SCORE)[1]


@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize("strip", [False, True])
def test_a_turned_picture_stays_upright(suffix, strip):
    name = save(f"a.{suffix}", photo(29, 45), quality=10, exif=exif(orientation=6))
    result, _ = compressed(name, "--min-psnr", 45, *["--strip"] * strip)
    with Image.open(result) as image:
        assert ImageOps.exif_transpose(image).size == (29, 45)
    assert (SECRET.encode() in data_of(result)) != strip
    assert strip or os.path.getsize(result) <= os.path.getsize(name)


def test_a_rerun_beside_the_inputs_knows_its_resized_png():
    save("site/a.png", photo())
    command = "compress", "site", "-o", "site/{name}-{width}", "--fit", "24,48", *SAME, *SCORE
    first, again = idid(*command), idid(*command, "--overwrite")
    assert files_in("site") == ["a-24.png", "a-48.png", "a.png"]
    assert again.stdout == first.stdout
    assert "no proof" not in again.stderr


def test_the_totals_are_of_what_this_run_wrote():
    save("site/a.png", photo())
    Path("site/b.svg").write_bytes(SVG)
    command = "compress", "site", "-o", "web", *SAME, *SCORE, "--update", "--list-skipped"
    idid(*command)
    os.remove("web/b.svg")
    assert f"1 file: {len(SVG)} bytes before, {len(SVG)} after" in idid(*command).stderr
    assert [row["skipped"] for row in rows(*command)] == [True, True]


def test_a_spacer_too_small_for_a_score_arrives():
    result, _ = compressed(save("a.avif", photo(1, 1)), *SCORE, "--strip")
    assert data_of(result) == data_of("a.avif")


@pytest.mark.parametrize(
    ("suffix", "viewer", "is_smaller"),
    [("jpg", "browser", True), ("jpg", "bicubic", False), ("webp", "browser", False)],
)
def test_a_picture_is_stored_smaller_only_if_a_bare_img_shows_it_whole(suffix, viewer, is_smaller):
    blurred = np.asarray(Image.fromarray(photo(12, 18)).resize((288, 192), Image.BICUBIC))
    name = save(f"a.{suffix}", blurred, quality=98)
    result, _ = compressed(name, "--max-bytes", 1000, "--for", viewer, "--tune", "psnr")
    assert (load(result).shape != blurred.shape) == is_smaller
    assert suffix != "jpg" or size_in_a_page(result) == (288, 192)


def test_our_own_small_file_keeps_the_size_that_browsers_show():
    flags = "--factor", 2, "--bpp", 2, "--effort", "fast"
    idid("compress", save("a.png", photo()), "-o", "b.jpg", *flags)
    result, _ = compressed("b.jpg", "--max-bytes", 600)
    assert size_in_a_page(result) == (48, 32)


def test_a_jpeg_that_asks_for_half_its_size_goes_on_asking():
    block = Image.Exif()
    block.update({0x11A: 144, 0x11B: 144, 0x128: 2})
    block.get_ifd(0x8769).update({0xA002: 48, 0xA003: 32})
    result, _ = compressed(save("a.jpg", photo(), quality=98, exif=block), *SCORE, "--strip")
    assert size_in_a_page(result) == (48, 32)


def test_a_png_is_resized_and_an_animation_is_said_not_to_be():
    result, _ = compressed(save("a.png", photo()), *SCORE, "--fit", 48)
    expected = Image.fromarray(photo()).resize((48, 32), Image.LANCZOS)
    assert np.abs(load(result).astype(int) - expected).mean() < 0.5
    result, said = compressed(animation("a.gif"), *SCORE, "--fit", 16)
    assert data_of(result) == data_of("a.gif")
    assert "keeps its size of 32x24" in said


def test_a_png_over_the_budget_arrives_and_is_said():
    result, said = compressed(save("a.png", photo()), "--max-bytes", 1000)
    assert np.array_equal(load(result), photo())
    assert "over the budget of 1,000" in said


def test_other_formats_name_it_where_they_do_harm():
    command = "compress", "-o", "web/", "--overwrite", "--effort", "fast", *SCORE
    said = idid(*command, save("a.png", sprite())).stderr
    assert "flattened" in said
    assert "--format same" in said
    save("b.png", text(48, 96) > 128)
    (line,) = idid(*command, "b.png", "--factor", 1).stderr.splitlines()
    sizes = map(os.path.getsize, ("b.png", "web/b.jpg"))
    assert "grew from {:,} to {:,} bytes; with --format same".format(*sizes) in line
    assert "--format same" in error_line(*command, animation("c.gif"), status=1)
