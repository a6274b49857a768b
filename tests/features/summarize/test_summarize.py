"""`summarize`: means, paired gains, BD-rates and plots."""

import csv
import io
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import stats

from idid_cli.features.summarize.keys import MEASURES, SETTINGS
from idid_cli.features.summarize.statistics import bd_rates, bootstrap_interval
from idid_cli.jobs.row_settings import LATER_SETTINGS, ROUNDTRIP_SETTINGS
from tests.support import error_line, idid, photo, rows, save

RATES = 0.25, 0.5, 1, 2


def write(path, found):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(found[0]))
    writer.writeheader()
    writer.writerows(found)
    Path(path).write_bytes(text.getvalue().encode())
    return path


def scored(down, scores, **settings):
    """Rows of the images a, b, c and on. None leaves one out."""
    return [
        {"image": f"{name}.png", "down": down, "up": "bicubic", "psnr": score, **settings}
        for name, score in zip("abcdefgh", scores, strict=False)
        if score is not None
    ]


def packed(cost, rates=RATES, **settings):
    """Rows of a codec that needs `cost` times the plain codec's bytes for the same scores."""
    return [
        {
            "image": f"{name}.png",
            "bytes": round(rate * 1000),
            "bpp": rate,
            "psnr": base + 5 * math.log2(rate / cost),
            "plain_psnr": base + 5 * math.log2(rate),
            "ssimulacra2": 2 * base + 9 * math.log2(rate / cost**2),
            "plain_ssimulacra2": 2 * base + 9 * math.log2(rate),
            "butteraugli": 2 - 0.3 * math.log2(rate / cost),
            "factor": 1 + base / 100 / rate,
            "goal": f"bpp {rate}",
            **settings,
        }
        for rate in rates
        for name, base in (("a", 30), ("b", 36))
    ]


def picked(found, *keys):
    return [tuple(row[key] for key in keys) for row in found]


def warnings(*arguments):
    return idid("summarize", *arguments).stderr


def test_real_rows_from_a_pipe_in_both_formats():
    for index in range(3):
        save(f"in/={index}.png", photo(30 + 8 * index, 48))
    command = "roundtrip", "in", "--up", "bilinear,bicubic", "--factor", "1.5,2", "-j", 1
    measured = rows(*command)
    from_csv = json.loads(idid("summarize", "--json", stdin=idid(*command, "--csv").stdout).stdout)
    assert json.loads(idid("summarize", "--json", stdin=json.dumps(measured)).stdout) == from_csv
    assert len(from_csv) == 8
    for mean in from_csv:
        kind = picked([mean], "down", "up", "factor")
        own = [row for row in measured if picked([row], "down", "up", "factor") == kind]
        assert mean["count"] == len(own) == 3
        for key in ("psnr", "ssim", "mse", "delta_e", *["gain"] * (mean["down"] == "idid")):
            assert mean[key] == pytest.approx(np.mean([row[key] for row in own]))


def test_every_setting_of_roundtrip_parts_its_groups():
    assert {*ROUNDTRIP_SETTINGS, *LATER_SETTINGS} <= set(SETTINGS)
    save("a.png", photo(24, 32)), save("mask.png", photo(24, 32, "L"))
    runs = [
        *("", "--align corner", "--edge wrap", "--shift -0.25,0", "--window 0,0,15.5,12"),
        *("--linear", "--region 0,0,20,20", "--alpha data", "--strength 0.5", "--refine"),
        *("--keep-brightness", "--range -1,200", "--range input", "--mask mask.png", "--luma"),
        *("--solver blockwise", "--block-size 4", "--iterations 3", "--tolerance 0", "--crop 2"),
        *("--range local", "--mod-crop 5", "--nodata 0", "--nodata nan"),
        *("--factor 2x3", "--fit 16", "--size 16x", "--size 50%", "--cover 8", "--short-side 12"),
    ]
    found = [
        row for run in runs for row in rows("roundtrip", "a.png", "--down", "idid", *run.split())
    ]
    Path("rows.json").write_text(json.dumps(found))
    assert len(rows("summarize", "rows.json")) == len(runs)
    assert [row["sizing"] for row in found[-7:]] == [
        *("factor 2", "factor 2x3", "fit 16", "size 16x", "size 50%", "cover 8", "short-side 12")
    ]
    assert picked(found[:2], "align", "edge") == [("center", "clamp"), ("corner", "clamp")]


def test_the_time_is_a_key_only_on_request():
    save("a.png", photo(24, 32))
    assert "seconds" not in rows("roundtrip", "a.png")[0]
    assert all(0 < row["seconds"] < 60 for row in rows("roundtrip", "a.png", "--time"))


def test_a_size_that_fails_leaves_the_rows_before_it():
    found = rows("roundtrip", save("a.png", photo(24, 32)), "--size", "16x,64x", status=1)
    assert picked(found, "sizing") == [("size 16x",)] * 2


def test_ssimulacra2_comes_after_the_released_keys_and_is_averaged():
    (row,) = rows("roundtrip", save("a.png", photo()), "--down", "idid", "--ssimulacra2")
    assert list(row)[-3:] == ["ssimulacra2", *LATER_SETTINGS]
    assert 20 < row["ssimulacra2"] < 95
    assert rows("summarize", write("r.csv", [row]))[0]["ssimulacra2"] == row["ssimulacra2"]


def test_gains_pair_the_same_images_in_any_order():
    found = scored("box", [20, 30, 40, 50]) + scored("idid", [21, 33, 39, 50])[::-1]
    box, ours = rows("summarize", write("r.csv", found))
    assert (box["psnr"], box["gain"], box["count"]) == (35, None, 4)
    assert picked([ours], "baseline", "gain", "wins", "losses", "pairs") == [("box", 0.75, 2, 1, 4)]
    assert -1 < ours["gain_low"] < 0 < ours["gain_high"] < 3
    assert rows("summarize", write("s.csv", found[::-1]), "--baseline", "BOX") == [ours, box]
    assert rows("summarize", "r.csv", "--baseline", "down=idid")[0]["gain"] == -0.75


@pytest.mark.parametrize("count", [8, 24, 400])
def test_the_interval_is_scipys(count):
    values = np.random.default_rng(count).exponential(size=count)
    low, high = stats.bootstrap([values], np.mean, method="percentile", rng=1).confidence_interval
    assert bootstrap_interval(values) == pytest.approx((low, high), abs=0.04 * (high - low))
    assert bootstrap_interval(values) == bootstrap_interval(values)


def test_a_baseline_may_have_another_grid_but_not_other_conditions():
    found = [
        *scored("box", [20], align="center", strength=1, luma=False),
        *scored("box", [25], align="center", strength=0.5, luma=False),
        *scored("direct", [22], align="corner", strength=0.5, luma=False),
        *scored("direct", [30], align="corner", strength=0.5, luma=True),
    ]
    assert picked(rows("summarize", write("r.csv", found)), "gain")[2:] == [(-3,), (None,)]
    assert "no rows of [box] have the conditions of [direct" in warnings("r.csv")
    assert rows("summarize", "r.csv", "--baseline", "down=box,strength=1.0")[1]["gain"] == 5
    assert "there is down=box" in error_line("summarize", "r.csv", "--baseline", "bax", status=2)


def test_less_is_better_for_errors():
    found = scored("box", [20, 20], delta_e=3) + scored("idid", [19, 19], delta_e=2)
    ours = rows("summarize", write("r.csv", found), "--score", "delta_e")[1]
    assert (ours["gain"], ours["wins"]) == (1, 2)
    assert "they have psnr, delta_e" in error_line(
        "summarize", "r.csv", "--score", "ssim", status=2
    )


def test_different_images_are_said():
    write("r.csv", scored("box", [20, 30, 70]) + scored("idid", [21, 31, None]))
    assert "different images" in warnings("r.csv") and "c.png in [idid]" in warnings("r.csv")
    assert picked(rows("summarize", "r.csv"), "psnr", "gain") == [(40, None), (26, 1)]
    assert picked(rows("summarize", "r.csv", "--common"), "psnr", "count") == [(25, 2), (26, 2)]


def test_infinite_scores_are_said_and_win():
    found = scored("box", [20, 30, math.inf]) + scored("idid", [21, math.inf, math.inf])
    Path("r.json").write_text(json.dumps(found).replace("Infinity", "null"))
    for path in write("r.csv", found), "r.json":
        assert "psnr is infinite" in warnings(path) and "b.png and 1 other in" in warnings(path)
        assert picked(rows("summarize", path), "psnr", "infinite", "gain", "wins") == [
            (25, 1, None, None),
            (21, 2, 1, 2),
        ]


def test_missing_scores_and_images_that_kept_their_size_are_said():
    found = scored("idid", [20, 30, math.inf], delta_e=2, resized=True)
    found[1]["delta_e"], found[2]["resized"] = None, False
    assert picked(rows("summarize", write("r.csv", found)), "count", "delta_e") == [(2, 2)]
    assert "too small to be resized: c.png" in warnings("r.csv")
    assert "delta_e is missing" in warnings("r.csv")


def test_runs_that_do_not_state_their_settings_are_never_mixed():
    first, second = scored("idid", [20, 30], run="x"), scored("idid", [22, 32], run="y")
    found = rows("summarize", write("a.csv", first), write("b.csv", second))
    assert picked(found, "file", "gain") == [("a.csv", None), ("b.csv", 2)]
    line = error_line("summarize", write("both.csv", first + second), status=1)
    assert "both.csv, row 4: the same image and settings as both.csv, row 2" in line
    assert picked(rows("summarize", "both.csv", "--by", "Run"), "run", "gain")[1] == ("y", 2)
    assert "did you mean run?" in error_line("summarize", "both.csv", "--by", "runs", status=2)
    assert "is a result" in error_line("summarize", "both.csv", "--by", "psnr", status=2)
    assert len(rows("summarize", "a.csv", "--by", "image,factor")) == 2
    assert picked(rows("summarize", write("c.csv", first + first[:1])), "psnr") == [(25,)]
    assert "1 of the rows repeat" in warnings("c.csv")


def test_rows_of_compare_go_by_the_tests_folder():
    for name in ("one", "sub/two"):
        save(f"truth/{name}.png", photo(16, 16))
        save(f"near/{name}.png", photo(16, 16) ^ 1), save(f"far/{name}.bmp", photo(16, 16) ^ 2)
    text = "".join(idid("compare", "truth", to, "--json").stdout for to in ("far", "near"))
    far, near = json.loads(idid("summarize", "--json", stdin=text).stdout)
    assert picked([far, near], "test", "count") == [("far/*", 2), ("near/*", 2)]
    assert near["gain"] == pytest.approx(20 * math.log10(2))


curves = st.lists(st.tuples(st.floats(0.05, 1), st.floats(0.2, 6)), min_size=2, max_size=7)


@given(curves, curves)
def test_bd_rate_is_bjontegaards(anchor_steps, test_steps):
    import bjontegaard

    anchor, test = (np.cumsum(steps, axis=0).T for steps in (anchor_steps, test_steps))
    shuffled = np.pad(test, ((0, 0), (1, 0)), constant_values=np.nan)[:, ::-1]
    (ours,), _ = bd_rates(anchor[:, None], shuffled[:, None])
    if min(anchor[1, -1], test[1, -1]) <= max(anchor[1, 0], test[1, 0]):
        assert np.isnan(ours)
    else:
        theirs = bjontegaard.bd_rate(*anchor, *test, "pchip", False, min_overlap=0)
        assert ours == pytest.approx(theirs, abs=1e-6, rel=1e-6)


def test_bd_rates_against_the_plain_codec_and_a_peer():
    write("r.csv", packed(0.8, format="jpeg") + packed(0.5, (0.3, 0.7, 1.5), format="webp"))
    keys = "bd_rate_psnr", "bd_rate_ssimulacra2"
    found = rows("summarize", "r.csv")
    assert len(found) == 7 and found[0]["gain"] == pytest.approx(5 * math.log2(1.25))
    assert np.allclose(picked(found, *keys), [(-20, -36)] * 4 + [(-50, -75)] * 3)
    jpeg, *_, webp = rows("summarize", "r.csv", "--baseline", "webp")
    assert np.allclose(picked([jpeg], *keys, "bd_rate_butteraugli"), (60, 156, 60))
    assert webp["bd_rate_psnr"] is None
    assert "-20.00%" in idid("summarize", "r.csv").stdout


def test_the_plain_files_own_size_counts():
    write("r.csv", [row | {"plain_bytes": row["bytes"] * 0.9} for row in packed(0.81)])
    assert rows("summarize", "r.csv")[0]["bd_rate_psnr"] == pytest.approx(-10)
    assert "plain_bytes" in warnings(write("old.csv", packed(0.8))) and not warnings("r.csv")


def test_points_and_images_without_a_bd_rate_are_said():
    found = packed(0.8)
    found[-2]["psnr"] = 20
    for row in found[1::2]:
        row["psnr"] += 40
    assert rows("summarize", write("r.csv", found))[0]["bd_rate_psnr"] == pytest.approx(-20)
    assert "no better than a smaller file: 1" in warnings("r.csv")
    assert "1 of 2 images" in warnings("r.csv")


def test_compress_rows_without_a_goal():
    old = [{k: v for k, v in row.items() if k != "goal"} for row in packed(0.8, output="o.jpg")]
    apart = [write(f"{at}.csv", old[at : at + 2]) for at in range(0, 8, 2)]
    for paths in apart, [write("joined.csv", old[::-1])]:
        found = rows("summarize", *paths)
        assert sorted(picked(found, "bpp", "count", "format")) == [(r, 2, "jpeg") for r in RATES]
        assert found[0]["bd_rate_psnr"] == pytest.approx(-20)
        assert "name no goal" in warnings(*paths)


def test_two_shown_sizes_make_two_curves():
    write("r.csv", packed(0.8, shown_width=400) + packed(0.5, shown_width=800))
    assert np.allclose(picked(rows("summarize", "r.csv"), "bd_rate_psnr")[3:5], [[-20], [-50]])


def test_names_stay_text_in_markdown_and_csv():
    write("r.csv", scored("=a|<b>_", [20, 21]) + scored("x_y\x1b", [22, 23]))
    head, rule, first, second = idid("summarize", "r.csv", "--markdown").stdout.splitlines()[:4]
    assert head == "| down | count | PSNR | gain | 95% interval | wins |"
    assert rule.startswith("| --- | ---: |")
    assert first.startswith(r"| =a\|\<b\>\_ | 2 | 20.500 |")
    assert second == r"| x_y\\x1b | 2 | 22.500 | +2.000 | +2.000 to +2.000 | 2 of 2 |"
    assert idid("summarize", "r.csv", "--csv").stdout.splitlines()[1].startswith("./=a")


def labels_in(path):
    return [node.text for node in ElementTree.parse(path).iter() if node.tag.endswith("}text")]


def test_the_three_kinds_of_plot(monkeypatch):
    from idid_cli.features.summarize import plots

    monkeypatch.setitem(plots.STYLE, "svg.fonttype", "none")
    found = [
        row
        for factor in (2, 3)
        for down, gain in (("box", 0), ("_$x^$", 4), ("idid", 8))
        for row in scored(down, [20 + gain / factor, 30], factor=factor)
    ]
    idid("summarize", write("factors.csv", found), "--plot", "a.svg")
    assert {"factor", "2", "3", "_$x^$", "idid", "mean gain in PSNR, dB"} <= set(labels_in("a.svg"))
    idid("summarize", write("one.csv", found[:6]), "--plot", "b.svg")
    assert "idid" in labels_in("b.svg") and not {"factor", "box"} & set(labels_in("b.svg"))
    idid("summarize", write("rates.csv", packed(0.8, format="jpeg")), "--plot", "c.svg")
    assert {"plain jpeg", "0.25", MEASURES["ssimulacra2"].title} <= set(labels_in("c.svg"))


def test_a_plots_points_are_the_gains():
    from idid_cli.features.summarize import plots, results, sheets, summary

    found = [
        row
        for factor in (4, 2)
        for down, gain in (("box", 0), ("idid", 8 / factor))
        for row in scored(down, [20 + gain, 30], factor=factor)
    ]
    read = sheets.read_sheets("r", Path(write("r.csv", found)).read_bytes(), pytest.fail)
    made = summary.summarize(
        results.combined(read, (), pytest.fail), None, None, False, pytest.fail
    )
    (line, _, (bars,)), *others = plots.drawn(made).axes[0].containers
    assert line.get_xydata().tolist() == [[2, 2], [4, 1]] and not others
    assert [segment[:, 1].tolist() for segment in bars.get_segments()] == [[0, 4], [0, 2]]


def test_the_plots_formats():
    write("r.csv", scored("idid", [20, math.inf]))
    for name in ("a.png", "a.PDF", "b.pdf"):
        idid("summarize", "r.csv", "--plot", name)
    assert Image.open("a.png").format == "PNG"
    assert Path("a.PDF").read_bytes() == Path("b.pdf").read_bytes()
    assert Path("b.pdf").read_bytes().startswith(b"%PDF")
    assert ".png, .svg or .pdf" in error_line("summarize", "r.csv", "--plot", "a.jpg", status=2)
