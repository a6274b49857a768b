"""`summarize` on a researcher's own results and scores, beside ours."""

import json
import math
import re
from pathlib import Path

import pytest

from tests.features.summarize.test_summarize import packed, picked, scored, warnings, write
from tests.support import WINDOWS, error_line, idid, photo, process, rows, save

RELEASED = Path(__file__).parents[2] / "released/7904e28"
RULES = "luma", "crop", "alpha", "labels", "mod_crop", "nodata", "pattern"


def run(path, *arguments):
    Path(path).write_text(idid(*arguments, "--csv").stdout, encoding="utf-8")
    return path


def as_released(path, *arguments):
    found = rows("compare", *arguments)
    for row in found:
        row["psnr_channels"] = " ".join(map(str, row["psnr_channels"]))
    return write(path, [{k: v for k, v in row.items() if k not in RULES} for row in found])


@pytest.fixture
def images():
    for name, image in (("a", photo(24, 30)), ("b", photo(30, 24))):
        save(f"hr/{name}.png", image)
        for folder in ("one", "two"):
            save(f"{folder}/{name}.png", image // 4 * 4)


@pytest.mark.parametrize("rule", ["--luma", "--crop=2", "--mod-crop=4", "--nodata=0"])
def test_runs_under_other_rules_are_not_paired(images, rule):
    paths = run("1.csv", "compare", "hr", "one"), run("2.csv", "compare", "hr", "two", rule)
    assert picked(rows("summarize", *paths), "gain") == [(None,), (None,)]
    assert "have the conditions of" in warnings(*paths)


def test_released_rows_of_compare_pair_with_new_ones_unless_their_channels_forbid_it(images):
    new = run("new.csv", "compare", "hr", "two", "--crop", 1)
    old = as_released("old.csv", "hr", "one", "--crop", 1)
    assert rows("summarize", old, new)[1]["gain"] == 0
    assert "old.csv does not say how it was scored, and is taken to have crop 1" in warnings(
        old, new
    )
    luma = as_released("luma.csv", "hr", "two", "--crop", 1, "--luma")
    assert picked(rows("summarize", old, luma), "luma", "gain") == [(False, None), (True, None)]


def test_released_rows_of_roundtrip_pair_with_new_ones():
    new = run("new.csv", "roundtrip", save("a.png", photo(40, 56)), "--up=bilinear", "--down=box")
    ours = rows("summarize", RELEASED / "roundtrip.csv", new)[-1]
    assert picked([ours], "down", "pairs") == [("box", 1)]


def test_rows_of_compare_and_roundtrip_share_a_table(images):
    paths = (
        run("t.csv", "roundtrip", "hr", "--luma"),
        run("c.csv", "compare", "hr", "one", "--luma"),
    )
    plain, _, result = rows("summarize", *paths)
    assert result["gain"] == pytest.approx(result["psnr"] - plain["psnr"]) and result["pairs"] == 2
    assert rows("summarize", *paths[::-1])[1]["gain"] == pytest.approx(-result["gain"])
    shown = idid("summarize", *paths, "--plot", "p.png")
    assert shown.stdout.split()[:4] == ["down", "up", "test", "count"] and not shown.stderr


@pytest.mark.parametrize("several", ["--factor=2,3", "--up=bicubic,bilinear"])
def test_but_not_by_guessing_which_baseline_is_meant(images, several):
    paths = run("t.csv", "roundtrip", "hr", several), run("c.csv", "compare", "hr", "one")
    assert rows("summarize", *paths)[-1]["gain"] is None
    assert "one size and one baseline" in warnings(*paths)
    baseline = "down=idid,up=bicubic,sizing=factor 2"
    assert rows("summarize", *paths, "--baseline", baseline)[-1]["pairs"] == 2


def test_a_crop_that_follows_the_factor_keeps_a_line_whole():
    from idid_cli.features.summarize import results, sheets, summary

    found = [r for f in (2, 3) for d in "xy" for r in scored(d, [20], factor=f, crop=f, mod_crop=f)]
    read = sheets.read_sheets("r", Path(write("r.csv", found)).read_bytes(), pytest.fail)
    made = summary.summarize(
        results.combined(read, (), pytest.fail), None, None, False, pytest.fail
    )
    assert [series.members for series in made.series("sizing")] == [[0, 2], [1, 3]]


def test_any_column_of_numbers_is_a_score():
    found = scored("box", [20, 20], LPIPS=0.3) + scored("idid", [21, 21], LPIPS=0.25)
    flags = write("r.csv", found), "--score", "lpips"
    ours = rows("summarize", *flags, "--lower-is-better")[1]
    assert picked([ours], "lpips", "gain", "wins") == [(0.25, pytest.approx(0.05), 2)]
    assert rows("summarize", *flags)[1]["wins"] == 0 and "--lower-is-better" in warnings(*flags)
    shown = idid("summarize", *flags, "--lower-is-better", "--plot", "p.svg")
    assert "Gains are in lpips, where lower is better" in shown.stdout and not shown.stderr
    for score, cause in {"lpps": "mean lpips?", "down": "not a score", "psnr": "more is"}.items():
        arguments = "r.csv", "--score", score, "--lower-is-better"
        assert cause in error_line("summarize", *arguments, status=2)


def test_it_may_come_in_a_file_of_its_own():
    Path("own.csv").write_text("image;down;up;MOS\na.png;box;bicubic;3,5\na.png;idid;bicubic;4\n")
    assert rows("summarize", "own.csv", "--score", "mos")[1]["gain"] == 0.5
    write("r.csv", scored("box", [20]) + scored("idid", [21]))
    ours = rows("summarize", "own.csv", "r.csv", "--score", "mos")[1]
    assert picked([ours], "psnr", "mos", "gain") == [(21, 4, 0.5)]


def test_it_gets_a_bd_rate():
    found = packed(1, format="jpeg") + packed(0.8, format="webp")
    write("r.csv", [row | {"dists": row["butteraugli"] / 10} for row in found])
    ours = rows("summarize", "r.csv", "--score", "dists", "--lower-is-better")[-1]
    assert ours["bd_rate_dists"] == pytest.approx(-20)


def test_a_null_psnr_is_infinite_only_without_an_error():
    found = [{"image": name, "psnr": None, "mse": mse} for name, mse in (("a", 0.0), ("b", None))]
    Path("r.json").write_text(json.dumps(found))
    assert rows("summarize", "r.json")[0]["infinite"] == 1 and "missing" in warnings("r.json")


def test_a_no_data_value_is_one_however_it_is_spelt():
    found = scored("box", [20], nodata="-9999") + scored("idid", [21], nodata="-9999.0")
    assert rows("summarize", write("r.csv", found))[1]["gain"] == 1


@pytest.mark.parametrize("empty", ["", "nan", "NA", "#N/A"])
def test_an_empty_score_is_said_and_left_out(empty):
    write("r.csv", scored("box", [20, 30, 70]) + scored("idid", [21, 31, empty]))
    assert "psnr is missing" in warnings("r.csv") and "c.png in [idid]" in warnings("r.csv")
    assert picked(rows("summarize", "r.csv"), "psnr", "gain") == [(40, None), (26, 1)]
    assert picked(rows("summarize", "r.csv", "--common"), "psnr", "count") == [(25, 2), (26, 2)]
    assert "no row has a score" in error_line(
        "summarize", write("e.csv", scored("x", [""])), status=1
    )


def test_curves_that_hardly_overlap_are_said():
    found = [
        {
            "image": "a.png",
            "format": name,
            "goal": rate,
            "bpp": rate,
            "psnr": base + math.log2(rate),
        }
        for name, base in (("jpeg", 30), ("avif", 32.75))
        for rate in (1, 2, 4, 8)
    ]
    assert "hardly overlap, by as little as 4%" in warnings(write("r.csv", found))


def test_a_spreadsheet_may_drop_the_empty_cells_that_end_our_rows(images):
    text = idid("compare", "hr", "one", "--csv").stdout
    Path("r.csv").write_text(re.sub(",+\n", "\n", text))
    assert rows("summarize", "r.csv")[0]["count"] == 2


def test_patterns_are_expanded():
    Path("runs").mkdir()
    write("runs/b.csv", scored("idid", [21])), write("runs/a.csv", scored("box", [20]))
    assert picked(rows("summarize", "runs/*.csv"), "down", "gain") == [("box", None), ("idid", 1)]
    assert "runs/*.json: no" in error_line("summarize", "runs/*.json", status=1)


def test_paths_from_windows_name_the_same_images():
    found = scored("box", [20], image="in\\a.png") + scored("idid", [21], image="./in/a.png")
    assert rows("summarize", write("r.csv", found))[1]["gain"] == 1


def test_a_pipe_keeps_the_names():
    made = process("roundtrip", save("café.png", photo(16, 16)), "--csv").stdout
    done = process("summarize", "--by", "image", input=made)
    assert "image café.png" in done.stdout.decode() and not done.stderr


def test_a_code_page_is_read_and_said():
    Path("r.csv").write_bytes("image,down,psnr\na.png,Méthode,30\n".encode("cp1252"))
    assert rows("summarize", "r.csv")[0]["down"] == "Méthode"
    # On Windows it is the system's own, and no guess.
    assert WINDOWS or "r.csv: warning: it is not UTF-8" in warnings("r.csv")


def test_letters_that_the_usual_font_lacks_come_from_another_or_are_said():
    from idid_cli.features.summarize.fonts import families_for

    # Matplotlib's STIX has this script letter, and its usual font has not.
    assert len(families_for("a\N{MATHEMATICAL SCRIPT CAPITAL A}", pytest.fail)) == 2
    write("r.csv", scored("box", [20]) + scored("x\u0378", [21]))
    assert "shows boxes for \u0378" in warnings("r.csv", "--plot", "p.png")
