"""`compare` on the files that a network leaves."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile

from idid_cli import compare, roundtrip
from tests.support import error_line, idid, photo, psnr, rows, save

IMAGE = photo(20, 23)
NAMES = "1", "10", "sub/baby"


def pairs(*arguments, status=0):
    found = rows("compare", *arguments, status=status)
    return [tuple(Path(row[key]).as_posix() for key in ("reference", "test")) for row in found]


def folders(*forms, results="out"):
    for name in NAMES:
        save(f"hr/{name}.png", IMAGE)
        for form in forms:
            save(Path(results, name).parent / form.format(name=Path(name).name), IMAGE ^ 1)


@pytest.mark.parametrize(
    ("pattern", "last"),
    [
        ("{name}_x2_SwinIR", "baby_x2_SwinIR.png"),
        ("{name}x3.bmp", "babyx3.bmp"),
        ("sr.{name}(1)", "sr.baby(1).png"),
        ("{name}/best", "baby/best.png"),
    ],
)
def test_a_pattern_picks_its_own_files(pattern, last):
    folders("{name}_x2_SwinIR.png", "{name}x3.bmp", "{name}x3.png", "sr.{name}(1).png")
    folders("{name}/best.png")
    found = pairs("hr", "out", "--pattern", pattern)
    assert len(found) == 3 and found[-1] == ("hr/sub/baby.png", f"out/sub/{last}")
    text = idid("compare", "hr", "out", "--pattern", pattern, "--csv").stdout
    Path("r.csv").write_text(text, encoding="utf-8")
    (group,) = rows("summarize", "r.csv")
    assert (group["test"], group["count"]) == ("out/" + pattern.format(name="*"), 3)


def test_results_may_lie_beside_their_references():
    folders("{name}_x2.png", results="hr")
    assert pairs("hr", "hr", "--pattern", "{name}_x2")[0] == ("hr/1.png", "hr/1_x2.png")


def test_a_missing_result_still_fails():
    folders("{name}_x2.png")
    Path("out/10_x2.png").unlink()
    said = idid("compare", "hr", "out", "--pattern", "{name}_x2", status=1).stderr
    assert "10.png: has no partner in out by the pattern {name}_x2" in said
    assert "{name} once" in error_line("compare", "hr", "out", "--pattern", "_x2", status=2)


def test_where_nothing_pairs_the_pattern_is_suggested():
    folders("{name}_x2_SwinIR.png")
    hint = 'give --pattern "{name}_x2_SwinIR"'
    assert error_line("compare", "hr", "out", status=1).endswith(hint)
    assert error_line("compare", "hr", "out", "--pattern", "{name}_x2", status=1).endswith(hint)
    folders("net-{name}.png")
    assert ' or --pattern "net-{name}"' in error_line("compare", "hr", "out", status=1)


def test_mod_crop_crops_the_right_and_the_bottom():
    spoilt, kept = IMAGE // 8 * 8, np.s_[:18, :21]
    expected = pytest.approx(psnr(IMAGE[kept], spoilt[kept]))
    save("a.png", IMAGE), save("whole.png", spoilt), save("cut.png", spoilt[kept])
    for name, test in (("whole.png", spoilt), ("cut.png", spoilt[kept])):
        (row,) = rows("compare", "a.png", name, "--mod-crop", 3)
        assert (row["psnr"], row["mod_crop"]) == (expected, 3)
        assert compare(IMAGE, test, mod_crop=3).psnr == expected
    assert "--mod-crop 3 makes them agree" in error_line("compare", "a.png", "cut.png", status=1)
    save("off.png", spoilt[:19, :22])
    assert "sizes differ" in error_line("compare", "a.png", "off.png", "--mod-crop", 3, status=1)


def test_the_steps_one_by_one_score_as_roundtrip_does():
    shrinking, scoring = ["--factor", 3, "--method", "bicubic"], ["--luma", "--crop", 3]
    idid("downsample", save("a.png", IMAGE), "-o", "s.png", "--mod-crop", 3, *shrinking)
    idid("upsample", "s.png", "-o", "b.png")
    (apart,) = rows("compare", "a.png", "b.png", "--mod-crop", 3, *scoring)
    (together,) = rows("roundtrip", "a.png", "--mod-crop", 3, *shrinking, *scoring)
    shared = apart.keys() - {"reference", "test", "pattern"}
    assert {"psnr", "luma", "crop", "mod_crop", "nodata"} <= shared
    assert {key: apart[key] for key in shared} == {key: together[key] for key in shared}


def test_pixels_without_data_are_not_scored():
    depths = photo(20, 23, "L") | 1
    holed = depths ^ 2
    holed[:5] = 0
    expected = pytest.approx(psnr(depths[5:], holed[5:]))
    (row,) = rows("compare", save("a.png", depths), save("b.png", holed), "--nodata", 0)
    assert (row["psnr"], row["nodata"]) == (expected, "0")
    assert compare(depths, holed, nodata=0).psnr == expected


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        (photo() * 1.1 - 12, "divide.* by 255"),
        (photo() / 255 * 254.5, "divide.* by 255"),
        (photo().astype(np.int32), "int32 samples reach only"),
        (photo().astype(np.uint16), "uint16 samples reach only"),
    ],
    ids=["overshooting", "fractions", "int32", "uint16"],
)
def test_values_that_do_not_suit_their_type_are_said(test, cause):
    with pytest.warns(UserWarning, match=cause) as said:
        compare(photo(), test)
    assert len(said) == 1
    tifffile.imwrite("b.tif", test, photometric="rgb")
    assert "warning" in idid("compare", save("a.png", photo()), "b.tif").stderr


def test_so_are_dark_floats_and_a_round_trip_in_int32():
    with pytest.warns(UserWarning, match="times as bright"):
        compare(photo() // 8, photo() / 8.01)
    with pytest.warns(UserWarning, match="int32"):
        roundtrip(photo().astype(np.int32))


def test_values_that_suit_their_type_are_not():
    with warnings.catch_warnings(action="error"):
        for test in (photo() / 250, photo() * np.uint16(257), photo() // 20, photo() * 0):
            compare(photo(), test)
