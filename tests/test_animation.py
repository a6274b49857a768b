from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from idid_cli import downsample
from support import error_line, idid, largest_difference, noise, photo, psnr, read, rows, sprite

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
