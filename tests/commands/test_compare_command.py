import csv
import io

import pytest

from idid_cli import compare
from tests.support import error_line, files_in, idid, load, native, photo, rows, save

SCORE_KEYS = {"psnr", "psnr_channels", "mse", "ssim", "delta_e"}


pytestmark = pytest.mark.usefixtures("two_images")


def test_compare():
    (row,) = rows("compare", "a.png", "a.png")
    assert row.keys() >= {"reference", "test", *SCORE_KEYS}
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
    assert result.stdout.splitlines()[1].startswith(native("x/sub/one.png,y/sub/one.bmp,inf"))
    assert native("x/two.png: has no partner") in result.stderr
    assert native("y/three.png: has no partner") in result.stderr
    assert files_in("maps") == ["sub/one.png"]


def test_the_threshold_holds_for_every_pair():
    for name, test in ("1", photo()), ("2", photo() // 9):
        save(f"x/{name}.png", photo()), save(f"y/{name}.png", test)
    assert native("y/2.png: PSNR") in idid("compare", "x", "y", "--min-psnr", 40, status=1).stderr
