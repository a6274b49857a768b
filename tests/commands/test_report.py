"""The layout of `roundtrip --report`."""

import re
from pathlib import Path

from tests.support import idid, photo, save


def report(*options):
    idid("roundtrip", save("a.png", photo()), "--report", "r.html", *options)
    return Path("r.html").read_text(encoding="utf-8")


def test_the_baseline_has_no_bar():
    page = report("--down", "lanczos3,nearest,idid", "--up", "bilinear,bicubic")
    bars = re.findall(r'<div>(\w+) → .*?class="(bar.*?)".*?width:([\d.]+)%', page)
    assert [bar[:2] for bar in bars] == [("nearest", "bar loss"), ("idid", "bar")] * 2
    assert all(float(width) > 5 for *_, width in bars)
    assert "Mean gain" not in report("--down", "idid")


def test_a_strip_of_crops_holds_one_interpolator():
    strips = re.findall(r'<div class="crops.*', report("--up", "bilinear,bicubic"))
    captions = [re.findall(r"<figcaption>(original|\w+ → \w+)", strip) for strip in strips]
    assert captions == [
        ["original", f"lanczos3 → {up}", f"idid → {up}"] for up in ("bilinear", "bicubic")
    ]
