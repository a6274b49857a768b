import csv
import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from idid_cli import compare, downsample, roundtrip
from idid_cli.cli import COMMANDS
from idid_cli.core.interpolators import METHODS
from tests.support import (
    COMMAND,
    error_line,
    files_in,
    idid,
    load,
    noise,
    photo,
    pixels_of,
    process,
    psnr,
    rows,
    save,
    text,
)

SCORE_KEYS = {"psnr", "psnr_channels", "mse", "ssim", "delta_e"}


@pytest.fixture(autouse=True)
def images(in_scratch_folder):
    save("a.png", photo())
    save("b.png", photo() // 2 * 2)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(command):
    assert f"idid {command}" in idid(command, "--help").stdout.partition("Examples:")[2]


def test_help_tells_a_newcomer_what_to_expect():
    shrinking, enlarging = (
        " ".join(idid(name, "--help").stdout.split()) for name in ("downsample", "upsample")
    )
    assert all(words in shrinking for words in ("sharpened", "--method lanczos3", "superres"))
    assert "superres" in enlarging


@pytest.mark.parametrize(("ground", "ink"), [("white", "black"), ("navy", "gold")])
def test_a_logo_is_not_taken_for_a_mask(ground, ink):
    draw = ImageDraw.Draw(logo := Image.new("RGB", (600, 200), ground))
    draw.fontmode = "1"
    draw.ellipse((20, 20, 180, 180), "red")
    draw.text((200, 60), "Example" * (ground != "white"), ink, ImageFont.load_default(90))
    logo.quantize(4).save("logo.png")
    assert "--labels" not in idid("downsample", "logo.png").stderr


def test_a_palette_mask_is_told_of_labels_and_not_of_quality():
    fields = ndimage.gaussian_filter(noise((5, 300, 400), float), (0, 12, 12))
    mask = Image.fromarray(fields.argmax(axis=0).astype(np.uint8))
    mask.putpalette(noise((5, 3)).tobytes())
    mask.save("mask.png")
    assert "--labels keeps them" in error_line("downsample", "mask.png", status=0)
    assert Image.open("mask.down.png").mode == "P"


def test_downsample_writes_beside_the_input():
    result = idid("downsample", "a.png", "--for", "Bilinear", "--size", "40x", "--strength", 0.5)
    assert (result.stdout, result.stderr) == ("", "")
    assert np.array_equal(
        load("a.down.png"), downsample(photo(), "bilinear", size=(40, 27), strength=0.5)
    )
    idid("upsample", "a.down.png")
    assert Image.open("a.down.up.png").size == (96, 64)


def test_a_mask_file():
    save("mask.png", text(64, 96))
    idid("downsample", "a.png", "--mask", "mask.png")
    assert psnr(load("a.down.png"), downsample(photo(), mask=text(64, 96) + 0.0) + 1e-3) > 55
    assert "the mask no.png: no such" in error_line(
        "downsample", "b.png", "--mask", "no.png", status=1
    )


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("downsample nothing.png", 1, "nothing.png: no such file"),
        ("downsample a.png --for bicubik", 2, "did you mean bicubic?"),
        ("downsample a.png --method mpegb", 2, "did you mean mpeg-b?"),
        ("downsample a.png --for cubic:d=1", 2, "takes b, c"),
        ("downsample a.png --for gpi:order=4", 2, "from 1 to 3"),
        ("downsample a.png --factor 0.5", 2, "from 1 up"),
        ("downsample a.png --factor nan", 2, "--factor"),
        ("roundtrip a.png --factor 1,5", 2, "a point"),
        ("downsample a.png --size 0x4", 2, "--size"),
        ("downsample a.png --size big", 2, "--size"),
        ("downsample a.png --size 4x4 --factor 2", 2, "not both"),
        ("downsample a.png --size 200x", 1, "a.png: 200x133 is larger"),
        ("downsample a.png --size 40x --for edi", 1, "2, 4 or 8"),
        ("downsample a.png --strength 2", 2, "from 0 to 1"),
        ("downsample a.png --shift 9,0", 2, "at most 2"),
        ("downsample a.png --method direct --align center", 2, "corner grid"),
        ("downsample a.png --for dwt97 --edge wrap", 2, "mirror only"),
        ("downsample a.png -o a.png", 2, "also an input"),
        ("downsample a.png -o c.xyz", 2, "unknown extension"),
        ("downsample a.png -o c.png --format jpeg", 2, "does not match"),
        ("downsample a.png b.png -o c.png", 2, "name a folder"),
        ("downsample a.png -o b.png/c.png", 1, "cannot write b.png/c.png"),
        ("upsample a.png --size 10x", 1, "smaller than the image"),
        ("upsample a.png --with edi --factor 3", 2, "2, 4 or 8"),
        ("roundtrip a.png --json --csv", 2, "not both"),
        ("roundtrip a.png --down direct --up learned", 2, "grid"),
        ("roundtrip a.png --crop 40", 1, "leaves nothing"),
        ("compare nothing.png a.png", 1, "nothing.png: no such file"),
        ("compare a.png b.png --diff a.png", 2, "also an input"),
        ("compare a.png .", 2, "two of a kind"),
        ("downsampel a.png", 2, "did you mean downsample?"),
        ("downsample", 2, "name an INPUT"),
    ],
)
def test_each_mistake_gets_one_line(arguments, status, words):
    before = Path("a.png").read_bytes()
    assert words in error_line(*arguments.split(), status=status)
    assert files_in(".") == ["a.png", "b.png"]
    assert Path("a.png").read_bytes() == before


def test_roundtrip_rows():
    found = rows(
        "roundtrip", "a.png", "--down", "direct,idid,idid-for-bilinear", "--up", "bilinear,bicubic"
    )
    assert all(row.keys() >= {"image", "down", "up", *SCORE_KEYS} for row in found)
    score = {(row["down"], row["up"]): row["psnr"] for row in found}
    assert len(score) == 6
    assert score["direct", "bicubic"] == roundtrip(photo(), method="direct", align="corner").psnr
    assert score["idid-for-bilinear", "bilinear"] == score["idid", "bilinear"]
    assert score["idid-for-bilinear", "bicubic"] < score["idid", "bicubic"]
    assert found[4]["gain"] == score["idid", "bicubic"] - score["direct", "bicubic"]


def test_the_table_is_aligned_and_has_means():
    lines = idid("roundtrip", "a.png", "b.png").stdout.splitlines()
    assert len(lines) == 7
    assert len(set(map(len, lines))) == 1
    mean = np.mean(
        [row["gain"] for row in rows("roundtrip", "a.png", "b.png") if row["down"] == "idid"]
    )
    assert lines[-1].split()[:2] + lines[-1].split()[4:5] == ["mean", "idid", f"{mean:+.3f}"]


def test_saved_files_score_what_the_round_trip_did():
    (row,) = rows("roundtrip", "a.png", "--down", "idid", "--up", "cubic:c=0.6", "--save", "kept")
    small, large = (f"kept/a.idid.cubic_c=0.6.{stage}.png" for stage in ("down", "up"))
    idid("upsample", small, "-o", "again.png")
    assert rows("compare", "a.png", "again.png")[0]["psnr"] == row["psnr"]
    assert np.array_equal(load(large), load("again.png"))
    assert "exists" in error_line(
        "roundtrip", "a.png", "--up", "cubic:c=0.6", "--save", "kept", status=2
    )


def test_compare():
    (row,) = rows("compare", "a.png", "a.png")
    assert row.keys() == {"reference", "test", *SCORE_KEYS}
    assert (row["psnr"], row["psnr_channels"], row["mse"]) == (None, [None] * 3, 0)
    (row,) = csv.DictReader(
        io.StringIO(idid("compare", "a.png", "b.png", "--csv", "--luma").stdout)
    )
    assert float(row["psnr"]) == compare(load("a.png"), load("b.png"), luma=True).psnr
    idid("compare", "a.png", "b.png", "--min-psnr", 50)
    assert "below 55" in error_line("compare", "a.png", "b.png", "--min-psnr", 55, status=1)
    save("c.png", photo(10, 20))
    assert "c.png: compared with a.png, the sizes differ: 96x64 against 20x10" in error_line(
        "compare", "a.png", "c.png", status=1
    )


def test_the_heat_map_is_bright_where_the_error_is():
    marked = photo()
    marked[10:20, 30:40] ^= 128
    idid("compare", "a.png", save("c.png", marked), "--diff", "heat.png")
    heat = load("heat.png")
    assert (heat[10:20, 30:40] > 150).all()
    assert heat.any(axis=2).sum() == 100


def test_compare_pairs_folders_by_relative_path():
    for path in ("x/sub/one.png", "x/two.png", "y/sub/one.bmp", "y/three.png"):
        save(path, photo())
    result = idid("compare", "x", "y", "--csv", "--diff", "maps", status=1)
    assert result.stdout.splitlines()[1].startswith("x/sub/one.png,y/sub/one.bmp,inf")
    assert "x/two.png: has no partner" in result.stderr
    assert "y/three.png: has no partner" in result.stderr
    assert files_in("maps") == ["sub/one.png"]


def test_methods_lists_the_registry():
    names = [row["name"] for row in rows("methods")]
    assert names == [method.name for method in METHODS] + ["idid", "direct", "mpeg-b"]


def test_a_pipe_in_and_out():
    small = process("downsample", "-", "--factor", 3, input=Path("a.png").read_bytes(), check=True)
    large = process("upsample", "-", "--format", "tiff", input=small.stdout, check=True)
    Path("out").write_bytes(large.stdout)
    assert large.stdout.startswith(b"II*")
    assert pixels_of("out").shape == (64, 96, 3)


def test_a_closed_pipe_ends_quietly():

    for arguments in (
        ["methods"],
        ["downsample", "a.png", "-o", "-"],
        ["roundtrip", "a.png", "b.png", "--csv"],
    ):
        reader, writer = os.pipe()
        os.close(reader)
        result = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
        os.close(writer)
        assert (result.returncode, result.stderr) == (141, b"")


ODD_NAMES = [
    "two words.png",
    "写真.png",
    "=1+1.png",
    "new\nline\x1b[31m.png",
    os.fsdecode(b"caf\xe9.png"),
    'q"<b>,.png',
]


def test_odd_file_names_stay_text():
    for name in ODD_NAMES:
        save(name, photo(12, 12))
    arguments = "roundtrip", *ODD_NAMES, "--down", "idid"
    table = idid(*arguments).stdout
    assert len(table.splitlines()) == len(ODD_NAMES) + 2
    assert "new\\nline\\x1b[31m.png" in table
    expected = [*ODD_NAMES[:4], "caf\\xe9.png", ODD_NAMES[5]]
    assert [row["image"] for row in rows(*arguments)] == expected
    expected[2:4] = "./=1+1.png", "new\\nline\\x1b[31m.png"
    assert [
        row["image"] for row in csv.DictReader(io.StringIO(idid(*arguments, "--csv").stdout))
    ] == expected
    assert "gone\\x1b.png" in error_line("downsample", "gone\x1b.png", status=1)


def test_the_report_is_self_contained_and_escaped():
    name = save("<script>alert(1)&.png", photo(150, 200))
    idid("roundtrip", name, "a.png", "--report", "r.html")
    page = Path("r.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&amp;.png" in page
    assert page.count("src=") == page.count('src="data:image/png;base64,') >= 15
    assert f"{roundtrip(photo()).psnr:.3f}" in page


def test_a_transparent_mask_pixel_is_ignored():
    mask = np.full((64, 96, 2), np.uint8(255))
    mask[20:40, 30:60, 1] = 0
    idid("downsample", "a.png", "--mask", save("mask.png", mask))
    assert np.array_equal(load("a.down.png"), downsample(photo(), mask=mask[..., 1]))


def test_the_pixel_limit_counts_every_frame_of_the_output():
    Image.fromarray(photo()).save("c.tif", save_all=True, append_images=[Image.open("b.png")])
    line = error_line("upsample", "c.tif", "--factor", 2, "--max-pixels", 30_000, status=1)
    assert "49,152 pixels" in line


def test_the_threshold_holds_for_every_pair():
    for name, test in ("1", photo()), ("2", photo() // 9):
        save(f"x/{name}.png", photo()), save(f"y/{name}.png", test)
    assert "y/2.png: PSNR" in idid("compare", "x", "y", "--min-psnr", 40, status=1).stderr


def test_the_report_shows_where_the_methods_differ_most(monkeypatch):
    monkeypatch.setattr("idid_cli.commands.report.MOST_IMAGES_SHOWN", 1)
    busy = np.full((192, 256, 3), np.uint8(128))
    save("flat.png", busy)
    busy[128:, 192:] = photo(64, 64)
    idid("roundtrip", "flat.png", save("busy.png", busy), "--report", "r.html")
    gallery = Path("r.html").read_text().partition("<h3>")[2]
    assert gallery.startswith("busy.png") and "flat.png" not in gallery
    assert gallery.partition("original at ")[2].startswith("192, 128")
