"""Files that need no resizing: copied, given new metadata, or processed."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np
import png
import pytest
import tifffile
from imagecodecs import cms_profile, jpeg_encode
from PIL import Image, ImageOps, ImageSequence, PngImagePlugin

from idid_cli.files.codecs.webp import chunks, serialised
from tests.support import error_line, idid, load, photo, read, rows, save, sprite

SECRET = b"private words"
PROFILE = bytes(cms_profile("adobergb"))
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><!-- %s --></x:xmpmeta>' % SECRET
KEEPING = ["downsample --fit 200", "upsample --fit 20"]


def exif(orientation=1):
    block = Image.Exif()
    block[0x112], block[0x13B] = orientation, SECRET.decode()
    return block


def result_of(command, path, *flags):
    """The bytes and the warnings."""
    output = f"out{Path(path).suffix}"
    said = idid(*command.split(), path, "-o", output, *flags).stderr
    return Path(output).read_bytes(), said


def shown(data):
    """As Pillow plays it."""
    with Image.open(io.BytesIO(data)) as image:
        frames = [
            (frame.convert("RGBA").tobytes(), frame.info.get("duration"))
            for frame in ImageSequence.Iterator(image)
        ]
        return frames, image.mode, image.info.get("loop"), image.info.get("icc_profile")


@pytest.mark.parametrize("box", ["--fit 200", "--cover 96x64", "--short-side 200"])
@pytest.mark.parametrize("name", ["bspline", "edi", "learned"])
def test_a_small_file_is_copied(box, name):
    data = Path(save("a.png", photo(), compress_level=1, exif=exif())).read_bytes()
    assert result_of(f"downsample {box} --for {name}", "a.png") == (data, "")


@pytest.mark.parametrize("suffix", ["jpg", "webp", "gif", "tif", "bmp", "avif"])
@pytest.mark.parametrize("command", KEEPING)
def test_every_format_is_copied(command, suffix):
    data = Path(save(f"a.{suffix}", photo(32, 32))).read_bytes()
    assert result_of(command, f"a.{suffix}") == (data, "")


def test_a_small_image_passes_through_a_pipe():
    data = Path(save("a.jpg", photo())).read_bytes()
    assert idid("downsample", "-", "--fit", 200, stdin=data).stdout_bytes == data


@pytest.mark.parametrize("flags", [["--quality", 30], ["--format", "png"]])
def test_another_coding_is_not_a_copy(flags):
    save("in/a.jpg", photo(), comment=SECRET)
    (row,) = rows("downsample", "in", "-o", "out", "--fit", 200, *flags)
    assert (row["width"], row["height"]) == (96, 64) and row["bytes"] != row["input_bytes"]
    assert SECRET in Path(row["output"]).read_bytes()


MORE = [Image.fromarray(np.roll(sprite(), 9 * step, 0)) for step in (1, 2)]
ANIMATED = {"save_all": True, "append_images": MORE, "duration": [30, 50, 70], "loop": 3}
CODINGS = {
    "baseline.jpg": ("RGB", {"quality": 40, "comment": SECRET, "restart_marker_rows": 1}),
    "progressive.jpg": ("RGB", {"progressive": True}),
    "rgb.jpg": ("RGB", {"keep_rgb": True}),
    "grey.jpg": ("L", {"icc_profile": None}),
    "alpha.png": ("RGBA", {}),
    "palette.png": ("P", {"transparency": 3}),
    "keyed.png": ("1", {"transparency": 0, "icc_profile": None}),
    "animated.png": ("RGBA", ANIMATED),
    "lossy.webp": ("RGB", {"quality": 30}),
    "plain.webp": ("RGB", {"icc_profile": None}),
    "alpha.webp": ("RGBA", {"quality": 30}),
    "lossless.webp": ("RGBA", {"lossless": True}),
    "animated.webp": ("RGBA", ANIMATED),
}


@pytest.mark.parametrize("name", CODINGS)
@pytest.mark.parametrize("command", [*KEEPING, "downsample --factor 1"])
def test_strip_keeps_the_coded_pixels(command, name):
    mode, options = CODINGS[name]
    (text := PngImagePlugin.PngInfo()).add_text("Author", SECRET.decode())
    private = {"exif": exif(), "xmp": XMP, "pnginfo": text, "icc_profile": PROFILE}
    image = Image.fromarray(sprite())
    (image if mode == "RGBA" else image.convert("RGB").convert(mode)).save(
        name, **private | options
    )
    data = Path(name).read_bytes()
    Path(name).write_bytes(data + b"\0\0\0\x18ftypmp42" + SECRET)
    stripped, said = result_of(command, name, "--strip")
    assert SECRET not in stripped and not said and len(stripped) < len(data)
    assert shown(stripped) == shown(data)
    # A lossless format would give the same pixels if it were coded again, but not the same bytes.
    middle = len(data) * 3 // 4
    assert data[middle : middle + 16] in stripped or not name.endswith("png")


@pytest.mark.parametrize(("comment", "has_recipe"), [(SECRET, False), (SECRET * 9, True)])
def test_a_recipe_that_changes_nothing_does_not_make_a_file_grow(comment, has_recipe):
    data = Path(save("a.jpg", photo(), comment=comment)).read_bytes()
    assert len(result_of(KEEPING[0], "a.jpg", "--strip")[0]) < len(data)
    assert bool(read("out.jpg").recipe) == has_recipe


def test_an_opaque_animation_keeps_the_alpha_that_its_frames_are_patched_with():
    second = photo()
    second[9, 9] = second[50, 80] = 0
    options = {"save_all": True, "append_images": [Image.fromarray(second)], "lossless": True}
    data = Path(save("a.webp", photo(), **options)).read_bytes()
    stripped, _ = result_of(KEEPING[0], "a.webp", "--strip")
    assert stripped[20] == data[20] == 0x12 and shown(stripped) == shown(data)


def test_cells_without_data_do_not_count_as_a_change():
    heights = np.where(photo(mode="L") > 200, np.nan, 1.5).astype(np.float32)
    tifffile.imwrite("a.tif", heights, extratags=[(42113, "s", 0, "nan")])
    assert result_of(KEEPING[0], "a.tif") == (Path("a.tif").read_bytes(), "")


def test_strip_reaches_into_the_frames_of_a_webp():
    data = Path(save("a.webp", sprite(), **ANIMATED)).read_bytes()
    note = serialised([(b"note", SECRET)])
    parts = [(name, body + note * (name == b"ANMF")) for name, body in chunks(data)]
    Path("a.webp").write_bytes(serialised([(b"RIFF", b"WEBP" + serialised(parts))]))
    stripped, _ = result_of(KEEPING[0], "a.webp", "--strip")
    assert SECRET not in stripped and shown(stripped) == shown(data)


@pytest.mark.parametrize("keep_rgb", [False, True])
@pytest.mark.parametrize("without", [[], [b"\xff\xee"]])
def test_a_resolution_that_only_exif_gave_stays_and_the_colours_too(keep_rgb, without):
    block = exif()
    block[0x11A], block[0x11B], block[0x128] = 300, 300, 2
    data = Path(save("a.jpg", photo(), exif=block, keep_rgb=keep_rgb)).read_bytes()
    for marker in (b"\xff\xe0", *without):
        if (at := data.find(marker, 0, 200)) > 0:
            data = data[:at] + data[at + 2 + int.from_bytes(data[at + 2 : at + 4]) :]
    Path("a.jpg").write_bytes(data)
    stripped, _ = result_of(KEEPING[0], "a.jpg", "--strip")
    assert shown(stripped) == shown(data) and SECRET not in stripped
    assert Image.open("out.jpg").info["dpi"] == (300, 300)


def test_chunks_that_depend_on_the_samples_stay_as_they_were_stored():
    writer = png.Writer(8, 8, greyscale=True, bitdepth=2, transparent=1, background=2)
    with open("a.png", "wb") as file:
        writer.write(file, [[0, 1, 2, 3] * 2] * 8)
    before = list(png.Reader("a.png").chunks())
    for flag in ("--labels", "--alpha=data"):
        after = png.Reader(bytes=result_of(KEEPING[0], "a.png", flag)[0]).chunks()
        assert [chunk for chunk in after if chunk[0] != b"tEXt"] == before


@pytest.mark.parametrize("flags", [[], ["--strip"]])
@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize("orientation", [2, 6])
def test_an_orientation_is_applied(orientation, suffix, flags):
    save(f"a.{suffix}", photo(), exif=exif(orientation))
    result_of(KEEPING[0], f"a.{suffix}", *flags)
    upright = np.asarray(ImageOps.exif_transpose(Image.open(f"a.{suffix}")))
    assert np.abs(load(f"out.{suffix}").astype(float) - upright).mean() < 3


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
@pytest.mark.parametrize("command", KEEPING)
def test_cmyk_becomes_rgb(command, suffix):
    Image.fromarray(photo()).convert("CMYK").save(f"a.{suffix}")
    assert shown(result_of(command, f"a.{suffix}")[0])[1] == "RGB"


def test_a_jpeg_of_12_bits_gets_8_like_its_neighbours():
    Path("a.jpg").write_bytes(jpeg_encode(photo().astype(np.uint16) << 4, bitspersample=12))
    assert "writing 8 bits" in result_of(KEEPING[0], "a.jpg")[1]
    assert load("out.jpg").shape == (64, 96, 3)


def test_a_range_is_applied_unless_the_file_is_within_it():
    data = Path(save("a.png", photo() // 2 + 20)).read_bytes()
    assert result_of(KEEPING[0], "a.png", "--range", "20,200")[0] == data
    result_of(KEEPING[0], "a.png", "--range", "40,100")
    assert np.array_equal(load("out.png"), load("a.png").clip(40, 100))


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_labels_get_their_recipe(suffix):
    ids = np.arange(64, dtype=np.uint8).reshape(8, 8) // 16 * 5
    result_of(KEEPING[0], save(f"a.{suffix}", ids), "--labels")
    idid("upsample", f"out.{suffix}", "--factor", 2, "-o", "large.png")
    assert np.array_equal(load("large.png"), ids.repeat(2, 0).repeat(2, 1))


def test_labels_are_refused_in_a_jpeg_of_any_size():
    command = "downsample", save("a.jpg", photo()), "--labels", "--fit"
    assert error_line(*command, 200, status=1) == error_line(*command, 20, status=1)


def test_damage_is_said_and_mended_without_coding_again():
    whole = Path(save("a.jpg", photo())).read_bytes()
    Path("a.jpg").write_bytes(whole[:-2])
    mended, said = result_of(KEEPING[1], "a.jpg")
    assert mended == whole and "end marker" in said
    whole = Path(save("a.png", photo(), compress_level=1)).read_bytes()
    bad = struct.pack(">I4s6sI", 6, b"tRNS", bytes(6), zlib.crc32(b"other"))
    Path("a.png").write_bytes(whole[:33] + bad + whole[33:])
    mended, said = result_of(KEEPING[1], "a.png")
    assert mended == whole and "tRNS chunk is damaged" in said


def test_what_a_rewritten_file_loses_is_said():
    Path("a.jpg").write_bytes(Path(save("a.jpg", photo())).read_bytes() + b"\0\0\0\x18ftypmp42")
    assert "left out of the JPEG: video" in result_of("downsample --factor 1", "a.jpg")[1]


@pytest.mark.parametrize("has_recipe", [True, False])
@pytest.mark.parametrize("command", KEEPING)
def test_an_earlier_recipe_and_shown_size_go_as_in_any_result(command, has_recipe):
    data = (Path(__file__).parents[1] / "released/16f9702/compress-shown.jpg").read_bytes()
    Path("a.jpg").write_bytes(data if has_recipe else data.replace(b"idid v1", b"made in"))
    kept, _ = result_of(command, "a.jpg")
    assert shown(kept) == shown(data) and 0xA002 not in Image.open("out.jpg").getexif().get_ifd(
        0x8769
    )
    assert "96x64" not in (read("out.jpg").recipe or "")
