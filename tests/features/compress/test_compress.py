import io
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter, sobel

from benchmarks.papers.published import IDID_3
from idid_cli.batch.jobs import Item
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.parallel import running
from idid_cli.features.compress.options import CompressOptions, GoalOptions, parse_bytes
from idid_cli.files.writer import Encoding
from idid_cli.jobs.compress import Compress
from idid_cli.jobs.file_access import Files
from tests.support import (
    DATA,
    coffee,
    error_line,
    files_in,
    idid,
    load,
    needs_data,
    photo,
    psnr,
    read,
    rows,
    save,
    sprite,
    text,
)


def plain_jpeg(image, budget):
    best = None
    for quality in range(1, 100):
        buffer = io.BytesIO()
        Image.fromarray(image).save(buffer, "JPEG", quality=quality, optimize=True)
        if buffer.tell() <= budget:
            best = psnr(image, load(buffer))
    return best


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_the_file_fits_and_restores_to_the_printed_score(suffix, mode):
    save("a.png", photo(101, 151, mode))
    (row,) = rows("compress", "a.png", "-o", f"b.{suffix}", "--max-bytes", 900)
    assert 600 < row["bytes"] == Path(f"b.{suffix}").stat().st_size <= 900
    assert Image.open(f"b.{suffix}").size == (row["width"], row["height"])
    idid("decompress", f"b.{suffix}", "-o", "c.png")
    assert psnr(load("a.png"), load("c.png", mode)) == pytest.approx(row["psnr"], abs=0.03)
    assert row["plain_psnr"] is None or row["ssimulacra2"] >= row["plain_ssimulacra2"]


@pytest.mark.parametrize(("bpp", "least_gain"), [(0.2, 2), (0.8, 1.5), (3, 2)])
def test_tuned_for_psnr_it_beats_plain_jpeg(bpp, least_gain):
    save("a.png", coffee()[:304, :400])
    (row,) = rows("compress", "a.png", "-o", "b.jpg", "--bpp", bpp, "--tune", "psnr")
    assert row["bpp"] <= bpp
    assert row["plain_psnr"] == pytest.approx(
        plain_jpeg(load("a.png"), bpp * 304 * 400 / 8), abs=1e-3
    )
    assert row["gain"] > least_gain


def test_flags_pin_the_search():
    save("a.png", photo())
    pins = (
        "--factor",
        2,
        "--quality",
        40,
        "--tables",
        "standard",
        "--subsampling",
        444,
        "--for",
        "edi",
    )
    (row,) = rows("compress", "a.png", "-o", "b.jpg", "--bpp", 4, *pins)
    image = Image.open("b.jpg")
    assert (image.size, row["quality"], image.layer[0][1:3]) == ((48, 32), 40, (1, 1))
    assert image.quantization == Image.open(save("c.jpg", photo(), quality=40)).quantization
    assert b"v1 edi corner" in image.info["comment"]


@pytest.mark.parametrize("suffix", ["jpg", "webp"])
def test_an_impossible_budget_names_the_smallest_possible(suffix):
    command = "compress", save("a.png", photo()), "-o", f"b.{suffix}", "--max-bytes"
    smallest = int(re.search(r"is (\d+) bytes \(", error_line(*command, 20, status=1))[1])
    assert str(smallest) in error_line(*command, smallest - 1, status=1)
    assert files_in(".") == ["a.png"]
    assert rows(*command, smallest)[0]["bytes"] == smallest


@pytest.mark.parametrize(
    ("words", "size"),
    [("900", 900), ("100k", 100_000), ("1.5MB", 1_500_000), ("2 KiB", 2048), ("1.1kb", 1100)],
)
def test_budgets_as_people_write_them(words, size):
    assert parse_bytes(words) == size


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--bpp 1e308", None),
        (f"--max-bytes {'9' * 400}", None),
        ("--min-psnr 1e-300", None),
        ("--bpp 1e-308", "0 bytes is too few"),
        ("--min-psnr 1e308", "out of reach"),
    ],
    ids=range(5),
)
def test_extreme_budgets(flags, words):
    command = "compress", save("a.png", photo(9, 12, "L")), "-o", "b.jpg", *flags.split()
    if words:
        assert words in error_line(*command, status=1)
    else:
        assert rows(*command)[0]["bytes"] == Path("b.jpg").stat().st_size


@pytest.mark.parametrize("suffix", ["jpg", "webp"])
def test_min_psnr_gives_the_smallest_file_that_reaches_it(suffix):
    command = "compress", save("a.png", photo(101, 151, "L")), "-o", f"b.{suffix}", "--tune", "psnr"
    (row,) = rows(*command, "--min-psnr", 31)
    idid("decompress", f"b.{suffix}", "-o", "c.png")
    assert 30.99 < psnr(load("a.png"), load("c.png", "L")) < 31.3
    assert rows(*command, "--max-bytes", int(0.95 * row["bytes"]))[0]["psnr"] < 31


def test_an_unreachable_quality_names_the_best_possible():
    command = "compress", save("a.png", photo(24, 32)), "-o", "b.jpg", "--factor", 2, "--min-psnr"
    best = float(re.search(r"has ([\d.]+) dB", error_line(*command, 60, status=1))[1])
    assert rows(*command, best - 0.1)[0]["psnr"] >= best - 0.1


def test_the_default_gives_a_little_psnr_to_smooth_areas():
    save("a.png", image := coffee("L")[:200, 200:504])
    smooth = gaussian_filter(sobel(image * 1.0) ** 2 + sobel(image * 1.0, 0) ** 2, 4)
    smooth = smooth < np.quantile(smooth, 0.3)
    scores, coarse_errors = [], []
    for flags in ((), ("--tune", "psnr")):
        command = "compress", "a.png", "-o", "b.jpg", "--bpp", 0.5, "--factor", 1, *flags
        scores.append(rows(*command)[0]["psnr"])
        coarse_errors.append(
            np.square(gaussian_filter(load("b.jpg") - 1.0 * image, 1.5))[smooth].mean()
        )
    assert 0 < scores[1] - scores[0] < 1.3
    assert coarse_errors[0] < 0.6 * coarse_errors[1]


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (3, 200), (17, 23)])
def test_tiny_pictures_are_no_worse_than_libjpegs_best(shape):
    flags = "-o", "b.jpg", "--max-bytes", "9k", "--tune", "psnr"
    (row,) = rows("compress", save("a.png", photo(*shape)), *flags)
    finest = load(save("c.jpg", photo(*shape), quality=100, subsampling=0))
    assert (row["psnr"] or np.inf) >= psnr(photo(*shape), finest) - 1e-4


def test_a_pinned_quality_just_over_the_budget_gives_up_little():
    command = "compress", save("a.png", photo(101, 151, "L")), "-o", "b.jpg", "--quality", 60
    (free,) = rows(*command, "--factor", 1, "--bpp", 8)
    for budget in (free["bytes"] - 5, free["bytes"] - 40):
        (row,) = rows(*command, "--max-bytes", budget)
        assert row["quality"] == 60
        assert row["psnr"] > free["psnr"] - 2.5


@pytest.mark.parametrize(("tune", "least_gain"), [("psnr", 4), ("eye", 3)])
def test_text_gains_most(tune, least_gain):
    flags = "-o", "b.jpg", "--bpp", 1.5, "--tune", tune
    assert rows("compress", save("a.png", text()), *flags)[0]["gain"] > least_gain


@pytest.mark.parametrize("subsampling", ["420", "422", "444"])
@pytest.mark.parametrize(
    ("reader", "flags"), [("djpeg", ""), ("ffmpeg", "-v warning -f null - -i")]
)
def test_other_programs_read_it_without_a_word(reader, flags, subsampling):
    if not shutil.which(reader):
        pytest.skip(f"{reader} is not on PATH")
    # At the lower quality the last scan is too short to hold a stuffed byte.
    quality = 20 if subsampling == "420" else 95
    pins = "--factor", 1.3, "--subsampling", subsampling, "--quality", quality, "--for", "browser"
    idid("compress", save("a.png", photo(131, 197)), "-o", "b.jpg", "--bpp", 8, *pins)
    assert Image.open("b.jpg").info.get("progressive") or quality == 20
    run = subprocess.run([reader, *flags.split(), "b.jpg"], capture_output=True, check=True)
    assert run.stderr == b""


def size_in_a_page(path):
    """The HTML standard's density-corrected natural size."""
    with Image.open(path) as image:
        main, stored = image.getexif(), image.size
        shown = tuple(map(main.get_ifd(0x8769).get, (0xA002, 0xA003)))
    if main.get(0x128) != 2 or None in shown:
        return stored
    densities = (Fraction(main[tag].numerator, main[tag].denominator) for tag in (0x11A, 0x11B))
    asked = tuple(side * 72 / density for side, density in zip(stored, densities, strict=True))
    return shown if asked == shown else stored


@pytest.mark.parametrize("viewer", ["browser", "firefox", "chromium"])
def test_a_jpeg_asks_browsers_for_its_full_size_until_it_is_resized(viewer):
    flags = "--for", viewer, "--factor", 1.7, "--strip", "--max-bytes", 700
    (row,) = rows("compress", save("a.png", photo(67, 97, "L")), "-o", "b.jpg", *flags)
    assert row["bytes"] == Path("b.jpg").stat().st_size <= 700
    assert size_in_a_page("b.jpg") == ((57, 39) if viewer == "chromium" else (97, 67))
    assert (row["shown_width"], row["shown_height"], row["img"]) == (97, 67, None)
    for command in ("downsample", "decompress"):
        idid(command, "b.jpg", "-o", "c.jpg")
        assert size_in_a_page("c.jpg") == Image.open("c.jpg").size


def test_other_formats_print_the_markup():
    flags = "--for", "browser", "--factor", 2, "--bpp", 1
    printed = idid("compress", save("a.png", photo()), "-o", "b.webp", *flags).stdout
    assert 'width="96" height="64"' in printed


@pytest.mark.parametrize(
    ("flags", "shown", "box"),
    [
        ("--size 48x", (48, 32), None),
        ("--fit 60", (60, 40), None),
        ("--fit 500", (96, 64), None),
        ("--short-side 32", (48, 32), None),
        ("--cover 32", (32, 32), (16, 0, 80, 64)),
    ],
)
def test_size_options_give_the_size_that_is_shown(flags, shown, box):
    save("a.png", photo(mode="L"))
    pins = "--for", "browser", "--factor", 1.25, "--bpp", 5, *flags.split()
    (row,) = rows("compress", "a.png", "-o", "b.jpg", *pins)
    assert size_in_a_page("b.jpg") == shown
    assert row["bpp"] == 8 * row["bytes"] / np.prod(shown) <= 5
    idid("decompress", "b.jpg", "-o", "c.png")
    wanted = np.asarray(Image.open("a.png").crop(box).resize(shown, Image.LANCZOS))
    assert psnr(wanted, load("c.png")) == pytest.approx(row["psnr"], abs=0.1)


def test_a_list_of_sizes_is_named_by_the_shown_widths():
    command = "compress", save("a.png", photo(mode="L")), "-o", "o/{name}-{width}.jpg"
    flags = "--fit", "48,64", "--factor", 2, "--bpp", 3
    assert "o/a-64.jpg" in idid(*command, *flags, "--dry-run").stdout.replace("\\", "/")
    assert files_in(".") == ["a.png"]
    idid(*command, *flags)
    assert [Image.open(f"o/a-{width}.jpg").width for width in (48, 64)] == [24, 32]


def test_a_file_that_already_fits_is_not_encoded_again():
    data = Path(save("a.jpg", photo(mode="L"), comment="mine")).read_bytes()
    command = "compress", "a.jpg", "-o", "b.jpg", "--fit", 100, "--max-bytes"
    assert rows(*command, len(data))[0]["settings"] == "unchanged"
    assert Path("b.jpg").read_bytes() == data
    assert rows(*command, len(data) - 1)[0]["bytes"] < len(data)
    idid(*command, len(data), "--strip")
    assert b"mine" not in Path("b.jpg").read_bytes()


@pytest.mark.parametrize("name", ["jpeg", "webp"])
def test_progress_only_rises_and_reaches_its_total(name):
    options = CompressOptions(GoalOptions(bpp=1), interpolator="edi")
    job = Compress(options, (None,), Files(10**6, Encoding()))
    item = Item(save("a.png", photo(mode="L")), relative="a.png", output="b", format=name)
    reports = []
    with running(progress=lambda *report: reports.append(report)):
        list(job(item, print))
    stages, done, totals = zip(*reports, strict=True)
    assert len({*stages}) == len({*totals}) == 1
    assert list(done) == sorted(done)
    assert len({*done}) > 3
    assert done[-2] < done[-1] == totals[-1]


def test_a_costly_enlarger_is_run_rarely_and_gives_the_printed_score(monkeypatch):
    kind, calls = type(find_interpolator("superres")), []
    enlarge = kind.enlarge
    monkeypatch.setattr(kind, "enlarge", lambda *given: calls.append(1) or enlarge(*given))
    flags = "-o", "b.jpg", "--max-bytes", 600, "--for", "superres"
    (row,) = rows("compress", save("a.png", photo(96, 128, "L")), *flags)
    assert 1 <= len(calls) <= 4
    assert "superres" in read("b.jpg").recipe
    idid("decompress", "b.jpg", "-o", "c.png")
    assert psnr(load("a.png"), load("c.png", "L")) == pytest.approx(row["psnr"], abs=0.03)


def test_folders_and_alpha():
    save("in/a.png", photo())
    save("in/sub/b.png", sprite())
    idid("compress", "in", "-r", "-o", "packed", "--bpp", 2, "--format", "webp")
    idid("decompress", "packed", "-r", "-o", "back")
    assert files_in("back") == files_in("in")
    assert np.abs(load("back/sub/b.png")[..., 3] - sprite()[..., 3].astype(int)).mean() < 5


def test_decompressing_an_ordinary_file_keeps_its_size():
    assert "no recipe" in idid("decompress", save("a.jpg", photo()), "-o", "b.png").stderr
    assert load("b.png").shape == photo().shape


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o b.jpg", "one budget"),
        ("-o b.jpg --bpp 1 --min-psnr 30", "one budget"),
        ("-o b.jpg --bpp 0", "above 0"),
        ("-o b.jpg --min-psnr -3", "above 0"),
        ("-o b.jpg --bpp inf", "finite"),
        ("-o b.jpg --min-psnr nan", "finite"),
        *((f"-o b.jpg --max-bytes {size}", "100k") for size in ("0", "1.5", "k", "9x", "1e999")),
        ("-o b.jpg --bpp 1 --fit 50,60", "template"),
        ("-o b.png --bpp 1", "JPEG, WebP or AVIF"),
        ("-o b.webp --bpp 1 --tables tuned", "for JPEG"),
        ("-o b.jpg --bpp 1 --for learned", "lossy"),
    ],
)
def test_wrong_usage(flags, words):
    assert words in error_line("compress", save("a.png", photo()), *flags.split(), status=2)


@needs_data
@pytest.mark.parametrize("case", IDID_3)
def test_table_iii(case):
    name, bpp = case.split("_")
    flags = "-o", "a.jpg", "--bpp", bpp, "--tune", "psnr"
    (row,) = rows("compress", DATA / f"images/classic/{name}.png", *flags)
    assert Path("a.jpg").stat().st_size * 8 <= float(bpp) * 512**2
    assert row["psnr"] > max(IDID_3[case]) + 0.35
