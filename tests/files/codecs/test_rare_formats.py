"""The formats that are only read, and JPEG XL and Radiance HDR."""

import struct
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pytest
from PIL import Image

from tests.file_support import (
    PROFILE,
    by_magick,
    copied,
    halved,
    magick,
    run,
    tagged,
    tags,
    with_libjxl,
    written,
)
from tests.support import (
    error_line,
    idid,
    largest_difference,
    load,
    noise,
    photo,
    pixels_of,
    psnr,
    read,
    save,
    sprite,
)

ONLY_READ = ["jp2", "j2k", "dds", "ico", "psd", "qoi", "pcx"]


def psd_bytes(planes, mode=3, resources=b"", layers=b""):
    header = struct.pack(">4sH6xHIIHH", b"8BPS", 1, *planes.shape, 8 * planes.itemsize, mode)
    sections = b"".join(struct.pack(">I", len(part)) + part for part in (b"", resources, layers))
    return header + sections + bytes(2) + planes.astype(planes.dtype.newbyteorder(">")).tobytes()


def example(suffix):
    pixels = photo(64, 64)
    if suffix == "psd":
        return written("a.psd", psd_bytes(np.moveaxis(pixels, 2, 0)))
    return save(f"a.{suffix}", pixels, **{"sizes": [(64, 64)]} if suffix == "ico" else {})


@pytest.mark.parametrize("suffix", ONLY_READ)
def test_pixels_limit_and_truncation(suffix):
    path = example(suffix)
    copied(path, "b.png")
    assert np.array_equal(load("b.png", "RGB"), photo(64, 64))
    assert "4,096 pixels" in error_line("downsample", path, "--max-pixels", 4095, status=1)
    whole = Path(path).read_bytes()
    for length in (20, len(whole) // 2, len(whole) - 40):
        assert path in error_line(
            "downsample", written(path, whole[:length]), "-o", "c.png", status=1
        )


@pytest.mark.parametrize("suffix", ONLY_READ)
def test_a_format_that_is_not_written_gives_png_with_a_note(suffix):
    assert "PNG" in halved(example(suffix), "out/")
    assert Image.open("out/a.png").size == (32, 32)
    assert (
        idid("downsample", "-", stdin=Path(f"a.{suffix}").read_bytes()).stdout_bytes[1:4] == b"PNG"
    )


@pytest.mark.parametrize(
    "making",
    [
        "a.jp2",
        "-compress RLE a.psd",
        "-define dds:compression=dxt5 -define dds:mipmaps=0 a.dds",
        "-define dds:compression=none -define dds:mipmaps=0 a.dds",
        "a.ico",
        "-alpha off -colors 200 a.pcx",
        "-alpha off -colorspace gray a.psd",
    ],
)
def test_as_imagemagick_writes_and_reads_them(making):
    magick(save("a.png", sprite()), *making.split())
    path = making.split()[-1]
    copied(path, "b.png")
    theirs, ours = by_magick(f"{path}[0]", 64, 64)[0], load("b.png", "RGBA")
    if "RLE" in making:
        # It writes straight colour, and reads its own file as if that lay on white.
        theirs = sprite()
    assert largest_difference(ours[..., 3], theirs[..., 3]) <= 1
    assert largest_difference(ours[theirs[..., 3] > 99], theirs[theirs[..., 3] > 99]) <= 2


@pytest.mark.parametrize(("bits", "channels"), [(16, 3), (12, 1), (16, 4), (4, 1)])
def test_jpeg_2000_keeps_its_depth(bits, channels):
    samples = (noise((40, 40, channels), np.uint16) >> (16 - bits)).astype(
        "u2" if bits > 8 else "u1"
    )
    written(
        "a.jp2", imagecodecs.jpeg2k_encode(samples.squeeze(), bitspersample=bits, reversible=True)
    )
    white = np.iinfo(samples.dtype).max
    assert largest_difference(pixels_of("a.jp2"), samples * (white / (2**bits - 1))) <= 0.5


def test_jpeg_2000s_metadata_arrives():
    tagged(example("jp2"), "XMP:Rights=(c) Ann", "EXIF:Artist=Ann", "IPTC:By-line=Bob")
    assert not halved("a.jp2", "b.jpg")
    found = tags("b.jpg")
    assert [found[n] for n in ("XMP:Rights", "EXIF:Artist", "IPTC:By-line")] == [
        "(c) Ann",
        "Ann",
        "Bob",
    ]


def test_a_psd_keeps_its_depth_and_profile_and_says_the_rest():
    planes = noise((4, 8, 9), np.uint16)
    resources = b"".join(
        struct.pack(">4sH2xI", b"8BIM", number, len(body)) + body
        for number, body in ((1039, PROFILE), (1006, b"\7Alpha 1"))
    )
    written("a.psd", psd_bytes(planes, resources=resources, layers=struct.pack(">Ih", 2, 3)))
    assert "layers, saved channels" in copied("a.psd", "b.png")
    assert np.array_equal(cv2.imread("b.png", -1)[..., ::-1], np.moveaxis(planes[:3], 0, 2))
    assert Image.open("b.png").info["icc_profile"] == PROFILE


def test_other_sizes_and_faces_are_not_dropped_in_silence():
    assert "smaller icons" in copied(save("a.ico", sprite(), sizes=[(16, 16), (64, 64)]), "b.png")
    assert Image.open("b.png").size == (64, 64)
    data = bytearray(Path(example("dds")).read_bytes())
    data[28] = 7
    assert "mipmaps" in copied(written("a.dds", data), "b.png")
    data[113] |= 2
    assert "cube map" in error_line("downsample", written("a.dds", data), "-o", "b.png", status=1)


def test_a_bc6h_texture_stays_float():
    data = bytearray(Path(example("dds")).read_bytes()[:128])
    data[80:88] = b"\4\0\0\0DX10"
    # Mode 11: ten bits for each of six end points, here all the same.
    block = (3 | sum(600 << 5 + 10 * n for n in range(6))).to_bytes(16, "little")
    pixels = pixels_of(written("a.dds", data + struct.pack("<5I", 95, 3, 0, 1, 0) + block * 256))
    assert pixels.shape == (64, 64, 3)
    assert np.allclose(pixels, np.uint16(((600 << 6) + 32) * 31 >> 6).view(np.float16))


def test_a_large_qoi():
    pixels = np.tile(sprite(), (9, 9, 1))
    assert np.array_equal(pixels_of(written("a.qoi", imagecodecs.qoi_encode(pixels))), pixels)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_jpeg_xl_is_lossless_on_request_and_when_its_source_was(dtype, channels):
    samples = noise((9, 12, channels), dtype)
    samples[..., -1] = 1 if dtype == np.float32 else np.iinfo(dtype).max
    written("a.jxl", imagecodecs.jpegxl_encode(samples.squeeze(), lossless=True, effort=1))
    assert not copied("a.jxl", "b.jxl")
    found = np.atleast_3d(imagecodecs.jpegxl_decode(Path("b.jxl").read_bytes()))
    assert found.dtype == dtype and np.allclose(found, samples, rtol=0, atol=1e-6)


def test_ffmpeg_reads_our_jpeg_xl():
    copied(tagged("a.png", "EXIF:Artist=Ann"), "b.jxl")
    with_libjxl("-i", "b.jxl", "c.png")
    assert 33 < psnr(load("c.png", "RGB"), photo()) < 60


def test_an_animated_jpeg_xl_keeps_its_frames():
    frames = noise((3, 10, 12, 3))
    written("a.jxl", imagecodecs.jpegxl_encode(frames, lossless=True, effort=1))
    assert np.array_equal([frame.pixels for frame in read("a.jxl").frames], frames)
    assert "360 pixels" in error_line("downsample", "a.jxl", "--max-pixels", 359, status=1)


def test_radiance_hdr():
    light = photo().astype(np.float32) + 100
    cv2.imwrite("a.hdr", light[..., ::-1])
    assert not halved("a.hdr", "b.hdr")
    idid("upsample", "b.hdr", "-o", "c.hdr")
    assert psnr(cv2.imread("c.hdr", -1)[..., ::-1], light) > 28
    flipped = Path("a.hdr").read_bytes().replace(b"-Y 64 +X", b"+Y 64 +X")
    assert np.array_equal(pixels_of(written("d.hdr", flipped)), pixels_of("a.hdr")[::-1])
    np.save("narrow.npy", light[:3, :5] - 350)
    assert "negative" in copied("narrow.npy", "e.hdr")
    assert (
        largest_difference(cv2.imread("e.hdr", -1)[..., ::-1], np.maximum(light[:3, :5] - 350, 0))
        <= 1
    )


def test_a_subsampled_jpeg_2000_of_odd_size():
    run("ffmpeg", "-i", save("a.png", photo(63, 95)), "-pix_fmt", "yuv420p", "a.jp2")
    assert largest_difference(pixels_of("a.jp2"), by_magick("a.jp2", 63, 95)[0, ..., :3]) <= 24
