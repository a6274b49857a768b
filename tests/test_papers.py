"""The papers' tables, on the papers' images."""

import numpy as np
import pytest
from PIL import Image

from idid_cli import downsample, roundtrip
from tests.support import DATA, classic, kodak, load, needs_data, psnr, rows

pytestmark = needs_data

# Zhang et al., Table II: direct + bilinear, direct + bicubic, MPEG-B + bicubic, then IDID for
# bilinear, bicubic, EDI and NLEDI.
TABLE_II = {
    "boat": (29.169, 29.271, 29.399, 30.285, 30.726, 30.441, 30.894),
    "lena": (33.472, 34.013, 33.621, 34.480, 35.226, 35.077, 35.533),
    "elaine": (31.814, 31.541, 32.879, 33.265, 33.435, 33.288, 33.402),
    "couple": (26.598, 26.565, 27.137, 27.679, 27.932, 27.371, 27.606),
}
# IDID for bilinear and bicubic, from a solve of the whole image by another program.
EXACT = {
    "boat": (30.395, 30.876),
    "lena": (34.592, 35.391),
    "elaine": (33.336, 33.534),
    "couple": (27.888, 28.177),
}


@pytest.mark.parametrize("name", TABLE_II)
def test_table_ii(name):
    path, published = DATA / f"images/classic/{name}.png", TABLE_II[name]
    found = rows(
        "roundtrip",
        path,
        "--down",
        "direct,mpeg-b,idid",
        "--up",
        "bilinear,bicubic",
        "--align",
        "corner",
    )
    score = {(row["down"], row["up"]): row["psnr"] for row in found}
    assert [score["direct", "bilinear"], score["direct", "bicubic"]] == pytest.approx(
        published[:2], abs=0.02
    )
    assert score["mpeg-b", "bicubic"] == pytest.approx(published[2], abs=0.06)
    assert [score["idid", "bilinear"], score["idid", "bicubic"]] == pytest.approx(
        EXACT[name], abs=0.02
    )
    for up, value in zip(("bilinear", "bicubic", "edi", "nledi"), published[3:], strict=True):
        assert roundtrip(classic(name), up, align="corner").psnr >= value


def test_kodak_gain_when_pillow_enlarges():
    gains = []
    for image in kodak():
        size = image.shape[::-1]
        lanczos = Image.fromarray(image).resize((size[0] // 2, size[1] // 2), Image.LANCZOS)
        smalls = Image.fromarray(downsample(image, "bilinear")), lanczos
        ours, theirs = (psnr(image, np.asarray(s.resize(size, Image.BILINEAR))) for s in smalls)
        gains.append(ours - theirs)
    assert np.mean(gains) >= 1.2


def test_edge_directed_ranking_on_kodak():
    images = kodak()
    means = [
        np.mean([roundtrip(i, up, method="direct").psnr for i in images])
        for up in ("bilinear", "edi", "nledi")
    ]
    assert means[0] < means[1] < means[2]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kodim19", (27.05, 26.68, 26.93, 25.25, 25.65)),
        ("kodim03", (31.12, 30.88, 31.06, 29.94, 30.34)),
        ("kodim23", (31.87, 32.12, 31.90, 30.99, 31.01)),
    ],
)
def test_survey_rows(name, expected):
    image = load(DATA / f"images/kodak/{name}.png")
    ups = "triangle", "lanczos3", "mitchell", "dwt97", "dwt53"
    found = [np.mean(roundtrip(image, up, method="direct").psnr_channels) for up in ups]
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("lena", 33.94), ("barbara", 23.87), ("baboon", 22.10), ("cameraman", 25.25)],
)
def test_apdct_rows(name, expected):
    assert roundtrip(classic(name), "apdct", method="direct").psnr == pytest.approx(
        expected, abs=0.05
    )
    if name in ("barbara", "baboon"):
        assert roundtrip(classic(name), "apnsct", method="direct").psnr > expected + 0.05
