"""Each kind of colour description, from each format to each, as a colour-managed reader shows it.

The reader here is Little CMS through Pillow for profiles, and the published formulas for the rest.
"""

import io
import re
import struct
from functools import cache
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import png
import pytest
import tifffile
from PIL import Image, ImageCms

from idid_cli.core.samples import to_linear
from idid_cli.files import colour_conversion
from idid_cli.files.codecs import libjxl
from idid_cli.files.picture import Frame, Metadata, Picture
from tests.file_support import PROFILE, copied, png_bytes, png_chunk, write, written
from tests.files.metadata.conflicts import ADOBE_RGB, LINEAR_GREY, P3_POINTS, SRGB_POINTS
from tests.jxl_support import jxl_file
from tests.support import idid, largest_difference, load, noise, pixels_of, read, save

TARGETS = ["png", "jpg", "tif", "webp", "avif", "heic", "jxl", "gif", "bmp", "ppm", "tga"]
SIDE = 16
MIDDLES = np.s_[SIDE // 2, SIDE // 2 :: SIDE]


def swatches(*colours):
    return np.array([colours], np.uint8).repeat(SIDE, 0).repeat(SIDE, 1)


RGB = swatches((170, 100, 80), (135, 160, 110), (120, 120, 190), (60, 60, 60))
GREY = swatches(60, 92, 140, 200)
OPAQUE_GREY = np.dstack([GREY, np.full_like(GREY, 255)])


def to_xyz(points):
    x, y = np.reshape(points, (4, 2)).T
    white, primaries = np.split(np.array([x, y, 1 - x - y]) / y, [1], axis=1)
    return primaries * np.linalg.solve(primaries, white).T


def by_formula(pixels, points=SRGB_POINTS, gamma=None):
    values = pixels / 255
    light = values**gamma if gamma else ((values + 0.055) / 1.055) ** 2.4
    light = light @ np.linalg.solve(to_xyz(SRGB_POINTS), to_xyz(points)).T
    return 255 * (1.055 * light ** (1 / 2.4) - 0.055)


def by_profile(image, profile, coded_grey):
    # A viewer passes over a profile for other channels than the file codes.
    assert (profile[16:20] == b"GRAY") == coded_grey
    image, srgb = image.convert("L" if coded_grey else "RGB"), ImageCms.createProfile("sRGB")
    options = {"outputMode": "RGB", "flags": ImageCms.Flags.NOOPTIMIZE}
    return np.asarray(ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, **options))


def opened(path):
    """The image, its profile, and whether grey is what is coded."""
    data = Path(path).read_bytes()
    if path.endswith("jxl"):
        # libjxl makes a profile of whatever the header says.
        outline = libjxl.outline(data, 1) or pytest.skip("libjxl's functions are out of reach")
        image = Image.fromarray(imagecodecs.jpegxl_decode(data))
        return image, outline.profile, image.mode.startswith("L")
    image = pillow_heif.open_heif(path).to_pillow() if path.endswith("heic") else Image.open(path)
    profile, grey = image.info.get("icc_profile"), image.mode.startswith("L")
    if path.endswith("avif"):
        grey = bool(data[data.index(b"av1C") + 6] & 0x10)
    elif path.endswith("heic"):
        grey = data[data.index(b"hvcC") + 20] & 3 == 0
    elif path.endswith("bmp") and data[70:74] == b"DEBM":
        profile, grey = data[14 + int.from_bytes(data[126:130], "little") :], False
    return image, profile, grey


def shown(path):
    """The middle of each swatch, in sRGB."""
    image, profile, grey = opened(path)
    data, pixels = Path(path).read_bytes(), np.asarray(image.convert("RGB"))
    chunks = dict(png.Reader(bytes=data).chunks()) if path.endswith("png") else {}
    points = re.search(rb"cICP(.)(.)|nclx\0(.)\0(.)", data, re.S)
    if profile and b"cICP" not in chunks:
        pixels = by_profile(image, profile, grey)
    elif points:
        primaries, curve = (ord(number) for number in points.groups() if number)
        named = {1: SRGB_POINTS, 2: SRGB_POINTS, 12: P3_POINTS}[primaries]
        pixels = by_formula(pixels, named, {2: None, 8: 1, 13: None}[curve])
    elif b"gAMA" in chunks:
        stored = np.frombuffer(chunks.get(b"cHRM", b""), ">u4") / 1e5
        gamma = 1e5 / int.from_bytes(chunks[b"gAMA"])
        pixels = by_formula(pixels, stored if len(stored) else SRGB_POINTS, gamma)
    elif path.endswith(("jpg", "tif")) and b"R03\0" in data:
        pixels = by_profile(image, ADOBE_RGB, False)
    return pixels[MIDDLES]


def with_profile(suffix, pixels, profile):
    path = f"a.{suffix}"
    if suffix == "jxl":
        return jxl_file([pixels], profile=profile)
    if suffix == "heic":
        pillow_heif.from_pillow(Image.fromarray(pixels)).save(path, quality=-1, icc_profile=profile)
    elif suffix in ("bmp", "gif"):
        picture = Picture([Frame(pixels, False)], Metadata(icc=profile), format=suffix)
        assert not write(picture, path)
    else:
        subsampling = {"avif": "4:4:4" if pixels.ndim == 3 else "4:0:0"}.get(suffix, 0)
        options = {"quality": 100, "lossless": True, "subsampling": subsampling}
        save(path, pixels, icc_profile=profile, **options if suffix != "tif" else {})
    return path


def with_p3(suffix):
    if suffix == "png":
        return written("a.png", png_bytes(png_chunk(b"cICP", bytes([12, 13, 0, 1])), pixels=RGB))
    if suffix == "jxl":
        return jxl_file([RGB], primaries=11)
    if suffix == "avif":
        return written("a.avif", imagecodecs.avif_encode(RGB, 99, primaries=12, transfer=13))
    image = pillow_heif.from_pillow(Image.fromarray(RGB))
    image.save("a.heic", quality=-1, color_primaries=12, transfer_characteristics=13)
    return "a.heic"


def with_gamma(gamma, points=None, pixels=RGB):
    chunks = png_chunk(b"gAMA", struct.pack(">I", round(1e5 / gamma)))
    if points:
        chunks += png_chunk(b"cHRM", struct.pack(">8I", *(round(1e5 * n) for n in points)))
    return written("a.png", png_bytes(chunks, pixels=pixels))


def with_camera_mark():
    exif = Image.Exif()
    exif[0x8769] = {0xA001: 65535, 0xA005: {1: "R03"}}
    return save("a.jpg", RGB, exif=exif, quality=100, subsampling=0)


@cache
def as_adobe_rgb():
    return by_profile(Image.fromarray(RGB), ADOBE_RGB, False)


def as_linear_grey():
    return by_formula(np.dstack([GREY] * 3), gamma=1)


SOURCES = {
    **{
        f"profile {s}": (lambda s=s: with_profile(s, RGB, ADOBE_RGB), as_adobe_rgb)
        for s in ("png", "jpg", "tif", "webp", "avif", "heic", "jxl", "bmp")
    },
    **{
        f"grey profile {s}": (lambda s=s: with_profile(s, GREY, LINEAR_GREY), as_linear_grey)
        for s in ("png", "jpg", "tif", "avif")
    },
    **{
        f"code points {s}": (lambda s=s: with_p3(s), lambda: by_formula(RGB, P3_POINTS))
        for s in ("png", "avif", "heic", "jxl")
    },
    "grey profile, alpha": (lambda: with_profile("png", OPAQUE_GREY, LINEAR_GREY), as_linear_grey),
    "grey gamma": (lambda: with_gamma(1, pixels=GREY), as_linear_grey),
    "gamma": (lambda: with_gamma(1.5), lambda: by_formula(RGB, gamma=1.5)),
    "primaries": (lambda: with_gamma(2.2, P3_POINTS), lambda: by_formula(RGB, P3_POINTS, 2.2)),
    "camera's mark": (with_camera_mark, as_adobe_rgb),
    "linear qoi": (
        lambda: written("a.qoi", (data := imagecodecs.qoi_encode(RGB))[:13] + b"\1" + data[14:]),
        lambda: by_formula(RGB, gamma=1),
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_the_result_looks_as_the_input_did(source):
    make, truth = SOURCES[source]
    picture, wanted = read(path := make()), truth()[MIDDLES]
    if is_lossy := path.endswith(("jpg", "avif", "heic")):
        # Lossy coding has moved the input a little.
        assert largest_difference(shown(path), wanted) <= 3
        wanted = shown(path)
    stored = picture.frames[0].pixels[MIDDLES][:, 0]
    assert largest_difference(stored, wanted[:, 0]) > 2
    for suffix in TARGETS:
        said = write(picture, path := f"b.{suffix}", quality=100)
        # Two decoders of one lossy AVIF differ by a level themselves.
        allowed = 3 if is_lossy and suffix == "avif" else 2
        assert largest_difference(np.rint(shown(path)), np.rint(wanted)) <= allowed, suffix
        is_changed = largest_difference(pixels_of(path)[MIDDLES][:, 0], stored) > 2
        assert ("converted to sRGB" in said) == is_changed and "may shift" not in said, suffix


def test_a_converted_picture_loses_the_cameras_mark():
    copied(with_camera_mark(), "b.jxl", "--quality", 100)
    assert "Adobe RGB" not in copied("b.jxl", "c.png")
    assert largest_difference(shown("c.png"), as_adobe_rgb()[MIDDLES]) <= 2


def test_a_gif_keeps_its_own_profile():
    assert "sRGB" not in copied(with_profile("gif", RGB, ADOBE_RGB), "b.gif")
    assert read("b.gif").metadata.icc == ADOBE_RGB


def test_an_srgb_profile_changes_no_pixel():
    said = copied(save("a.png", noise((9, 9, 3)), icc_profile=PROFILE), "b.tga")
    assert "left out of the TGA: ICC profile" in said and "converted" not in said
    assert np.array_equal(load("b.tga"), noise((9, 9, 3)))


def coarse_srgb(kind, **options):
    """As small profiles have it: a curve of few points."""
    curve = np.rint(65535 * to_linear(np.linspace(0, 1, 26))).astype("u2")
    white = (*SRGB_POINTS[:2], 1)
    return imagecodecs.cms_profile(kind, whitepoint=white, transferfunction=curve, **options)


@pytest.mark.parametrize(
    "command",
    [["downsample"], ["downsample", "--factor", 1], ["upsample"], ["compress", "--bpp", 24]],
)
def test_strip_drops_a_profile_that_is_srgb_in_effect_and_no_other(command):
    primaries = [0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1]
    plain_gamma = imagecodecs.cms_profile(
        "rgb", whitepoint=(*SRGB_POINTS[:2], 1), primaries=primaries, gamma=2.2
    )
    for pixels, profile, stays in [
        (RGB, PROFILE, False),
        (RGB, coarse_srgb("rgb", primaries=primaries), False),
        (GREY, coarse_srgb("gray"), False),
        (RGB, plain_gamma, True),
        (GREY, LINEAR_GREY, True),
    ]:
        source = with_profile("jpg", pixels, profile)
        idid(*command, source, "-o", "b.jpg", "--strip", "--overwrite")
        assert opened("b.jpg")[1] == (profile if stays else None)


@pytest.mark.parametrize(
    ("target", "flags"), [("tga", ["--labels"]), ("tga", ["--alpha", "data"]), ("npy", [])]
)
def test_labels_and_data_are_never_converted(target, flags):
    pixels = np.dstack([RGB, GREY])
    said = copied(with_profile("png", pixels, ADOBE_RGB), f"b.{target}", *flags)
    assert "the values stay" in said and np.array_equal(pixels_of(f"b.{target}"), pixels)


def test_a_broken_profile_is_said():
    assert "may shift" in copied(save("a.png", RGB, icc_profile=ADOBE_RGB[:140]), "b.tga")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_conversion_keeps_the_depth_and_the_alpha_across_strips(dtype, monkeypatch):
    monkeypatch.setattr(colour_conversion, "STRIP_PIXELS", 200)
    white = 1 if dtype == np.float32 else np.iinfo(dtype).max
    pixels = (np.dstack([RGB, GREY]).swapaxes(0, 1) * (white / 255)).round(4).astype(dtype)
    tifffile.imwrite(
        "a.tif", pixels, photometric="rgb", iccprofile=ADOBE_RGB, extrasamples=["unassalpha"]
    )
    copied("a.tif", "b.jxl", "--quality", 100)
    found = pixels_of("b.jxl")
    assert found.dtype == dtype and largest_difference(found[..., 3], pixels[..., 3]) < 1e-5
    assert largest_difference(found[..., :3] * (255 / white), as_adobe_rgb().swapaxes(0, 1)) <= 1


def test_grey_that_is_flattened_on_a_colour_is_converted_first():
    copied(with_profile("png", OPAQUE_GREY, LINEAR_GREY), "b.jpg", "--background", "#ff0000")
    assert largest_difference(shown("b.jpg"), as_linear_grey()[MIDDLES]) <= 2


def test_pages_of_different_colour_become_frames_of_one():
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(RGB, iccprofile=ADOBE_RGB)
        tiff.write(RGB)
    assert "converted" in copied("a.tif", "b.png")
    first, second = (frame.pixels for frame in read("b.png").frames)
    assert largest_difference(first, as_adobe_rgb()) <= 1 and np.array_equal(second, RGB)


def test_a_pngs_code_points_overrule_its_profile():
    data = Path(with_profile("png", RGB, ADOBE_RGB)).read_bytes()
    written("a.png", data[:33] + png_chunk(b"cICP", bytes([12, 13, 0, 1])) + data[33:])
    for path in ("b.tif", "b.jxl"):
        assert "converted" not in copied("a.png", path)
        assert largest_difference(shown(path), by_formula(RGB, P3_POINTS)[MIDDLES]) <= 1


def test_a_pngs_profile_overrules_its_gamma():
    data = Path(with_profile("png", RGB, PROFILE)).read_bytes()
    written("a.png", data[:33] + png_chunk(b"gAMA", (100_000).to_bytes(4)) + data[33:])
    for path in ("b.jxl", "b.png"):
        copied("a.png", path, "--quality", 100, *["--strip"] * (path == "b.png"))
        assert largest_difference(shown(path), RGB[MIDDLES]) <= 1


def test_videos_range_is_stretched_where_it_cannot_be_said():
    narrow = png_chunk(b"cICP", bytes([1, 13, 0, 0]))
    said = copied(written("a.png", png_bytes(narrow, pixels=swatches(16, 235))), "b.tif")
    assert "narrow range" in said
    assert np.array_equal(load("b.tif"), swatches(0, 255))


def test_radiances_light_is_linear():
    light = ((RGB / 255) ** 2).astype(np.float32)
    data = bytes(imagecodecs.rgbe_encode(light, header=True, rle=True))
    line = b"\nPRIMARIES= 0.68 0.32 0.265 0.69 0.15 0.06 0.3127 0.329\n"
    written("a.hdr", data.replace(b"\n", line, 1))
    assert not copied("a.hdr", "b.hdr")
    assert "converted to sRGB" in copied("b.hdr", "c.jpg", "--quality", 100)
    assert largest_difference(shown("c.jpg"), by_formula(RGB, P3_POINTS, 2)[MIDDLES]) <= 2
    assert "lighter" in copied("c.jpg", "d.hdr")
    assert "gamma" not in copied(written("a.hdr", data), "e.npy")


def test_compare_says_when_profiles_differ():
    plain, srgb = save("plain.tif", RGB), save("srgb.tif", RGB, icc_profile=PROFILE)
    wide, same = save("wide.tif", RGB, icc_profile=ADOBE_RGB), with_profile("webp", RGB, ADOBE_RGB)
    pq = written("pq.png", png_bytes(png_chunk(b"cICP", bytes([1, 16, 0, 1])), pixels=RGB))
    for a, b in (plain, wide), (wide, srgb), (with_p3("png"), wide), (plain, pq):
        assert "profile differs" in idid("compare", a, b).stderr
    for a, b in (plain, srgb), (wide, same), (with_camera_mark(), wide), (pq, pq):
        assert not idid("compare", a, b).stderr


def test_a_grid_with_a_no_data_value_is_never_converted():
    tifffile.imwrite("a.tif", GREY, iccprofile=LINEAR_GREY, extratags=[(42113, "s", 0, "60")])
    assert "the values stay" in copied("a.tif", "b.pgm")
    assert np.array_equal(load("b.pgm"), GREY)
