from pathlib import Path

import numpy as np
import pytest

import idid_cli
from idid_cli import roundtrip
from tests.support import error_line, idid, load, needs_any_name, photo, rows, save

SCORE_KEYS = {"psnr", "psnr_channels", "mse", "ssim", "delta_e"}


pytestmark = pytest.mark.usefixtures("two_images")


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


@pytest.mark.parametrize(
    ("name", "escaped"),
    [
        ("a&amp;.png", "a&amp;amp;.png"),
        pytest.param(
            "<script>alert(1)&.png", "&lt;script&gt;alert(1)&amp;.png", marks=needs_any_name
        ),
    ],
)
def test_the_report_is_self_contained_and_escaped(name, escaped):
    save(name, photo(150, 200))
    idid("roundtrip", name, "a.png", "--report", "r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert escaped in page
    assert page.count("src=") == page.count('src="data:image/png;base64,') >= 15
    assert f"{roundtrip(photo()).psnr:.3f}" in page


def test_the_report_shows_where_the_methods_differ_most(monkeypatch):
    monkeypatch.setattr("idid_cli.commands.report.MOST_IMAGES_SHOWN", 1)
    busy = np.full((192, 256, 3), np.uint8(128))
    save("flat.png", busy)
    busy[128:, 192:] = photo(64, 64)
    idid("roundtrip", "flat.png", save("busy.png", busy), "--report", "r.html")
    gallery = Path("r.html").read_text(encoding="utf-8").partition("<h3>")[2]
    assert gallery.startswith("busy.png") and "flat.png" not in gallery
    assert gallery.partition("original at ")[2].startswith("192, 128")


def test_the_report_leads_with_the_result_and_states_its_settings():
    save("a.png", photo()), save("b.png", photo(70, 70))
    idid(
        "roundtrip", ".", "--up", "bilinear,lanczos3", "--factor", 3, "--luma", "--report", "r.html"
    )
    page = Path("r.html").read_text(encoding="utf-8")
    parts = (
        "<strong>idid → lanczos3</strong>",
        "Means of 2",
        idid_cli.__version__,
        "--factor 3",
        "a.png",
    )
    places = [page.index(part) for part in parts]
    assert places == sorted(places) and "--luma yes" in page
