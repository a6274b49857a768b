import os
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import GifImagePlugin, Image, ImageDraw, ImageFont, ImageSequence

from idid_cli import downsample
from tests.file_support import by_magick, copied, halved, magick, palette_image, written
from tests.support import (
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
)

DURATIONS = [30, 120, 70]


def animation(path, frames=None, **options):
    first, *rest = map(Image.fromarray, frames or [np.roll(photo(), 9 * n, 1) for n in range(3)])
    first.save(path, save_all=True, append_images=rest, **{"duration": DURATIONS, **options})
    return path


def played(path, mode="RGB"):
    with Image.open(path) as image:
        frames = [
            (np.asarray(f.convert(mode)), f.info.get("duration"))
            for f in ImageSequence.Iterator(image)
        ]
        return (
            [pixels for pixels, _ in frames],
            [duration for _, duration in frames],
            image.info.get("loop"),
        )


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
@pytest.mark.parametrize("loop", [0, 1, 4])
def test_frames_timing_and_loops_are_kept(suffix, loop):
    idid("downsample", animation(f"a.{suffix}", loop=loop))
    frames, durations, loops = played(f"a.down.{suffix}")
    assert (durations, loops) == (DURATIONS, loop)
    for ours, source in zip(frames, played(f"a.{suffix}")[0], strict=True):
        assert psnr(ours, downsample(source) + 1e-3) > 29


def test_a_gif_that_plays_once_stays_so():
    idid("downsample", animation("a.gif"))
    assert played("a.down.gif")[2] is None
    idid("downsample", "a.gif", "-o", "b.webp")
    assert played("b.webp")[2] == 1


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "avif"])
def test_frames_that_become_equal_are_not_merged(suffix):
    frames = [np.full((32, 32, 3), 100, np.uint8) for _ in DURATIONS]
    frames[1][5, 5] = 101
    idid("downsample", animation("a.png", frames), "--factor", 8, "-o", f"b.{suffix}")
    assert played(f"b.{suffix}")[1] == DURATIONS


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_a_moving_sprite_leaves_no_trail(suffix):
    frames = [np.roll(sprite(), 20 * n, 1) for n in range(3)]
    idid("downsample", animation("a.png", frames), "-o", f"b.{suffix}")
    for ours, source in zip(played(f"b.{suffix}", "RGBA")[0], frames, strict=True):
        assert np.array_equal(ours[..., 3] >= 128, downsample(source)[..., 3] >= 128)


def test_apng_blending_and_its_poster():
    layers = [
        np.full((4, 4, 4), c, np.uint8)
        for c in ((9, 9, 9, 255), (255, 0, 0, 255), (0, 0, 255, 102))
    ]
    animation("a.png", layers, duration=50, default_image=True, blend=1)
    idid("downsample", "a.png")
    assert Image.open("a.down.png").info["default_image"]
    colours = [frame[0, 0].tolist() for frame in played("a.down.png", "RGBA")[0]]
    assert colours == [[9, 9, 9, 255], [255, 0, 0, 255], [153, 0, 102, 255]]


def test_tiff_pages_of_different_kinds_come_back():
    pages = [photo(31, 45), noise((20, 11), np.uint16)]
    with tifffile.TiffWriter("a.tif") as tiff:
        for page in pages:
            tiff.write(page)
    idid("downsample", "a.tif")
    for page, small in zip(pages, tifffile.TiffFile("a.down.tif").pages, strict=True):
        assert largest_difference(small.asarray(), downsample(page)) == 0
    idid("upsample", "a.down.tif", "-o", "b.tif")
    assert [page.shape for page in tifffile.TiffFile("b.tif").pages] == [(31, 45, 3), (20, 11)]
    assert rows("compare", "a.tif", "b.tif")[0]["psnr"] == rows("roundtrip", "a.tif")[1]["psnr"]
    assert "different sizes" in error_line("downsample", "a.tif", "-o", "c.png", status=1)


def test_a_phones_second_picture_is_not_a_frame():
    animation("a.jpg", [photo(), photo(16, 16)], format="MPO")
    idid("downsample", "a.jpg")
    assert (Image.open("a.down.jpg").format, len(read("a.down.jpg").frames)) == ("JPEG", 1)


def test_frames_are_never_dropped_in_silence():
    assert "3 frames" in error_line("downsample", animation("a.gif"), "-o", "b.jpg", status=1)


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "tif"])
def test_limits_and_truncation_cover_all_frames(suffix):
    path = Path(animation(f"a.{suffix}"))
    assert "18,432 pixels" in error_line("downsample", path, "--max-pixels", 13000, status=1)
    whole = path.read_bytes()
    for share in (0.34, 0.5, 0.67, 0.95):
        path.write_bytes(whole[: int(len(whole) * share)])
        assert "truncated" in error_line("downsample", path, status=1)


def walking_square(count=12):
    """A GIF as optimisers leave it: a still background, then small patches."""
    frames = [photo(108, 160) for _ in range(count)]
    for number, frame in enumerate(frames):
        frame[40:50, 8 + 10 * number :][:, :10] = 255, 0, 0
    palette = Image.fromarray(frames[0]).quantize(128)
    first, *rest = (Image.fromarray(f).quantize(palette=palette, dither=0) for f in frames)
    first.save("a.gif", save_all=True, append_images=rest, duration=50, loop=0)
    return "a.gif"


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_still_areas_stay_still_and_cost_nothing(suffix):
    halved(walking_square(), f"b.{suffix}")
    frames = np.array(played(f"b.{suffix}")[0]).astype(int)
    still = np.delete(frames, np.s_[12:34], axis=1)
    assert (still == still[0]).all()
    for ours, source in zip(frames, played("a.gif")[0], strict=True):
        assert psnr(ours, downsample(source) + 1e-3) > 30
    halved(save("first.png", played("a.gif")[0][0]), f"still.{suffix}")
    assert os.path.getsize(f"b.{suffix}") < 3 * os.path.getsize(f"still.{suffix}")


def test_a_gif_is_about_as_small_as_imagemagicks():
    magick(walking_square(), "-coalesce", "-resize", "50%", "-layers", "optimize", "theirs.gif")
    halved("a.gif", "b.gif")
    assert os.path.getsize("b.gif") < 1.5 * os.path.getsize("theirs.gif")


def test_a_new_scene_gets_its_own_colours():
    scenes = [
        noise((80, 80, 3), seed=n) // 4 + np.uint8([64 * (n % 4), 96 * (n // 4), 0])
        for n in range(8)
    ]
    copied(animation("a.png", scenes, duration=50), "b.gif")
    assert min(psnr(*pair) for pair in zip(played("b.gif")[0], scenes, strict=True)) > 37


def gif_bytes(size, patches):
    """From (indices, corner, options), with one palette."""
    data = b"GIF89a" + struct.pack("<HHBxx", *size, 0xF2) + noise((8, 3)).tobytes()
    for indices, corner, options in patches:
        data += b"".join(GifImagePlugin.getdata(Image.fromarray(indices), corner, **options))
    return data + b";"


@settings(suppress_health_check=list(HealthCheck), max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 9), st.integers(0, 7), st.integers(1, 3), st.sampled_from([None, 0, 3])
        ),
        min_size=2,
        max_size=5,
    )
)
def test_gif_patches_are_put_together_as_imagemagick_does_and_written_back_the_same(steps):
    patches = []
    for number, (left, top, disposal, clear) in enumerate(steps):
        options = {"disposal": disposal} | ({} if clear is None else {"transparency": clear})
        shape, corner = ((6, 7), (left, top)) if number else ((10, 12), (0, 0))
        patches.append((noise(shape, seed=number) % 8, corner, options))
    written("a.gif", gif_bytes((12, 10), patches))
    copied("a.gif", "b.gif")
    copied("a.gif", "b.png")
    shown = [
        by_magick(path, 10, 12, "-background", "none", "-alpha", "set", "-coalesce")
        for path in ("a.gif", "b.gif")
    ]
    shown += [np.array(played(path, "RGBA")[0]) for path in ("b.gif", "b.png")]
    for frames in shown:
        assert np.array_equal(frames * (frames[..., 3:] > 0), shown[0] * (shown[0][..., 3:] > 0))


def test_transparency_that_starts_in_a_later_frame():
    half = np.repeat(np.uint8([[1, 0]]), 4, axis=1).repeat(8, axis=0)
    patches = [(half | 2, (0, 0), {"disposal": 2}), (half, (0, 0), {"transparency": 0})]
    copied(written("a.gif", gif_bytes((8, 8), patches)), "b.gif")
    assert [frame[0, :, 3].tolist() for frame in played("b.gif", "RGBA")[0]] == [
        [255] * 8,
        [255] * 4 + [0] * 4,
    ]


def test_a_gif_frame_that_ends_early_is_an_error():
    data = gif_bytes((8, 8), [(noise((4, 8)) % 8, (0, 0), {})])
    taller = data.replace(
        struct.pack("<B4H", 0x2C, 0, 0, 8, 4), struct.pack("<B4H", 0x2C, 0, 0, 8, 8)
    )
    assert "truncated" in error_line("downsample", written("a.gif", taller), status=1)


def test_a_gif_without_its_trailer():
    whole = Path(animation("a.gif")).read_bytes()
    assert "end marker" in halved(written("a.gif", whole[:-1]), "b.gif")
    assert len(played("b.gif")[0]) == 3
    assert "truncated" in error_line("downsample", written("a.gif", whole[:-30]), status=1)


@pytest.mark.parametrize("suffix", ["png", "gif"])
@pytest.mark.parametrize("clear", [{}, {"transparency": 0}])
def test_a_palette_logo_does_not_triple(suffix, clear):
    logo = Image.new("P", (480, 240))
    logo.putpalette([255, 255, 255, 200, 20, 30, 10, 40, 160, 250, 200, 0])
    draw = ImageDraw.Draw(logo)
    draw.ellipse((20, 20, 220, 220), 1, 3, 9)
    draw.text((170, 70), "Example", 2, ImageFont.load_default(75))
    logo.save(f"a.{suffix}", optimize=True, **clear)
    halved(f"a.{suffix}", f"b.{suffix}")
    halved(f"a.{suffix}", f"full.{suffix}", "--quality", 100)
    assert os.path.getsize(f"b.{suffix}") < 2.5 * os.path.getsize(f"a.{suffix}")
    assert (
        psnr(
            *(
                over(load(f"{name}.{suffix}", "RGBA"), 128 + n / 999)
                for n, name in enumerate(["b", "full"])
            )
        )
        > 36
    )
    if suffix == "png":
        assert np.array_equal(
            load("full.png"), downsample(load("a.png", "RGBA" if clear else "RGB"))
        )


@pytest.mark.parametrize(("source", "raised"), [("a.webp", 20), ("a.gif", 100)])
def test_gif_delays_that_browsers_would_not_play_are_raised_and_said(source, raised):
    first, *rest = map(Image.fromarray, noise((3, 8, 8, 3)))
    first.save(source, save_all=True, append_images=rest, duration=[10, 20, 50])
    assert f"get {raised} ms" in halved(source, "b.gif")
    delays = [frame.info["duration"] for frame in ImageSequence.Iterator(Image.open("b.gif"))]
    assert delays == [raised, 20, 50]
    assert " ms" not in halved("b.gif", "c.gif")


def test_pages_get_the_delay_that_browsers_would_give_them():
    first, second = map(Image.fromarray, noise((2, 8, 8, 3)))
    first.save("a.tif", save_all=True, append_images=[second])
    assert "get 100 ms" in halved("a.tif", "b.gif")
    assert Image.open("b.gif").info["duration"] == 100


def test_a_palette_mask_is_pointed_to_labels_and_not_to_quality():
    classes = np.asarray(Image.fromarray(noise((9, 9)) // 32).resize((500, 500), Image.NEAREST))
    palette_image(classes, noise((8, 3))).save("a.png", optimize=True)
    said = halved("a.png", "b.png")
    assert Image.open("b.png").mode == "P"
    assert "--labels" in said and "--quality" not in said
